"""Look for DIF in a class that nobody recorded.

Under the richest curves, normal traits are added for as long as the answers show a further
dimension. Each is then a claim that its items work differently for a class, and is set against its
rivals. Only a claim that is left is fitted as a class, beside the traits that remain.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from asymdif._audit.criteria import CRITERIA
from asymdif._audit.dimensions import Dimension, dimensions_of
from asymdif._audit.findings import (
    NO_ANCHORS,
    Finding,
    Inquiry,
    Outcome,
    Rival,
    Selected,
    Weighing,
    judged,
)
from asymdif._base.arrays import Flags, Integers
from asymdif._base.progress import Progress
from asymdif._model.extra_traits import MOST_EXTRA_TRAITS
from asymdif._model.item_sets import Testlets
from asymdif._rivals.classes import answer_at_random, with_a_fair_class_more
from asymdif._rivals.models import Model, best, translated, with_a_class_more, with_classes
from asymdif._rivals.shapes import best_shapes, richest
from asymdif._rivals.testlets import best_curves_and_testlets, declared_only
from asymdif._rivals.traits import (
    with_strongest_traits,
    with_traits,
    without_traits,
)
from asymdif._selection.multiplicity import heavy_class_cost

_NODES_OF_A_TRAIT = 4
_LARGEST_START = 3.0  # of a shift, on the link's scale
_FIRST_SHARES = (0.05, 0.45)  # between which a class starts


@dataclass(frozen=True, eq=False)
class _OfDimension:
    dimension: Dimension
    may_be_trait: bool  # as far as the owner allows
    # Among which the chance of a false accusation is shared:
    n_traits: int
    n_runs: int


def _against_pair(claim: _OfDimension) -> Weighing:
    """Two items are just a pair only if the others show nothing, even taken together."""
    n_items, chance = len(claim.dimension.items), claim.dimension.chance_of_rest
    return Weighing(n_items >= CRITERIA.fewest_items, n_items < 2 or chance > CRITERIA.accusing)


def _against_testlet(claim: _OfDimension) -> Weighing:
    """Adjacent items are taken to share a passage unless people plainly fall into two kinds."""
    chance = claim.dimension.shape.chance_if_trait * claim.n_runs
    applies = claim.may_be_trait and claim.dimension.is_run
    falls = not applies or chance <= CRITERIA.accusing_against_presumption
    return Weighing(falls, chance > CRITERIA.doubting_a_testlet)


def _against_trait(claim: _OfDimension) -> Weighing:
    if claim.dimension.is_run or not claim.may_be_trait:
        return Weighing(True)
    shape, denseness = claim.dimension.shape, np.exp(-max(claim.dimension.sparsity, 0))
    odds_against = CRITERIA.accusing / CRITERIA.accusing_against_presumption - 1
    level = CRITERIA.accusing / (1 + odds_against * denseness) / claim.n_traits
    clearing = np.interp(
        denseness, [0, 1], [CRITERIA.clearing, CRITERIA.clearing_against_presumption]
    )
    # Where both are unlikely, as for a skewed trait, the likelier one is taken.
    falls = shape.chance_if_trait <= min(level, shape.chance_if_class)
    return Weighing(falls, bool(shape.chance_if_class <= clearing))


_OF_DIMENSIONS: tuple[Rival[_OfDimension], ...] = (
    Rival(
        _against_pair,
        "too few of the items that share it are sure to tell a class from two alike items",
        "More respondents would settle it.",
        "too few items share it to make a class",
    ),
    Rival(
        _against_testlet,
        "a testlet explains those items about as well",
        "If they share a passage or a figure, declare it in testlets.",
        "a testlet explains it",
    ),
    Rival(
        _against_trait,
        "a second trait on those items explains them about as well",
        "Read the items for content that they share. If the test means to measure it, declare "
        "them in scales; if it has no such trait, say so with extra_traits=0.",
        "people lie along it as on a normal trait, and not in two kinds",
    ),
)


@dataclass(frozen=True, eq=False)
class _OfClass:
    inquiry: Inquiry
    model: Model
    before: Model  # the best account so far
    has_faced_a_trait: bool

    @property
    def _n_more(self) -> int:
        return (
            self.model.solution.structure.n_parameters - self.before.solution.structure.n_parameters
        )

    @property
    def margin(self) -> float:
        engine = self.inquiry.fitter.engine(self.model.family)
        heavy = heavy_class_cost(engine, self.model.solution, self._n_more)
        return self.before.bic - self.model.bic - heavy

    @property
    def replaces_testlets(self) -> bool:
        return not set(self.before.family.all_testlets) <= set(self.model.family.all_testlets)

    @property
    def replaces_something(self) -> bool:
        """Then BIC is no fair judge, since the account so far may hold the claim cheaply."""
        return self.replaces_testlets or self.model.n_extra_traits > 0

    @property
    def beats_testlets(self) -> bool:
        """BIC favours a testlet even where a class is true, since one sd is cheaper than a shift
        per item. So ask whether the class fits better than chance allows."""
        gain = max(self.inquiry.fitter.gain(self.model, self.before), 0)
        chance = chdtrc(max(self._n_more, 1), gain) * len(self.before.family.all_testlets)
        return self.margin > CRITERIA.close or chance <= CRITERIA.accusing_against_presumption

    @property
    def latent(self) -> Flags:
        """The latent classes that have effects, and the one that those are measured against."""
        classes = np.arange(self.model.n_classes)
        affected = self.model.values.affected.any(axis=1) | (classes == 0)
        return affected & (classes >= self.inquiry.n_groups)

    @property
    def is_sizeable(self) -> bool:
        smallest = self.model.values.proportion[self.latent].min(initial=1.0)
        people = smallest * self.inquiry.fitter.patterns.n_respondents
        return bool(smallest >= CRITERIA.least_share and people >= CRITERIA.least_size)

    @property
    def items(self) -> Integers:
        return np.flatnonzero(self.model.flagged & ~self.before.flagged)


_OF_CLASSES: tuple[Rival[_OfClass], ...] = (
    Rival(
        lambda claim: Weighing(not (answer_at_random(claim.model) & claim.latent).any(), True),
        doubt="",
        explanation="it comes from people who answer at random",
    ),
    Rival(
        lambda claim: Weighing(
            claim.has_faced_a_trait or not claim.replaces_testlets or claim.beats_testlets, True
        ),
        doubt="",
        explanation="a testlet explains it",
    ),
    Rival(
        lambda claim: Weighing(not claim.inquiry.unanchored(claim.model).any()),
        NO_ANCHORS,
        f"Name {CRITERIA.fewest_items} or more items that you trust as anchors. Also look for "
        "rows of guessing or giving up.",
    ),
    Rival(
        lambda claim: Weighing(claim.is_sizeable),
        "so few people may be a handful of odd rows rather than a group",
        "Look at those rows for guessing, copying or giving up.",
    ),
    Rival(
        lambda claim: Weighing(
            len(claim.items) >= CRITERIA.fewest_items
            and (claim.replaces_something or claim.margin > CRITERIA.close)
        ),
        "a model without that DIF fits about as well",
        "More respondents would settle it.",
    ),
)
_NO_ROOM: Rival[_OfClass] = Rival(
    lambda claim: Weighing(False), "no class was left to fit it with", "Allow more in n_classes."
)


def look_for_classes(inquiry: Inquiry, progress: Progress) -> Inquiry:
    """A fair class can pass for DIF, and DIF for a fair class. So where one is found, the search
    runs with it and without, and the better end counts."""
    start, fitter = inquiry.reported.model, inquiry.fitter
    progress.advance(1, "classes and further traits")

    def with_fair_classes() -> tuple[Model, list[Model], Inquiry | None]:
        fair, weighed = _with_fair_classes(inquiry, start)
        is_cheap = fair is not start and not fitter.is_dear(fair, _NODES_OF_A_TRAIT)
        return fair, weighed, _followed_up(inquiry, fair) if is_cheap else None

    plain, with_fair = fitter.workers.both(lambda: _followed_up(inquiry, start), with_fair_classes)
    fair, weighed, other = with_fair
    # Where traits beside those classes would be slow, they must already be ahead.
    if other is None and fair is not start and fair.bic < plain.reported.model.bic:
        progress.advance(0, "traits beside classes")
        other = _followed_up(inquiry, fair)
    progress.advance(1, "estimates")
    ends = [other, plain] if other else [plain]
    chosen = min(ends, key=lambda each: each.reported.model.bic)
    chosen.weighed = [*inquiry.weighed, *weighed, *(model for end in ends for model in end.weighed)]
    return chosen


def _followed_up(so_far: Inquiry, account: Model) -> Inquiry:
    inquiry = copy(so_far)
    inquiry.weighed = []
    inquiry.reported, inquiry.findings = replace(so_far.reported, model=account), [*so_far.findings]
    if inquiry.extra_traits == 0 and account.family.found_testlets:
        _try_in_place_of_testlets(inquiry)
    # A class beside the most traits that a model may have is weighed against one trait more.
    most: int | None = MOST_EXTRA_TRAITS + 1
    while most is not None:
        most = _examine(inquiry, _with_traits(inquiry, inquiry.reported.model, most))
    if (model := inquiry.reported.model).flagged.any() and model.n_extra_traits:
        # Every trait was there while the items were chosen. BIC says which the estimates need.
        inquiry.reported = replace(inquiry.reported, model=_with_best_traits(inquiry, model))
    return inquiry


def _with_traits(inquiry: Inquiry, model: Model, most: int) -> Model:
    """Under the richest curves, so that no dimension is only a misfit of theirs or of a bank."""
    fitter = inquiry.fitter
    rich = fitter.refit(model, richest(replace(model.family, fixed=None)))
    least_gain = CRITERIA.least_gain_of_trait(len(fitter.item_names))
    return with_traits(fitter, rich, most, least_gain)


def _try_in_place_of_testlets(inquiry: Inquiry) -> None:
    """Without traits, nothing else would show a class whose items are adjacent."""
    model = inquiry.reported.model
    bare = _with_traits(inquiry, inquiry.fitter.refit(model, declared_only(model.family)), 1)
    for claim in _judged_dimensions(inquiry, bare)[:1]:
        if claim.outcome is Outcome.STANDS:
            finding, found = _as_class(inquiry, inquiry.reported, claim, bare)
            if finding.outcome is Outcome.STANDS:
                inquiry.findings.append(finding)
                inquiry.reported = found


def _examine(inquiry: Inquiry, every: Model) -> int | None:
    """Judge the dimensions that `every` has beyond the reported model. If a class stands on one,
    any others must be judged again beside it: return how many traits that takes."""
    before = inquiry.reported
    waiting, plain = inquiry.fitter.workers.both(
        lambda: _judged_dimensions(inquiry, every),
        lambda: _with_best_traits(inquiry, every, before.model) if every.n_extra_traits else every,
    )
    inquiry.fullest = every if every.n_extra_traits else inquiry.fullest
    inquiry.weighed += [every, plain]
    while waiting:
        claim, is_first = waiting.pop(0), _all_explained(inquiry.findings)
        if claim.outcome is Outcome.IN_QUESTION and not is_first:
            claim = _beside_others(claim)
        elif claim.outcome is not Outcome.EXPLAINED:
            claim, found = _as_class(inquiry, before, claim, every)
            in_view = (
                is_first and claim.outcome is Outcome.IN_QUESTION and found.model.flagged.any()
            )
            if in_view or claim.outcome is Outcome.STANDS:
                inquiry.reported = found
        inquiry.findings.append(claim)
        if claim.outcome is Outcome.STANDS and not _all_explained(waiting):
            return sum(bool(f.dimension and f.dimension.direction is not None) for f in waiting)
    if inquiry.reported is before and every.n_extra_traits:
        inquiry.reported = replace(before, model=plain)
    return None


def _all_explained(findings: list[Finding]) -> bool:
    return all(each.outcome is Outcome.EXPLAINED for each in findings)


def _beside_others(doubt: Finding) -> Finding:
    """Once the verdict rests on another finding, what looks more like a trait is taken as one."""
    assert doubt.dimension is not None
    if doubt.dimension.shape.chance_if_trait <= doubt.dimension.shape.chance_if_class:
        return doubt
    return replace(doubt, outcome=Outcome.EXPLAINED, rival=_OF_DIMENSIONS[-1])


def _plainer(inquiry: Inquiry, start: Model, most_traits: int = MOST_EXTRA_TRAITS) -> Model:
    """With the curves that BIC chose, and no more traits than the owner allows."""
    allowed = MOST_EXTRA_TRAITS if inquiry.extra_traits is None else inquiry.extra_traits
    start = with_strongest_traits(start, min(allowed, most_traits))
    chosen = inquiry.reported.model.family
    family = replace(start.family.shaped_like(replace(chosen, slopes=True)), fixed=chosen.fixed)
    return start.at(family, translated(start.values, start.family, family))


def _with_best_traits(inquiry: Inquiry, model: Model, without: Model | None = None) -> Model:
    """As many of the model's extra traits as BIC wants. The model `without` any may be at hand."""
    fitter, stated = inquiry.fitter, inquiry.extra_traits
    most = min(model.n_extra_traits, MOST_EXTRA_TRAITS if stated is None else stated)
    fits = [without] if without else []
    refit = partial(fitter.refit, to_beat=without.bic if without else np.inf)
    fits += fitter.workers.map(
        refit, [_plainer(inquiry, model, n) for n in range(len(fits), most + 1)]
    )
    # Without the traits, a testlet may do the same work for less.
    return best(
        *(
            each
            if each is without or fitter.is_dear(each)
            else best_curves_and_testlets(fitter, each)
            for each in dict.fromkeys([fits[0], best(*fits)])
        )
    )


