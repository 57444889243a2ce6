"""Look for DIF between known groups.

The question is whether the items on which they differ also go together within each group. If they
do, the groups differ on a trait, and only the owner knows whether the test is meant to measure it.
"""

from dataclasses import dataclass, replace

import numpy as np

from asymdif._audit.criteria import CRITERIA
from asymdif._audit.findings import (
    ANCHORS,
    SHARED_TRAIT,
    Finding,
    Inquiry,
    Outcome,
    Rival,
    Selected,
    Weighing,
    judged,
)
from asymdif._base.arrays import Flags
from asymdif._model.effects import Styles
from asymdif._model.extra_traits import MOST_EXTRA_TRAITS, ExtraImpact
from asymdif._responses.responses import Responses
from asymdif._rivals.models import Fitter, Model, best
from asymdif._rivals.shapes import best_shapes, richest
from asymdif._rivals.testlets import shared_scores
from asymdif._rivals.traits import with_traits
from asymdif._selection.dimensions import MOST_ITEMS_FOR_RESIDUALS
from asymdif._selection.multiplicity import least_gain

# A score statistic that takes abilities as known understates. It only prompts another search.
_DISCOUNT = 0.7


@dataclass(frozen=True, eq=False)
class _Claim:
    """That the groups differ on one item."""

    margin: float  # in BIC, of the model with all of its effects over the best one without
    lacks_anchors: bool
    shares_a_trait: bool


_TRAIT: Rival[_Claim] = Rival(lambda claim: Weighing(not claim.shares_a_trait), *SHARED_TRAIT)
_RIVALS: tuple[Rival[_Claim], ...] = (
    _TRAIT,
    Rival(lambda claim: Weighing(not claim.lacks_anchors), *ANCHORS),
    Rival(
        lambda claim: Weighing(claim.margin > CRITERIA.close, claim.margin < -CRITERIA.close),
        "a model without that DIF fits about as well",
        "More respondents would settle it.",
        "the shapes of the item curves explain it",
    ),
)


def compare_groups(inquiry: Inquiry) -> None:
    fitter, fair = inquiry.fitter, inquiry.reported.model
    family = replace(fair.family, styles=Styles()) if fair.family.n_steps else fair.family
    if inquiry.settings.anchors:
        # Against named anchors most items may shift, which only the lasso's path finds.
        choice = inquiry.search(family, selection="stepwise").choose(fair.n_classes)
    else:
        choice = inquiry.search(family).sketch(fair.n_classes)
    first = fitter.model(family, choice.solution)
    found = alone = _tested(inquiry, first)
    if alone.model.flagged.any() and inquiry.extra_traits != 0:
        found = _beside_traits(inquiry, alone)
    model, nothing = found.model, np.zeros_like(found.model.support)
    inquiry.weighed += [alone.model, model]
    shared = np.flatnonzero(alone.model.flagged & ~model.flagged)
    if shared.size:
        inquiry.findings.append(Finding(shared, Outcome.IN_QUESTION, _TRAIT, alone.model))
    if not model.flagged.any():
        inquiry.reported = replace(found, model=best(model, fair))
        return
    nested = fitter.refit(model, support=nothing)
    without = best(fair, nested if fitter.is_dear(nested) else best_shapes(fitter, nested))
    inquiry.weighed.append(without)
    margin, adrift = without.bic - model.bic, inquiry.unanchored(model)
    together = _go_together(fitter, model) & (inquiry.extra_traits != 0)
    items = np.flatnonzero(model.flagged)
    fates = [judged(_Claim(margin, adrift[j], together[j]), _RIVALS) for j in items]
    for fate in dict.fromkeys(fates):
        inquiry.findings.append(Finding(items[[each == fate for each in fates]], *fate, model))
    inquiry.reported = Selected(without) if fates[0][0] is Outcome.EXPLAINED else found


