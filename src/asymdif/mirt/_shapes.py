"""A fitted model's numbers, arranged as mirt arranges its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arrays import Floats
from asymdif._model.family import Family
from asymdif._model.ordered import Steps
from asymdif._model.parameters import Parameters
from asymdif._results.fitted import FittedModel
from asymdif._results.same_data import check_same_data
from asymdif._results.tables import correlations_table, traits_table


def coefficients(fit: FittedModel, irt_pars: bool = False, se: bool = False) -> dict[str, Any]:
    # As in mirt's testlet model, each testlet is one more factor, with its items' own slopes.
    spreads = fit.parameters["testlet_sd"] if fit.family.testlets else []
    factors = [f"F{f + 1}" for f in range(len(fit.family.trait_names))]
    factors += [f"S{t + 1}" for t in range(len(spreads))]
    correlations, n_traits = np.eye(len(factors)), len(fit.family.trait_names)
    correlations[:n_traits, :n_traits] = correlations_table(fit)
    columns = ["a"] if irt_pars else [f"a{f + 1}" for f in range(len(factors))]
    columns += _step_columns(fit.family, irt_pars)
    columns += ["g"] * bool(fit.family.guessing) + ["u"] * bool(fit.family.ceiling)
    shown = columns if fit.family.item_type else [*(c for c in columns if c != "u"), "g", "u"]
    values = _item_parameters(fit.family, fit.parameters)
    errors = _item_errors(fit) if se else None
    items = pd.Index(fit.responses.item_names)
    entries = []
    for k, (_, traits) in enumerate(traits_table(fit).groupby("latent_class")):
        sds = np.append(traits["sd"], spreads)
        entry = {
            "items": pd.DataFrame({name: values[name][k] for name in shown}, items),
            "means": pd.Series([*traits["mean"], *np.zeros(len(spreads))], factors),
            "cov": pd.DataFrame(correlations * np.outer(sds, sds), factors, factors),
        }
        if fit.n_classes > 1 and not fit.responses.all_known:
            entry["class_proportion"] = pd.DataFrame(
                {"pi": [fit.estimates.values["proportion"][k]]}, [""]
            )
        if errors is not None:
            entry["se"] = pd.DataFrame({name: errors[name][k] for name in columns}, items)
        entries.append(entry)
    return entries[0] if fit.n_classes == 1 else dict(zip(class_names(fit), entries, strict=True))


def criteria_table(fits: Sequence[FittedModel]) -> pd.DataFrame:
    from scipy.special import chdtrc

    check_same_data(fits)
    log_log_n = np.log(np.log(fits[0].responses.n_respondents))
    table = pd.DataFrame(
        {
            "AIC": criteria.aic,
            "SABIC": criteria.sabic,
            "HQ": 2 * criteria.n_parameters * log_log_n - 2 * criteria.loglik,
            "BIC": criteria.bic,
            "logLik": criteria.loglik,
        }
        for criteria in (fit.criteria for fit in fits)
    )
    if len(fits) > 1:
        table["X2"] = 2 * table["logLik"].diff()
        table["df"] = pd.Series([fit.criteria.n_parameters for fit in fits]).diff().abs()
        testable = [False, *(_has_chi_squared_test(*pair) for pair in pairwise(fits))]
        table["p"] = chdtrc(table["df"], table["X2"].clip(lower=0)).where(testable)
    return table


def class_names(fit: FittedModel) -> list[str]:
    names = [f"class_{k}" if label is None else str(label) for k, label in enumerate(fit.groups)]
    return names if len(set(names)) == len(names) else [f"class_{k}" for k in range(len(names))]


def _step_columns(family: Family, irt_pars: bool) -> list[str]:
    letter, steps = "b" if irt_pars else "d", family.item_type
    if steps is None:
        return [letter]
    categories = range(max(steps.n_steps) + 1)
    if irt_pars or steps.is_cumulative:
        return [f"{letter}{y}" for y in categories[1:]]
    return [f"{name}{y}" for name in ("ak", "d") for y in categories]


def _step_parameters(steps: Steps, stated: Parameters, values: dict[str, Floats]) -> Any:
    """mirt's partial-credit intercepts belong to categories, and are sums of those of steps."""
    intercepts = np.where(steps.exists, values["d"][..., None, :] - steps.offsets(stated), np.nan)
    running = intercepts if steps.is_cumulative else intercepts.cumsum(axis=-2)
    zeros = np.zeros(values["d"].shape)
    yield from (("ak0", zeros), ("d0", zeros))
    for s, exists in enumerate(steps.exists):
        yield f"ak{s + 1}", zeros + np.where(exists, s + 1, np.nan)
        yield f"d{s + 1}", running[..., s, :]
        yield f"b{s + 1}", -intercepts[..., s, :] / values["a"]