def _with_fair_classes(inquiry: Inquiry, model: Model) -> tuple[Model, list[Model]]:
    """And the models that were weighed on the way."""
    weighed = []
    while model.n_classes < max(inquiry.settings.n_classes):
        more = with_a_fair_class_more(inquiry.fitter, model)
        weighed.append(more)
        if more.bic > model.bic - CRITERIA.close:
            break
        model = best_shapes(inquiry.fitter, more)
    return model, weighed


def _judged_dimensions(inquiry: Inquiry, model: Model) -> list[Finding]:
    """Those that stand come first, and otherwise those most like a class."""
    dimensions = dimensions_of(inquiry.fitter, model, inquiry.anchors)
    dimensions.sort(key=lambda each: (each.shape.chance_if_trait, -len(each.items)))
    sizeable = [each for each in dimensions if len(each.items) >= CRITERIA.fewest_items]
    n_sparse = sum(each.sparsity > 0 and not each.is_run for each in sizeable)
    counts = max(n_sparse, 1), max(sum(each.is_run for each in sizeable), 1)
    # Of more traits than the owner allows, the least like a class are the traits.
    traits = [each for each in dimensions[::-1] if each.direction is not None]
    surplus = traits[inquiry.extra_traits :] if inquiry.extra_traits is not None else []
    claims = (_OfDimension(each, each not in surplus, *counts) for each in dimensions)
    findings = (
        Finding(claim.dimension.items, *judged(claim, _OF_DIMENSIONS), dimension=claim.dimension)
        for claim in claims
    )
    return sorted(findings, key=lambda each: each.outcome.value)


