"""Judge a finished fit against the truth."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from asymdif._base.arrays import Flags, Floats, Integers, Label
from asymdif._inference.alignment import matching_order
from asymdif._model.family import Family
from asymdif._model.guessing import ASYMPTOTES
from asymdif._model.parameters import Parameters
from asymdif._results.fitted import FittedModel
from asymdif._results.validation import area, roc_curve
from asymdif._simulation import Simulation
from asymdif._study.conditions import Condition, Replicate

ITEM_PARAMETERS = ("difficulty", "slope", "shift")
CLASS_PARAMETERS = ("proportion", "location", "scale")
_FLEXIBLE_HOLDS = ("logit", "cll", "nll", "normal")


def score(fit: FittedModel, replicate: Replicate, names: Sequence[Label]) -> dict[str, Any]:
    """The criteria of one replication. None stands for one that is not defined there."""
    place_of = {name: place for place, name in enumerate(names)}
    fitted = [place_of[name] for name in fit.responses.item_names]
    flagged = np.zeros(len(names), bool)
    flagged[fitted] = fit.flagged
    review = fit.verdict.review if fit.verdict else ()
    flagged[[names.index(row.item) for row in review if row.status == "flagged"]] = True
    truth, has_dif = replicate.truth, replicate.has_dif
    classes = replicate.simulation.persons["latent_class"].to_numpy()
    probabilities = fit.posterior.probabilities
    partners = paired_classes(probabilities, classes, truth.n_classes)
    same_count = fit.n_classes == truth.n_classes
    return {
        "flagged": np.flatnonzero(flagged).tolist(),
        "tpr": _share(flagged[has_dif]),
        "fpr": _share(flagged[~has_dif]),
        "map_error": _share(probabilities.argmax(axis=1) != partners[classes]),
        "auc": _auc(probabilities, classes, partners),
        "errors": _errors(fit.relabelled(partners), truth, fitted) if same_count else None,
    }


def has_own_axes(condition: Condition) -> bool:
    """Whether the truth has an origin, a rotation or styles that the scored parameters lack."""
    family = condition.pilot.family if condition.pilot else Family()
    return bool(family.fixed or family.extra_traits or family.styles)


def holds_truth(family: Family, condition: Condition, truth: Simulation) -> bool:
    """Whether the true model is one of the family's, so that their parameters mean the same."""
    shapes = all(
        fitted == true or (fitted == "flexible" and true in _FLEXIBLE_HOLDS)
        for fitted, true in ((family.link, condition.link), (family.trait, condition.trait))
    )
    slopes = family.slopes or bool((truth.items["slope"] == 1).all())
    kinds = {each.name: each.kind for each in family.items.asymptotes}
    asymptotes = all(
        kinds.get(side.name) == "per item" or (kinds.get(side.name) == "shared" and len(ends) == 1)
        for side in ASYMPTOTES
        if ((ends := np.unique(truth.items.get(side.name, side.absent))) != side.absent).any()
    )
    found = [set(items) for items in family.arguments().get("testlets", {}).values()]
    shared = truth.testlets[truth.testlets["sd"] > 0].groupby("testlet")["item"]
    testlets = all(set(map(str, items)) in found for _, items in shared)
    one_trait = not family.extra_traits  # beside which the main one may be rotated
    return condition.can_be_fitted and one_trait and shapes and slopes and asymptotes and testlets


def paired_classes(probabilities: Floats, classes: Integers, n_true: int) -> Integers:
    """For each true class its fitted partner, or -1 if too few classes were fitted."""
    members, n_fitted = np.eye(n_true)[classes], probabilities.shape[1]
    if n_fitted == 1:
        return np.where(np.arange(n_true) == members.sum(axis=0).argmax(), 0, -1)
    padded = np.pad(probabilities, ((0, 0), (0, max(0, n_true - n_fitted))))
    # Centred, since plain agreement pairs the largest classes whoever is in them.
    partners = np.array(matching_order(padded, members - members.mean(axis=0))[:n_true])
    return np.where(partners < n_fitted, partners, -1)


def _share(flags: Flags) -> float | None:
    return float(flags.mean()) if len(flags) else None


def _auc(probabilities: Floats, classes: Integers, partners: Integers) -> float | None:
    areas = []
    for k, partner in enumerate(partners[1:], 1):
        members = classes == k
        if members.any() and not members.all():
            chance = probabilities[:, partner] if partner >= 0 else np.zeros(len(classes))
            areas.append(area(*roc_curve(chance, members, np.ones(len(classes)))[1:]))
    return float(np.mean(areas)) if areas else None


def _errors(matched: FittedModel, truth: Parameters, fitted: list[int]) -> dict[str, Any]:
    """Estimate minus truth, both stated in the unit and against the origin that the fit uses."""
    estimate = matched.parameters
    layout = Family(slopes=matched.family.slopes).layout(truth.n_items, truth.n_classes)
    truth = Parameters(truth.vector, layout).reordered(range(truth.n_classes))
    errors = {name: getattr(estimate, name) - getattr(truth, name) for name in CLASS_PARAMETERS}
    for name in ITEM_PARAMETERS:
        errors[name] = np.full_like(getattr(truth, name), np.nan)
        errors[name][..., fitted] = getattr(estimate, name) - getattr(truth, name)[..., fitted]
    if not matched.family.slopes:
        del errors["slope"]
    gap = np.array(None)  # JSON has no NaN
    return {name: np.where(np.isfinite(e), e, gap).tolist() for name, e in errors.items()}
