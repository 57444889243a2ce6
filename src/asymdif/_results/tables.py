"""The tidy tables of a fit."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from asymdif._inference.estimates import Estimates
from asymdif._inference.posterior import Posterior
from asymdif._results.analysis import Analysis
from asymdif._selection.records import PathRecord
from asymdif._types import Floats, Integers, Label

Z_95 = 1.959963984540054


def _interval(name: str, value: Floats, error: Floats) -> tuple[Floats, Floats]:
    """A Wald interval, on a scale that keeps it within the quantity's range."""
    half = np.array([[-Z_95], [Z_95]]) * error
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        if name in ("scale", "sd"):
            lower, upper = value * np.exp(half / value)
        elif name == "proportion":
            lower, upper = value / (value + (1 - value) * np.exp(-half / (value * (1 - value))))
        else:
            lower, upper = value + half
    return lower, upper


def _estimate_columns(
    estimates: Estimates, names: Sequence[str], rows: Any = ...
) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name in names:
        value, error = estimates.values[name][rows], estimates.errors[name][rows]
        lower, upper = _interval(name, value, error)
        columns |= {
            name: value,
            f"{name}_se": error,
            f"{name}_lower": lower,
            f"{name}_upper": upper,
        }
    return columns


def _labels(labels: Sequence[Label | None], places: Any) -> Any:
    """Labels as a column, whose type does not depend on which of them are picked."""
    mixed = None in labels or len({type(label) for label in labels}) > 1
    return pd.Series(labels, dtype=object if mixed else None).array.take(places)


def _class_columns(analysis: Analysis, order: Sequence[int], classes: Integers) -> dict[str, Any]:
    """`latent_class`, and beside it the user's label if there are known groups."""
    known = analysis.responses.group_labels
    columns = {"latent_class": classes.astype(np.int64)}
    if known:
        columns["group"] = _labels([known[k] if k < len(known) else None for k in order], classes)
    return columns


def _dif_probability(analysis: Analysis, n_classes: int) -> Floats:
    chance = analysis.choices[n_classes].dif_probability
    return np.full(len(analysis.responses.item_names), np.nan) if chance is None else chance


def items_table(analysis: Analysis, estimates: Estimates) -> pd.DataFrame:
    names = analysis.responses.item_names
    return pd.DataFrame(
        {
            "item": _labels(names, np.arange(len(names))),
            **_estimate_columns(estimates, ["difficulty", "slope"]),
            "anchor": ~estimates.values["shift"].any(axis=0),
            "dif_probability": _dif_probability(analysis, len(estimates.values["shift"])),
        }
    )


def dif_table(analysis: Analysis, order: Sequence[int], estimates: Estimates) -> pd.DataFrame:
    classes, items = np.nonzero(estimates.values["shift"])
    return pd.DataFrame(
        {
            "item": _labels(analysis.responses.item_names, items),
            **_class_columns(analysis, order, classes),
            **_estimate_columns(estimates, ["shift", "probability_difference"], (classes, items)),
            "dif_probability": _dif_probability(analysis, len(order))[items],
        }
    )


def classes_table(
    analysis: Analysis, order: Sequence[int], estimates: Estimates, posterior: Posterior
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **_class_columns(analysis, order, np.arange(len(order))),
            **_estimate_columns(estimates, ["proportion", "location", "scale", "mean", "sd"]),
            "mean_posterior": posterior.mean_posterior(analysis.responses.row_weight),
            **_estimate_columns(
                estimates, ["expected_score", "score_gap", "impact_gap", "dif_gap"]
            ),
        }
    )


def persons_table(
    analysis: Analysis, order: Sequence[int], posterior: Posterior, index: pd.Index
) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            **_class_columns(analysis, order, posterior.probabilities.argmax(axis=1)),
            **{f"p_{k}": column for k, column in enumerate(posterior.probabilities.T)},
            "ability": posterior.ability,
            "ability_se": posterior.ability_se,
        }
    )
    table.index = index.copy()
    return table


def models_table(analysis: Analysis) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "n_classes": count,
            **asdict(analysis.criteria_of(count)),
            "entropy": analysis.posterior(count).entropy(analysis.responses.row_weight),
            "selected": count == analysis.selected,
            "n_shifts": int(np.count_nonzero(choice.solution.parameters.shift)),
            "free_scale": choice.solution.structure.reference_scale is None,
            "converged": choice.solution.converged,
        }
        for count, choice in analysis.choices.items()
    )


def path_table(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for count, choice in analysis.choices.items():
        for point in choice.path:
            stated = analysis.criteria(point.loglik, point.n_parameters, point.n_respondents)
            objective = point.objective + point.loglik - stated.loglik
            rows.append(
                {"n_classes": count, **asdict(point), **asdict(stated), "objective": objective}
            )
    types = {"n_classes": int, **{field.name: field.type for field in fields(PathRecord)}}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def starts_table(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for count, choice in analysis.choices.items():
        solution = choice.solution
        price = np.log(analysis.responses.n_respondents)
        joint_bic = solution.structure.n_parameters * price - 2 * solution.loglik
        for start in choice.starts:
            loglik = analysis.criteria(start.loglik, 0, start.n_respondents).loglik
            bic = start.bic + analysis.criteria_of(count).bic - joint_bic
            rows.append({"n_classes": count, **asdict(start), "loglik": loglik, "bic": bic})
    return pd.DataFrame(rows)
