"""The tidy tables of a fit."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arrays import Floats, Integers, Label
from asymdif._inference.estimates import SCORE_QUANTITIES, effect_names
from asymdif._inference.wald import Z_95, wald_interval
from asymdif._model.blocks import Quantity
from asymdif._results.fitted import FittedModel
from asymdif._results.verdict import Baseline, ItemReview
from asymdif._selection.records import PathRecord
from asymdif._solver.posterior import Posterior

_ENDS = ("", "_se", "_lower", "_upper")


def _columns(name: str, value: Floats, error: Floats, limits: Any) -> dict[str, Any]:
    return {
        name: value,
        f"{name}_se": error,
        f"{name}_lower": limits[0],
        f"{name}_upper": limits[1],
    }


def with_interval(name: str, value: Floats, error: Floats, scale: str = "linear") -> dict[str, Any]:
    return _columns(name, value, error, wald_interval(scale, value, error))


def estimate_columns(fit: FittedModel, names: Sequence[str], rows: Any = ...) -> dict[str, Any]:
    if isinstance(rows, tuple) and not len(rows[0]):  # which spares the standard errors
        return {name + end: np.zeros(0) for name in names for end in _ENDS}
    scales = {quantity.name: quantity.scale for quantity in fit.family.quantities}
    scales["slope_ratio"] = "log"
    found = fit.estimates
    columns: dict[str, Any] = {}
    for name in names:
        limits = [side[rows] for side in found.interval(name, scales.get(name, "linear"))]
        columns |= _columns(name, found.values[name][rows], found.errors[name][rows], limits)
    return columns


def names_of(quantities: Sequence[Quantity]) -> list[str]:
    return [quantity.name for quantity in quantities]


def label_column(labels: Sequence[Label | None], places: Any) -> Any:
    """Labels as a column, whose type does not depend on which of them are picked."""
    mixed = None in labels or len({type(label) for label in labels}) > 1
    return pd.Series(labels, dtype=object if mixed else None).array.take(places)


def class_columns(fit: FittedModel, classes: Integers) -> dict[str, Any]:
    """`latent_class`, and beside it the user's label if there are known groups."""
    columns = {"latent_class": classes.astype(np.int64)}
    if fit.responses.group_labels:
        columns["group"] = label_column(fit.groups, classes)
    return columns


def _dif_probability(fit: FittedModel) -> Floats:
    chance = fit.choice.dif_probability
    return np.full(len(fit.responses.item_names), np.nan) if chance is None else chance


def items_table(fit: FittedModel) -> pd.DataFrame:
    names = fit.responses.item_names
    return pd.DataFrame(
        {
            "item": label_column(names, np.arange(len(names))),
            **estimate_columns(fit, names_of(fit.family.items.quantities)),
            "anchor": fit.anchors,
            "dif_probability": _dif_probability(fit),
        }
    )


def dif_table(fit: FittedModel) -> pd.DataFrame:
    classes, items = np.nonzero(fit.affected)
    return pd.DataFrame(
        {
            "item": label_column(fit.responses.item_names, items),
            **class_columns(fit, classes),
            **estimate_columns(fit, effect_names(fit.family), (classes, items)),
            "dif_probability": _dif_probability(fit)[items],
        }
    )


def classes_table(fit: FittedModel) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **class_columns(fit, np.arange(fit.n_classes)),
            **estimate_columns(fit, names_of(fit.family.population.class_quantities)),
            "mean_posterior": fit.posterior.mean_posterior(fit.responses.row_weight),
            **estimate_columns(fit, SCORE_QUANTITIES),
        }
    )


def thresholds_table(fit: FittedModel) -> pd.DataFrame:
    kind = fit.family.item_type
    items, steps = np.nonzero(kind.exists.T if kind else np.zeros((0, 0)))
    return pd.DataFrame(
        {
            "item": label_column(fit.responses.item_names, items),
            "step": steps.astype(np.int64) + 1,
            **estimate_columns(fit, ["threshold"], (steps, items)),
        }
    )


