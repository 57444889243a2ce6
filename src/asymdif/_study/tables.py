"""The rows that one condition and method add to each table of a study."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from asymdif._base.arrays import Flags, Floats
from asymdif._study.averages import bias_and_rmse, mean_and_se
from asymdif._study.conditions import Condition
from asymdif._study.replication import Record
from asymdif._study.scoring import CLASS_PARAMETERS

Rows = Iterator[dict[str, Any]]
RATES = ("tpr", "fpr", "map_error", "auc")


@dataclass(frozen=True, eq=False)
class Cell:
    """The records of one condition and method, in the order of their replications."""

    place: int
    condition: Condition
    method: str
    records: tuple[Record, ...]

    @property
    def labels(self) -> dict[str, Any]:
        return {
            "condition": self.place,
            "design": self.condition.design,
            "n_respondents": self.condition.n_respondents,
            "proportion": self.condition.proportion,
            "method": self.method,
        }

    @cached_property
    def fitted(self) -> list[Record]:
        return [record for record in self.records if record["error"] is None]

    @cached_property
    def true_shifts(self) -> Flags:
        """Classes by items. A redraw changes the sizes of the shifts, never their places."""
        shifted = np.zeros((self.condition.n_classes, len(self.condition.item_names)), bool)
        for latent_class, item in self.records[0]["true_shifts"]:
            shifted[latent_class, item] = True
        return shifted

    @cached_property
    def errors(self) -> dict[str, Floats]:
        """By parameter, with a first axis for the replications that chose the true class count."""
        found = [record["errors"] for record in self.fitted if record["errors"] is not None]
        n_classes, n_items = self.true_shifts.shape
        shapes = {
            "difficulty": (n_items,),
            "slope": (n_items,),
            "shift": (n_classes, n_items),
            **dict.fromkeys(CLASS_PARAMETERS, (n_classes,)),
        }
        if not (found and "slope" in found[0]):
            del shapes["slope"]
        return {
            name: np.array([errors[name] for errors in found], float).reshape(-1, *shape)
            for name, shape in shapes.items()
        }


def _averaged(name: str, values: list[Any]) -> dict[str, float]:
    mean, se = mean_and_se(values)
    return {name: mean, f"{name}_se": se}


def accuracy(cell: Cell) -> Rows:
    fitted = cell.fitted
    columns = {name: [record[name] for record in fitted] for name in RATES} | {
        "any_false_dif": [bool(record["fpr"]) for record in fitted],
        "true_class_count": [record["n_classes"] == cell.condition.n_classes for record in fitted],
    }
    row: dict[str, Any] = {
        "n_replications": len(cell.records),
        "n_failed": len(cell.records) - len(fitted),
        "n_unconverged": sum(not record["converged"] for record in fitted),
    }
    for name, values in columns.items():
        row |= _averaged(name, values)
    yield row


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
    if "slope" not in errors:
        sets.append(("scale", 0, errors["scale"][:, [0]]))
    for k in range(1, cell.condition.n_classes):
        shift, shifted = errors["shift"][:, k], cell.true_shifts[k]
        sets.append(("shift", k, shift))
        if shifted.any():
            sets += [("dif_shift", k, shift[:, shifted]), ("anchor_shift", k, shift[:, ~shifted])]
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
    flagged = [set(record["flagged"]) for record in cell.fitted]
    for j, item in enumerate(cell.condition.item_names):
        yield {
            "item": item,
            "has_dif": bool(cell.true_shifts[:, j].any()),
            **_averaged("flag_rate", [j in items for items in flagged]),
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
        }