def _tested(inquiry: Inquiry, model: Model) -> Selected:
    """The effects that are beyond chance and matter, under the richest curves: a group's effect
    could otherwise gain by mending a curve that is wrong for everybody."""
    fitter = inquiry.fitter
    if not model.flagged.any():
        return Selected(best_shapes(fitter, model) if model.family.styles else model)
    found = inquiry.selected(model)
    model = found.model
    families = richest(model.family), replace(model.family, slopes=True), model.family
    family = next(each for each in families if each.fewest_items <= len(fitter.item_names))
    rich = fitter.refit(model, family)
    support = inquiry.search(family).beyond_chance(rich.solution).structure.support
    if not np.array_equal(support, model.support):
        found = replace(found, model=fitter.refit(model, support=support))
    return inquiry.material(found)


def _beside_traits(inquiry: Inquiry, alone: Selected) -> Selected:
    """With the groups differing on further traits, if that explains some effects as well."""
    fitter, n_items = inquiry.fitter, len(inquiry.fitter.item_names)
    sloped = fitter.refit(alone.model, replace(alone.model.family, slopes=True))
    most = inquiry.extra_traits or MOST_EXTRA_TRAITS
    model = with_traits(fitter, sloped, most, CRITERIA.least_gain_of_trait(n_items))
    if model is sloped:
        return alone
    impact = replace(model.family, extra_impact=ExtraImpact(model.n_extra_traits))
    starts = model.support, np.zeros_like(model.support)
    moved = inquiry.stepwise(best(*(fitter.refit(model, impact, support=each) for each in starts)))
    inquiry.weighed += [model, moved]
    explains_some = (alone.model.flagged & ~moved.flagged).any()
    return (
        _tested(inquiry, moved)
        if explains_some and moved.bic < model.bic + CRITERIA.close
        else alone
    )


def _go_together(fitter: Fitter, model: Model) -> Flags:
    """Items that one group finds harder, or easier, and that share what the model leaves out or has
    only found: a run of items, or a trait beyond those that it could hold."""
    together = np.zeros_like(model.flagged)
    sides = [np.flatnonzero(side * row > 0) for row in model.values.shift for side in (1, -1)]
    sets = [items for items in sides if len(items) >= CRITERIA.fewest_items]
    for run in (each.items for each in model.family.all_testlets if not each.declared):
        for side in sides:
            if 2 * len(own := np.intersect1d(side, run)) > max(len(run), 2):
                together[own] = True
    if not sets or len(fitter.item_names) > MOST_ITEMS_FOR_RESIDUALS:
        return together
    scores, variances = shared_scores(fitter, model, model.values.slope)
    for items in sets:
        pairs = np.triu_indices(len(items), 1)
        score, variance = (each[np.ix_(items, items)][pairs].sum() for each in (scores, variances))
        spread = (
            np.sqrt(max(score, 0) / (variance + 1e-9)) * np.abs(model.values.slope[items]).mean()
        )
        clear = score**2 > least_gain(len(sets)) * variance * fitter.design_effect
        together[items] |= clear and spread * model.to_logits > CRITERIA.least_shift
    return together


def odd_in_reference(fitter: Fitter, model: Model) -> Flags:
    """Per item without effects: whether a score test asks for one in the reference group.

    It would take an effect in every other group to state, and with many groups BIC will not pay.
    """
    values = model.values
    likelihood = fitter.engine(model.family).likelihood(values, model.solution.n_nodes)
    shape = -1, model.n_classes, values.n_items
    score = values.with_vector(likelihood.evaluate(values.vector)[1]).effects.reshape(shape)
    curvature = values.with_vector(likelihood.complete_curvatures()).effects.reshape(shape)
    own, total = curvature[:, 0], curvature.sum(axis=1) + 1e-9
    bar = _DISCOUNT * least_gain(score.size) * fitter.design_effect
    return ~model.flagged & (score[:, 0] ** 2 > bar * (own * (1 - own / total) + 1e-9)).any(axis=0)


def with_reference(responses: Responses, group: int) -> Responses:
    """With this group and the first in each other's places."""
    assert responses.known is not None
    order = np.arange(len(responses.group_labels), dtype=np.int32)
    order[[0, group]] = group, 0
    labels = tuple(responses.group_labels[k] for k in order)
    known = np.where(responses.known < 0, responses.known, order[responses.known])
    return replace(responses, known=known, group_labels=labels)
