"""Set fits side by side: models of the same data, or sittings of one exam."""

from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arguments import several
from asymdif._base.errors import InputError, listing
from asymdif._base.memory import explaining_memory
from asymdif._comparison.evidence import THE_REST, evidence_of
from asymdif._comparison.pooling import pooled
from asymdif._results.fitted import FitBase, FittedModel, fitted_model
from asymdif._results.same_data import difference, share_people
from asymdif._results.tables import label_column

_OWN_COLUMNS = ("item", "n_fits")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`models` has a row per fit. `items` has a row per item, and says which fits flag it."""

    models: pd.DataFrame
    items: pd.DataFrame

    def __repr__(self) -> str:
        shown = ["fit", "n_classes", "loglik", "n_parameters", "bic", "delta_bic", "n_flagged"]
        models = self.models[shown].to_string(index=False, float_format="{:.1f}".format)
        flagged = self.items[self.items["n_fits"] > 0]
        if flagged.empty:
            return f"{models}\n\nNo fit flags any item."
        marks = dict.fromkeys(self.models["fit"], lambda flag: "x" if flag else ".")
        return f"{models}\n\nFlagged items\n{flagged.to_string(index=False, formatters=marks)}"


@dataclass(frozen=True, eq=False, repr=False)
class Sittings(Comparison):
    """`findings` has a row per item and variable, and `effects` each sitting's part in it."""

    findings: pd.DataFrame
    effects: pd.DataFrame

    def __repr__(self) -> str:
        models = self.models[["fit", "n_respondents", "n_items", "verdict", "n_flagged"]]
        head = models.dropna(axis=1, how="all").fillna("-").to_string(index=False)
        found = self.findings[self.findings["status"] != "clear"]
        if found.empty:
            return f"{head}\n\nNo sitting flags any item, and pooling finds none."
        who = found["level"].mask(found["level"] == THE_REST, "all but " + found["versus"])
        table = found[["item", "status", "variable"]].assign(
            **{"harder for": who.mask(found["form"] == "slope", who + ", at high ability")},
            pooled=found["effect"].map("{:.2f}".format)
            + found["effect_se"].map(" ({:.2f})".format),
        )
        for name in self.models["fit"]:
            own = self.effects[self.effects["fit"] == name]
            own = found[["item", "variable"]].merge(own, how="left")
            cells = zip(own["effect"], own["flagged"], strict=True)
            text = ["- " if np.isnan(x) else f"{x:.2f}{'*' if flag else ' '}" for x, flag in cells]
            table.insert(table.shape[1], name, text, allow_duplicates=True)
        key = "Effects are in logits, with the standard error in brackets. * is flagged there."
        for doubt, names in found[found["doubt"] != ""].groupby("doubt")["item"]:
            key += f"\nAn audit left {listing(names.unique())} in question: {doubt}."
        return f"{head}\n\n{table.to_string(index=False)}\n\n{key}"


@explaining_memory
def compare(*fits: FitBase, names: Any = None) -> Comparison:
    """Tabulate several fits, and the items that each of them flags.

    Fits of the same data are compared by their likelihoods. Fits of different people are taken as
    sittings of one exam: their items are matched by name, and `findings` says which findings recur
    and pools the evidence. The order of rows and columns does not matter.

    `names` gives each fit a name; by default they are named after what sets them apart.

    Raises
    ------
    InputError
        If the data differ, but two fits have many people in common or one shares no item.
    """
    if not fits or not all(isinstance(fit, FitBase) for fit in fits):
        kinds = listing(type(fit).__name__ for fit in fits) or "nothing"
        raise InputError(f"compare takes fits, as in compare(a, b) or compare(*fits); got {kinds}.")
    models = tuple(map(fitted_model, fits))
    labels = None if names is None else _checked_names(names, len(fits))
    if any(difference(models[0], other) for other in models[1:]):
        _check_sittings(models)
        return _of_sittings(models, labels or [f"sitting_{n + 1}" for n in range(len(fits))])
    return _of_models(models, labels or _default_names(models))


def _of_models(fits: tuple[FittedModel, ...], labels: list[str]) -> Comparison:
    items = _items(fits, labels).astype(dict.fromkeys(labels, bool))
    models = _models(fits, labels, items).join(pd.DataFrame(asdict(fit.criteria) for fit in fits))
    return Comparison(models.assign(delta_bic=models["bic"] - models["bic"].min()), items)


