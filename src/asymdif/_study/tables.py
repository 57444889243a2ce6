"""The rows that one condition and method add to each table of a study."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from asymdif._base.arrays import Flags, Floats
from asymdif._results.verdict import VERDICTS
from asymdif._study.averages import bias_and_rmse, mean_and_se
from asymdif._study.conditions import Condition
from asymdif._study.methods import Method
from asymdif._study.replication import Record
from asymdif._study.scoring import CLASS_PARAMETERS

Rows = Iterator[dict[str, Any]]
RATES = ("tpr", "fpr", "map_error", "auc")
VERDICT_COLUMNS = {verdict: "verdict_" + verdict.replace("-", "_") for verdict in VERDICTS}


@dataclass(frozen=True, eq=False)
class Cell:
    """The records of one condition and method, in the order of their replications."""

    place: int
    condition: Condition
    method: Method
    records: tuple[Record, ...]

    @property
    def labels(self) -> dict[str, Any]:
        return {
            "condition": self.place,
            "design": self.condition.design,
            "n_respondents": self.condition.n_respondents,
            "proportion": self.condition.proportion,
            "method": self.method.name,
        }

    @property
    def is_audit(self) -> bool:
        return self.method.audits(self.condition)

    @cached_property
    def fitted(self) -> list[Record]:
        return [record for record in self.records if record["error"] is None]

    @cached_property
    def scored(self) -> list[Record]:
        """The fits whose parameters can be set against the true ones."""
        return [record for record in self.fitted if record["errors"] is not None]

    def true_shifts(self, records: Sequence[Record]) -> Flags:
        """Records by classes by items. In a world, the places change between replications."""
        shape = len(records), self.condition.n_classes, len(self.condition.item_names)
        shifted = np.zeros(shape, bool)
        for own, record in zip(shifted, records, strict=True):
            for latent_class, item in record["true_shifts"]:
                own[latent_class, item] = True
        return shifted

    @cached_property
    def has_slopes(self) -> Flags:
        """Per scored fit, since an audit may estimate slopes in some replications only."""
        return np.array(["slope" in record["errors"] for record in self.scored], bool)

    @cached_property
    def errors(self) -> dict[str, Floats]:
        """By parameter, with a first axis for the scored fits."""
        n_classes, n_items = self.condition.n_classes, len(self.condition.item_names)
        shapes = {
            "difficulty": (n_items,),
            "slope": (n_items,),
            "shift": (n_classes, n_items),
            **dict.fromkeys(CLASS_PARAMETERS, (n_classes,)),
        }
        if not self.has_slopes.any():
            del shapes["slope"]
        errors = {name: np.empty((len(self.scored), *shape)) for name, shape in shapes.items()}
        for name, rows in errors.items():
            for row, record in zip(rows, self.scored, strict=True):
                row[:] = np.array(record["errors"].get(name), float)
        return errors


def _averaged(name: str, values: list[Any]) -> dict[str, float]:
    mean, se = mean_and_se(values)
    return {name: mean, f"{name}_se": se}


def accuracy(cell: Cell) -> Rows:
    fitted = cell.fitted
    columns = {name: [record[name] for record in fitted] for name in RATES} | {
        "any_false_dif": [bool(record["fpr"]) for record in fitted],
        "true_class_count": [record["n_classes"] == cell.condition.n_classes for record in fitted],
    }
    if cell.is_audit:
        for verdict, name in VERDICT_COLUMNS.items():
            columns[name] = [record.get("verdict") == verdict for record in fitted]
    row: dict[str, Any] = {
        "n_replications": len(cell.records),
        "n_failed": len(cell.records) - len(fitted),
        "n_unconverged": sum(not record["converged"] for record in fitted),
    }
    for name, values in columns.items():
        row |= _averaged(name, values)
    yield row


def _dif_items(record: Record) -> set[int]:
    return {*record.get("dif_items", ()), *(item for _, item in record["true_shifts"])}


def power(cell: Cell) -> Rows:
    """A fit that failed has found nothing, as it would for the user."""
    pairs = [(_dif_items(record), set(record["flagged"] or ())) for record in cell.records]
    shares = [len(true & flagged) / len(true) for true, flagged in pairs if true]
    yield {
        "n_dif": float(np.mean([len(true) for true, _ in pairs])),
        **_averaged("power", shares),
        **_averaged("power_any", [share > 0 for share in shares]),
        **_averaged("power_all", [share == 1 for share in shares]),
        **_averaged("any_false_dif", [bool(flagged - true) for true, flagged in pairs]),
    }


def class_counts(cell: Cell) -> Rows:
    chosen = [record["n_classes"] for record in cell.fitted]
    for count in range(1, max([cell.condition.n_classes, *chosen]) + 1):
        yield {
            "n_classes": count,
            "is_true": count == cell.condition.n_classes,
            "n_chosen": chosen.count(count),
            **_averaged("share", [each == count for each in chosen]),
        }


def _shared_by_classes(cell: Cell) -> list[tuple[str, int, Floats]]:
    return [(name, 0, cell.errors[name]) for name in ("difficulty", "slope") if name in cell.errors]


def parameters(cell: Cell) -> Rows:
    errors, sets = cell.errors, _shared_by_classes(cell)
    if "slope" not in errors or not cell.has_slopes.all():
        sets.append(("scale", 0, errors["scale"][~cell.has_slopes, :1]))
    for k in range(1, cell.condition.n_classes):
        shift, shifted = errors["shift"][:, k], cell.true_shifts(cell.scored)[:, k]
        sets.append(("shift", k, shift))
        if cell.true_shifts(cell.records)[:, k].any():
            sets.append(("dif_shift", k, np.where(shifted, shift, np.nan)))
            sets.append(("anchor_shift", k, np.where(shifted, np.nan, shift)))
        sets += [(name, k, errors[name][:, [k]]) for name in CLASS_PARAMETERS]
    for name, latent_class, values in sets:
        yield {"parameter": name, "latent_class": latent_class, **bias_and_rmse(values)}


def item_parameters(cell: Cell) -> Rows:
    errors, sets = cell.errors, _shared_by_classes(cell)
    sets += [("shift", k, errors["shift"][:, k]) for k in range(1, cell.condition.n_classes)]
    for name, latent_class, values in sets:
        for j, item in enumerate(cell.condition.item_names):
            yield {
                "parameter": name,
                "latent_class": latent_class,
                "item": item,
                **bias_and_rmse(values[:, [j]]),
            }


def flags(cell: Cell) -> Rows:
    """An item that has DIF in some replications only gets a row for those, and one for the rest."""
    flagged = [set(record["flagged"]) for record in cell.fitted]
    in_any, in_fitted = (list(map(_dif_items, each)) for each in (cell.records, cell.fitted))
    for j, item in enumerate(cell.condition.item_names):
        for has_dif in sorted({j in own for own in in_any}):
            alike = [r for r, own in enumerate(in_fitted) if (j in own) == has_dif]
            yield {
                "item": item,
                "has_dif": has_dif,
                **_averaged("flag_rate", [j in flagged[r] for r in alike]),
            }


def replications(cell: Cell) -> Rows:
    for record in cell.records:
        failed = record["error"] is not None
        numbers = {name: record[name] for name in ("n_classes", "loglik", "bic", *RATES)}
        yield {
            "replication": record["replication"],
            "fit_seed": record["fit_seed"],
            "failed": failed,
            "converged": bool(record["converged"]),
            "n_flagged": np.nan if failed else len(record["flagged"]),
            **{name: np.nan if value is None else value for name, value in numbers.items()},
            "warnings": "" if failed else "\n".join(record["warnings"]),
            "error": record["error"] or "",
            **({"verdict": record.get("verdict")} if cell.is_audit else {}),
        }