def _as_class(
    inquiry: Inquiry, before: Selected, claim: Finding, every: Model
) -> tuple[Finding, Selected]:
    """Fit a class in place of the claim's dimension, and set it against a class's rivals."""
    dimension = claim.dimension
    assert dimension is not None
    if dimension.direction is None:
        kept = [each for each in every.family.all_testlets if each.items != tuple(dimension.items)]
        family = replace(every.family, testlets=Testlets.of(kept, inquiry.fitter.item_names))
        start = every.at(family, translated(every.values, every.family, family))
    else:
        start = without_traits(every, [dimension.direction])
    start, tries = _plainer(inquiry, start), []
    fair = ~start.values.affected.any(axis=1)
    fair[: max(inquiry.n_groups, 1)] = False
    if start.n_classes - fair.sum() < inquiry.most_classes:
        # A class that seemed to differ in ability alone may have been this very class.
        family = start.family if start.family.n_steps else replace(start.family, styles=None)
        fewer = start.at(family, with_classes(start.values, family, np.flatnonzero(~fair).tolist()))
        tries.append((fewer, True))
    if fair.any() and start.n_classes < inquiry.most_classes:
        # A search would give the fair classes effects too, so the dimension names the items.
        tries.append((start, False))
    if not tries:
        return replace(claim, outcome=Outcome.IN_QUESTION, rival=_NO_ROOM), before

    tried = inquiry.fitter.workers.map(partial(_tried, inquiry, dimension, every), tries)
    found = inquiry.material(min(tried, key=lambda each: each.model.bic))
    inquiry.weighed.append(found.model)
    has_faced_a_trait = inquiry.extra_traits != 0 or dimension.direction is None
    of_class = _OfClass(inquiry, found.model, before.model, has_faced_a_trait)
    outcome, rival = judged(of_class, _OF_CLASSES)
    if outcome is Outcome.STANDS or (outcome, claim.outcome) == (Outcome.IN_QUESTION,) * 2:
        outcome, rival = claim.outcome, claim.rival
    items = of_class.items
    # The search may have found that the dimension's other side is the one that differs.
    agrees = 2 * np.isin(items, dimension.items).sum() >= len(items)
    dimension = dimension if agrees else replace(dimension, items=items)
    items = items if outcome is Outcome.STANDS else np.union1d(items, dimension.items)
    return Finding(items, outcome, rival, found.model, dimension), found