def testlets_table(fit: FittedModel) -> pd.DataFrame:
    members = fit.family.all_testlets
    owners = [each for each in members for _ in each.items]
    items = np.array([j for each in members for j in each.items], int)
    columns = {f"sd{end}": np.zeros(0) for end in _ENDS}
    if members:
        columns = dict(
            zip(columns, estimate_columns(fit, ["testlet_sd"], items).values(), strict=True)
        )
    return pd.DataFrame(
        {
            "testlet": pd.Series([each.name for each in owners], dtype=str),
            "item": label_column(fit.responses.item_names, items),
            **columns,
            "declared": np.array([each.declared for each in owners], bool),
        }
    )


def loadings_table(fit: FittedModel) -> pd.DataFrame:
    layout, n_items = fit.parameters.layout, fit.parameters.n_items
    items, own = np.arange(n_items), list(estimate_columns(fit, ["slope"]).values())
    traits = layout.trait_of
    if fit.family.extra_traits:
        extra, of_items = np.nonzero(layout.named["loading"].free)
        further = estimate_columns(fit, ["loading"], (extra, of_items)).values()
        own = [np.concatenate(both) for both in zip(own, further, strict=True)]
        items, traits = np.append(items, of_items), np.append(traits, layout.n_traits + extra)
    order = np.argsort(items, kind="stable")
    return pd.DataFrame(
        {
            "item": label_column(fit.responses.item_names, items[order]),
            "trait": label_column(fit.family.trait_names, traits[order]),
            **{f"loading{end}": each[order] for end, each in zip(_ENDS, own, strict=True)},
        }
    )


def traits_table(fit: FittedModel) -> pd.DataFrame:
    names, n_declared = fit.family.trait_names, fit.parameters.layout.n_traits
    traits, classes = np.divmod(np.arange(len(names) * fit.n_classes), fit.n_classes)
    columns = {"trait": label_column(names, traits), **class_columns(fit, classes)}
    declared, scales = traits < n_declared, fit.family.scale_names
    rows = classes[declared], traits[declared]

    def add(name: str, quantity: str, places: Any, of_extra_traits: float) -> None:
        for end, own in zip(_ENDS, estimate_columns(fit, [quantity], places).values(), strict=True):
            rest = np.full(len(traits) - len(own), np.nan if end else of_extra_traits)
            columns[name + end] = np.append(own, rest)

    for name, standard in (("mean", 0.0), ("sd", 1.0)):
        add(name, f"trait_{name}" if scales else name, rows if scales else rows[0], standard)
    if fit.family.extra_impact:
        own = estimate_columns(
            fit, ["extra_mean"], (classes[~declared], traits[~declared] - n_declared)
        )
        for end, values in zip(_ENDS, own.values(), strict=True):
            columns[f"mean{end}"][~declared] = values
    columns["declared"] = declared
    for other, name in enumerate(scales):
        add(f"correlation_{name}", "correlation", (rows[1], other), 0.0)
    return pd.DataFrame(columns)


def correlations_table(fit: FittedModel) -> pd.DataFrame:
    names, n_declared = fit.family.trait_names, fit.parameters.layout.n_traits
    square = np.eye(len(names))
    square[:n_declared, :n_declared] = fit.estimates.values.get("correlation", 1.0)
    return pd.DataFrame(square, pd.Index(names, name="trait"), names)


def screening_table(fit: FittedModel) -> pd.DataFrame:
    flaws = fit.analysis.flaws
    return pd.DataFrame(
        {
            "check": pd.Series([flaw.check for flaw in flaws], dtype=str),
            "item": pd.Series([flaw.item for flaw in flaws], dtype=object),
            "detail": pd.Series([flaw.detail for flaw in flaws], dtype=str),
        }
    )


def review_rows(fit: FittedModel) -> Sequence[ItemReview]:
    return (fit.verdict.review or _review_from_flags(fit)) if fit.verdict else ()


def review_table(fit: FittedModel) -> pd.DataFrame:
    rows = review_rows(fit)
    types = {"item": object, "status": str, "who": object, "points": float, "reason": str}
    return pd.DataFrame(
        {
            name: pd.Series([getattr(row, name) for row in rows], dtype=t)
            for name, t in types.items()
        }
    )


