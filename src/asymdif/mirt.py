"""Results in the shapes of R's mirt package. Only reading a live mirt model needs R."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from asymdif._arguments import flag
from asymdif._errors import InputError
from asymdif._model.parameters import Parameters
from asymdif._results.comparison import compare
from asymdif._results.fit import Fit
from asymdif._types import Floats

__all__ = ["anova", "coef", "fscores", "side_by_side"]


def coef(fit: Fit, irt_pars: bool = False, *, se: bool = False) -> dict[str, Any]:
    """Parameters as `coef(mod, simplify=TRUE)` gives them: `items`, `means` and `cov`.

    `items` has the columns a1, d, g, u, for P(correct) = F(a1 * theta + d) under the fit's link;
    with `irt_pars`, a, b, g, u, for F(a * (theta - b)). `se` adds the entry `se`.
    Several classes give one such dict each, under the group's label or "class_0", "class_1", ...
    """
    _check_fits([fit])
    columns = ["a", "b"] if flag(irt_pars, "irt_pars") else ["a1", "d"]
    values = _item_parameters(fit._parameters)
    errors = _item_errors(fit) if flag(se, "se") else None
    items = pd.Index(fit._analysis.responses.item_names)
    entries = []
    for k, row in enumerate(fit.classes.itertuples()):
        table = pd.DataFrame({name: values[name][k] for name in columns}, items)
        entry = {
            "items": table.assign(g=0.0, u=1.0),
            "means": pd.Series({"F1": row.mean}),
            "cov": pd.DataFrame({"F1": {"F1": row.sd**2}}),
        }
        if fit.n_classes > 1 and not fit._analysis.responses.all_known:
            entry["class_proportion"] = pd.DataFrame({"pi": [row.proportion]}, [""])
        if errors is not None:
            entry["se"] = pd.DataFrame({name: errors[name][k] for name in columns}, items)
        entries.append(entry)
    return entries[0] if fit.n_classes == 1 else dict(zip(_class_names(fit), entries, strict=True))


def fscores(fit: Fit, responses: Any = None, *, groups: Any = None) -> pd.DataFrame:
    """EAP scores like `fscores(mod, full.scores.SE=TRUE)`, for the fit's rows or new ones."""
    _check_fits([fit])
    persons = fit.persons if responses is None else fit.predict(responses, groups=groups)
    return persons[["ability", "ability_se"]].set_axis(["F1", "SE_F1"], axis=1)


def anova(*fits: Fit) -> pd.DataFrame:
    """Like `anova(mod1, mod2, ...)`: each fit's criteria, and a test against the one before.

    `p` is missing unless a fit extends the one before it in a way that has a chi-squared test.
    """
    from scipy.special import chdtrc

    _check_fits(fits)
    compare(*fits)  # refuses fits of different data
    table = pd.DataFrame(
        {
            "AIC": fit.aic,
            "SABIC": fit._analysis.criteria_of(fit.n_classes).sabic,
            "HQ": 2 * fit.n_parameters * np.log(np.log(fit.n_respondents)) - 2 * fit.loglik,
            "BIC": fit.bic,
            "logLik": fit.loglik,
        }
        for fit in fits
    )
    if len(fits) > 1:
        table["X2"] = 2 * table["logLik"].diff()
        table["df"] = pd.Series([fit.n_parameters for fit in fits]).diff().abs()
        testable = [False, *(_has_chi_squared_test(*pair) for pair in pairwise(fits))]
        table["p"] = chdtrc(table["df"], table["X2"].clip(lower=0)).where(testable)
    return table


def side_by_side(fit: Fit, model: Any) -> pd.DataFrame:
    """A mirt model's estimates beside the fit's, matched by item, and `asymdif - mirt`.

    `model` is a fitted mirt model or its `coef(model, simplify=TRUE)`, through rpy2, or a dict
    shaped like the result of `coef`. Known groups are matched by label, and stated against mirt's
    reference group. Other classes are matched in order, or each with mirt's only group.
    """
    from asymdif._r.mirt_model import beside, read_model

    _check_fits([fit])
    theirs, loglik = read_model(model)
    ours = _class_names(fit)
    if len(theirs) > 1 and set(theirs) == set(ours):
        fit = fit.relabel([ours.index(name) for name in theirs])
    elif len(theirs) > 1 and (len(theirs) != len(ours) or fit._analysis.responses.all_known):
        raise InputError(
            f"The mirt model has the groups {list(theirs)}, and the fit has {ours}. "
            "Fit both with the same groups, or the same number of classes."
        )
    return beside(read_model(coef(fit))[0], fit.loglik, theirs, loglik)


def _check_fits(fits: Sequence[Any]) -> None:
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise InputError("Give a result of asymdif.fit. For a mirt model, see side_by_side.")


def _class_names(fit: Fit) -> list[str]:
    labels = fit._analysis.responses.group_labels
    names = [
        str(labels[place]) if place < len(labels) else f"class_{k}"
        for k, place in enumerate(fit._order)
    ]
    return names if len(set(names)) == len(names) else [f"class_{k}" for k in range(len(names))]


def _item_parameters(stated: Parameters) -> dict[str, Floats]:
    """Each as classes by items."""
    slope = np.broadcast_to(stated.slope[..., None, :], stated.shift.shape)
    intercept = -stated.threshold[..., None, :] - slope * stated.shift
    difficulty = stated.difficulty[..., None, :] + stated.shift
    return {"a1": slope, "d": intercept, "a": slope, "b": difficulty}


def _item_errors(fit: Fit) -> Mapping[str, Floats]:
    return fit._analysis.uncertainty(fit.n_classes).standard_errors(
        fit._solution.parameters,
        lambda parameters: _item_parameters(parameters.reordered(fit._order, fit.slopes)),
    )


def _has_chi_squared_test(smaller: Fit, larger: Fit) -> bool:
    """Whether `larger` holds `smaller` in its interior, and was not chosen from the data."""
    scales = [fit._solution.structure.reference_scale for fit in (smaller, larger)]
    shifted = [set(fit.dif["item"]) for fit in (smaller, larger)]
    settings = larger._analysis.settings
    return (
        larger.n_parameters > smaller.n_parameters
        and (smaller.link, smaller.trait) == (larger.link, larger.trait)
        and smaller.n_classes == larger.n_classes
        and larger._analysis.responses.weights is None
        and (larger.slopes or (not smaller.slopes and scales[1] in (None, scales[0])))
        and (larger.n_classes == 1 or settings.dif_items is not None)
        and shifted[0] <= shifted[1]
        and (settings.direction == "any" or shifted[0] == shifted[1])
    )