def _item_parameters(family: Family, stated: Parameters) -> dict[str, Floats]:
    """Each as classes by items."""
    ratio = np.exp(-stated.flattening)
    slope = stated.slope[..., None, :] * ratio
    intercept = -stated.threshold[..., None, :] * ratio - slope * stated.shift
    difficulty = stated.difficulty[..., None, :] + stated.shift
    values = {"d": intercept, "a": slope, "b": difficulty}
    for name, end in (("g", family.items.floors), ("u", family.items.ceilings)):
        values[name] = np.broadcast_to(end(stated)[..., None, :], stated.shift.shape)
    if family.item_type:
        values |= dict(_step_parameters(family.item_type, stated, values))

    def by_set(owner: Any) -> list[Floats]:
        return [np.where(np.equal(owner, t), slope, 0.0) for t in range(np.max(owner) + 1)]

    loadings = by_set(stated.layout.trait_of)
    if family.extra_traits:
        loadings += [own[..., None, :] * ratio for own in np.moveaxis(stated["loading"], -2, 0)]
    if family.testlets:
        loadings += by_set(family.testlets.index.of_item)
    return values | {f"a{f + 1}": own for f, own in enumerate(loadings)}


def _item_errors(fit: FittedModel) -> Mapping[str, Floats]:
    return fit.analysis.uncertainty(fit.n_classes).standard_errors(
        fit.solution.parameters,
        lambda parameters: _item_parameters(fit.family, parameters.reordered(fit.order)),
    )


def _terms(fit: FittedModel) -> set[Any]:
    return set(fit.responses.covariates.terms if fit.responses.covariates else ())


def _has_chi_squared_test(smaller: FittedModel, larger: FittedModel) -> bool:
    """Whether `larger` holds `smaller` in its interior, and was not chosen from the data."""
    scales = [fit.solution.structure.reference_scale for fit in (smaller, larger)]
    shifted = [
        set(np.array(fit.responses.item_names, object)[~fit.anchors]) for fit in (smaller, larger)
    ]
    settings = larger.settings
    return (
        larger.criteria.n_parameters > smaller.criteria.n_parameters
        and not (smaller.analysis.verdict or larger.analysis.verdict)
        and (smaller.family.link, smaller.family.trait) == (larger.family.link, larger.family.trait)
        # A floor of 0 lies on a bound, and floors under a prior are not free.
        and replace(smaller.family, dif_type=None).parts
        == replace(larger.family, dif_type=None).parts
        and bool(larger.family.dif_type) >= bool(smaller.family.dif_type and shifted[0])
        and smaller.n_classes == larger.n_classes
        and _terms(smaller) <= _terms(larger)
        and larger.responses.survey is None
        and larger.responses.weights is None
        and (larger.family.slopes or (not smaller.family.slopes and scales[1] in (None, scales[0])))
        and (larger.n_classes == 1 or settings.dif_items is not None)
        and shifted[0] <= shifted[1]
        and (settings.direction == "any" or shifted[0] == shifted[1])
    )