def variable_tests_table(fit: FittedModel) -> pd.DataFrame:
    against = fit.verdict.against if fit.verdict else ()
    by_item = zip(*(each.rows for each in against), strict=True)
    rows = [row for own in by_item for row in own]

    def column(name: str, kind: type = float) -> pd.Series:
        return pd.Series([getattr(row, name) for row in rows], dtype=kind)

    effect, error, status = column("effect"), column("effect_se"), column("status", str)
    names = [each.variable for each in against] * (len(rows) // max(len(against), 1))
    return pd.DataFrame(
        {
            "item": column("item", object),
            "variable": pd.Series(names, dtype=str),
            "flagged": (status == "flagged").astype(bool),
            **{name: column(name) for name in ("p_value", "p_adjusted", "effect", "effect_se")},
            "effect_lower": effect - Z_95 * error,
            "effect_upper": effect + Z_95 * error,
            "points": column("points"),
            **{name: column(name, object) for name in ("level", "form")},
            "status": status,
        }
    )


def _review_from_flags(fit: FittedModel) -> list[ItemReview]:
    """An audit that was saved in format 2 holds only its flags, and its verdict on the rest."""
    assert fit.verdict is not None
    others = "untested" if fit.verdict.verdict == "inconclusive" else "clear"
    statuses = zip(fit.responses.item_names, np.where(fit.flagged, "flagged", others), strict=True)
    rows = [
        ItemReview(name, str(status), reason="see the grounds for the verdict")
        for name, status in statuses
    ]
    return rows + [ItemReview(name, "untested", reason=why) for name, why in fit.responses.left_out]


def baselines_table(fit: FittedModel) -> pd.DataFrame:
    rows = fit.analysis.verdict.baselines if fit.analysis.verdict else ()
    types = {field.name: field.type for field in fields(Baseline)}
    return pd.DataFrame(map(asdict, rows), columns=list(types)).astype(types)


def persons_table(fit: FittedModel) -> pd.DataFrame:
    return posterior_table(fit, fit.posterior, fit.analysis.index)


def posterior_table(fit: FittedModel, posterior: Posterior, index: pd.Index) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            **class_columns(fit, posterior.probabilities.argmax(axis=1)),
            **{f"p_{k}": column for k, column in enumerate(posterior.probabilities.T)},
            "ability": posterior.ability,
            "ability_se": posterior.errors[:, 0],
        }
    )
    for trait, name in enumerate(fit.family.scale_names):
        table[f"ability_{name}"] = posterior.traits[:, trait]
        table[f"ability_{name}_se"] = posterior.errors[:, trait]
    table.index = index.copy()
    return table


def models_table(fit: FittedModel) -> pd.DataFrame:
    analysis = fit.analysis
    return pd.DataFrame(
        {
            "n_classes": count,
            **asdict(analysis.criteria_of(count)),
            "entropy": analysis.posterior(count).entropy(analysis.responses.row_weight),
            "selected": count == analysis.selected,
            "n_shifts": int(np.count_nonzero(choice.solution.parameters.effects)),
            "free_scale": choice.solution.structure.reference_scale is None,
            "converged": choice.solution.converged,
        }
        for count, choice in analysis.choices.items()
    )


def path_table(fit: FittedModel) -> pd.DataFrame:
    analysis, rows = fit.analysis, []
    for count, choice in analysis.choices.items():
        for point in choice.path:
            stated = analysis.criteria(point.loglik, point.n_parameters, point.n_respondents)
            objective = point.objective + point.loglik - stated.loglik
            rows.append(
                {"n_classes": count, **asdict(point), **asdict(stated), "objective": objective}
            )
    types = {"n_classes": int, **{field.name: field.type for field in fields(PathRecord)}}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def starts_table(fit: FittedModel) -> pd.DataFrame:
    analysis, rows = fit.analysis, []
    for count, choice in analysis.choices.items():
        solution = choice.solution
        price = np.log(analysis.responses.n_respondents)
        joint_bic = solution.structure.n_parameters * price - 2 * solution.loglik
        for start in choice.starts:
            loglik = analysis.criteria(start.loglik, 0, start.n_respondents).loglik
            bic = start.bic + analysis.criteria_of(count).bic - joint_bic
            rows.append({"n_classes": count, **asdict(start), "loglik": loglik, "bic": bic})
    return pd.DataFrame(rows)