def _of_sittings(fits: tuple[FittedModel, ...], labels: list[str]) -> Sittings:
    items = _items(fits, labels)
    models = _models(fits, labels, items).assign(
        n_respondents=[fit.responses.n_respondents for fit in fits],
        n_items=[len(fit.responses.item_names) for fit in fits],
        verdict=[fit.verdict and fit.verdict.verdict for fit in fits],
    )
    findings, effects = pooled(evidence_of(fits), items["item"], labels)
    return Sittings(models, items, findings, effects)


def _check_sittings(fits: tuple[FittedModel, ...]) -> None:
    items = [set(map(str, fit.responses.item_names)) for fit in fits]
    for n, own in enumerate(items):
        if not any(own & other for other in items if other is not own):
            raise InputError(
                f"Fit {n + 1} shares no item with another, and its items are {listing(sorted(own))}"
                ". Give an item the same name in every sitting."
            )
    pairs = [(a, b) for a, b in combinations(range(len(fits)), 2) if items[a] & items[b]]
    differences = {(a + 1, b + 1): difference(fits[a], fits[b]) for a, b in pairs}
    for (a, b), found in differences.items():
        if found and share_people(fits[a - 1], fits[b - 1]):
            raise InputError(
                f"Fits {a} and {b} are of different data: {found}. Yet they have many people in "
                "common, so their likelihoods cannot be compared, and pooling would count those "
                "twice. Fit each model to the same responses, weights and groups, or each to "
                "other people."
            )
    for a, b in (pair for pair, found in differences.items() if not found):
        raise InputError(
            f"Fits {a} and {b} are of the same data, but not all the others are. Give one fit of "
            "each sitting, or only fits of the same responses, weights and groups."
        )


def _items(fits: tuple[FittedModel, ...], labels: list[str]) -> pd.DataFrame:
    """A flag is missing where a fit lacks the item."""
    names: dict[str, Any] = {}
    for fit in fits:
        names |= {str(name): name for name in fit.responses.item_names}
    flags = pd.DataFrame(
        {
            label: pd.array(list(map(_flags(fit).get, names)), "boolean")
            for label, fit in zip(labels, fits, strict=True)
        }
    )
    flags["n_fits"] = flags.sum(axis=1).astype(np.int64)
    flags.insert(0, "item", label_column(list(names.values()), np.arange(len(names))))
    return flags


def _flags(fit: FittedModel) -> dict[str, bool]:
    flags = dict(zip(map(str, fit.responses.item_names), fit.flagged.tolist(), strict=True))
    review = fit.verdict.review if fit.verdict else ()
    return flags | {str(row.item): True for row in review if row.status == "flagged"}


def _models(fits: tuple[FittedModel, ...], labels: list[str], items: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "fit": label,
            "link": fit.family.link,
            "trait": fit.family.trait,
            "slopes": fit.family.slopes,
            "extras": ", ".join(fit.family.extras),
            "n_classes": fit.n_classes,
            "n_flagged": int(items[label].sum()),
            "converged": fit.solution.converged,
        }
        for label, fit in zip(labels, fits, strict=True)
    )


def _checked_names(names: Any, n_fits: int) -> list[str]:
    labels = [str(name) for name in several(names)]
    if len(labels) != n_fits or len({*labels, *_OWN_COLUMNS}) != n_fits + len(_OWN_COLUMNS):
        raise InputError(
            f"names must hold {n_fits} different names, one per fit and none of them "
            f"{listing(_OWN_COLUMNS)}; got {names!r}."
        )
    return labels


def _default_names(fits: tuple[FittedModel, ...]) -> list[str]:
    names = [fit.family.link + "_slopes" * fit.family.slopes for fit in fits]
    for details in (
        ["_".join(fit.family.parts) or "plain" for fit in fits],
        ["covariates" if fit.family.regression else "plain" for fit in fits],
        [fit.family.trait.replace("-", "_") for fit in fits],
        [f"{fit.n_classes}_class" for fit in fits],
        [fit.settings.selection for fit in fits],
        [str(number + 1) for number in range(len(fits))],
    ):
        pairs = list(zip(names, details, strict=True))
        names = [
            f"{name}_{detail}" if any(n == name and d != detail for n, d in pairs) else name
            for name, detail in pairs
        ]
    return names