def _tried(
    inquiry: Inquiry, dimension: Dimension, every: Model, task: tuple[Model, bool]
) -> Selected:
    start, is_searched = task
    model = _with_class(inquiry, start, dimension, every)
    return inquiry.selected(inquiry.stepwise(model)) if is_searched else Selected(model)


def _with_class(inquiry: Inquiry, model: Model, dimension: Dimension, every: Model) -> Model:
    """One class more, which is the smaller of two kinds of people on the dimension."""
    high = dimension.shape.share
    share = float(np.clip(min(high, 1 - high), *_FIRST_SHARES))
    apart = (1 if high < 0.5 else -1) / np.sqrt(share * (1 - share))
    start = with_a_class_more(model.values, model.family, share)
    loadings = dimension.loadings * every.to_logits / model.to_logits
    slopes = np.copysign(np.maximum(np.abs(start.slope), 0.2), start.slope)
    shifts = ((-apart * loadings).clip(-_LARGEST_START, _LARGEST_START) / slopes).clip(-2.5, 2.5)
    start.shift[-1, dimension.items] = shifts[dimension.items]
    start.locations[:, -1] += apart * dimension.common
    lead = start.layout.per_item(apart * dimension.common) - start.shift[-1]
    start.threshold[:] += share * start.slope * lead
    return inquiry.fitter.fit(model.family, start, model)
