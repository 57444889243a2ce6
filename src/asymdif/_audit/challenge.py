"""Set a model with more classes or shifts against everything duller that could explain them."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from asymdif._base.arrays import Flags, Integers
from asymdif._rivals.arena import Arena, Contender
from asymdif._rivals.runs import with_testlets
from asymdif._rivals.shapes import RICHEST, best_shapes

CLOSE = 4.0  # BIC points within which two models are about as good
FEWEST_ITEMS = 3  # one item's shift is only a bend in its curve, and two items are just a pair
_LEAST_SHARE, _LEAST_SIZE = 0.02, 30  # below these, a latent class is a handful of odd rows
_LONGEST_SKILL = 20  # items; the cost of a shared effect grows with their answer patterns
_ADJACENT = 0.75  # items are a run if they fill this share of their span
# A real class makes its items go together. A shared effect on them then recovers a third or more
# of its gain, and a few percent where the class was only mending their curves.
_LEAST_SHARED_GAIN = 0.15
# In standard deviations of what a class's further parameters would gain on a testlet by chance.
_BEYOND_CHANCE, _WITHIN_CHANCE = 2.7, 1.65


class Outcome(Enum):
    STANDS = auto()
    # Explained:
    NO_GAIN = auto()
    CURVES = auto()
    TESTLET = auto()
    # In doubt:
    CLOSE_CALL = auto()
    CLASS_OR_TESTLET = auto()
    CLASS_OR_SKILL = auto()
    NO_ANCHORS = auto()
    TINY = auto()

    @property
    def in_doubt(self) -> bool:
        return self.value >= Outcome.CLOSE_CALL.value


@dataclass(eq=False)
class Challenge:
    """`standing` is the best account so far, and `model` claims to improve on it."""

    arena: Arena
    standing: Contender
    model: Contender
    n_groups: int
    outcome: Outcome = Outcome.STANDS
    rivals: list[Contender] = field(default_factory=list)  # those with no shifts beyond standing's
    richest: list[Contender] = field(default_factory=list)  # without and with the model's claim
    skill: Contender | None = None  # a second skill on the same items, where they are not a run

    @property
    def items(self) -> Integers:
        """Those that the model newly accuses."""
        return np.flatnonzero(self.model.flagged & ~self.standing.flagged)

    def run(self) -> "Challenge":
        self.outcome = self._judged()
        return self

    def _judged(self) -> Outcome:
        arena, model, standing = self.arena, self.model, self.standing
        if not model.flagged.any():
            return Outcome.STANDS if model.bic < standing.bic - CLOSE else Outcome.NO_GAIN
        nested = standing
        if standing.family != model.family:
            nested = arena.refit(standing, model.family)
        self.rivals.append(best_shapes(arena, nested))
        if model.n_classes > standing.n_classes and not standing.flagged.any():
            nothing = np.zeros_like(model.solution.structure.support)
            self.rivals.append(
                best_shapes(arena, arena.refit(model, model.family, support=nothing))
            )
        margin = min(rival.bic for rival in self.rivals) - model.bic
        if margin < -CLOSE:
            return Outcome.NO_GAIN
        richest = replace(RICHEST, testlets=model.family.testlets)
        if richest.fewest_items <= arena.patterns.n_items:
            self.richest = [arena.refit(each, richest) for each in (nested, model)]
            if (rich_margin := self.richest[0].bic - self.richest[1].bic) < -CLOSE:
                return Outcome.CURVES
            margin = min(margin, rich_margin + CLOSE)
        latent = model.n_classes > self.n_groups
        if latent and (other := self._other_dependence(nested)) is not None:
            return other
        if margin < CLOSE:
            return Outcome.CLOSE_CALL
        if 2 * model.solution.structure.support.sum(axis=1).max() > arena.patterns.n_items:
            return Outcome.NO_ANCHORS
        smallest = model.solution.parameters.proportion[self.n_groups :].min(initial=1.0)
        if latent and smallest < max(_LEAST_SHARE, _LEAST_SIZE / arena.patterns.n_respondents):
            return Outcome.TINY
        return Outcome.STANDS

    def _other_dependence(self, nested: Contender) -> Outcome | None:
        """Whether the accused items go together at all, and for a duller reason than a class."""
        model, items = self.model, self.items
        if len(items) == 1:
            return Outcome.CURVES
        testlets = [self.standing] if self.standing.family.testlets != model.family.testlets else []
        is_run = len(items) > 0 and len(items) >= _ADJACENT * (np.ptp(items) + 1)
        if len(items) and (shared := self._with_shared_effect(nested, is_run)) is not None:
            if self._is_free(items) and _gain(shared, nested) < _LEAST_SHARED_GAIN * _gain(
                model, nested
            ):
                return Outcome.CURVES
            if is_run or len(items) < FEWEST_ITEMS:
                testlets.append(shared)
            else:
                self.skill = shared
        self.rivals += [each for each in testlets if each is not self.standing]
        lead = min((self._lead_over(each) for each in testlets), default=math.inf)
        if lead < _WITHIN_CHANCE or 0 < len(items) < FEWEST_ITEMS:
            return Outcome.TESTLET
        if lead < _BEYOND_CHANCE:
            return Outcome.CLASS_OR_TESTLET
        if self.skill is not None and self._lead_over(self.skill) < 0:
            return Outcome.CLASS_OR_SKILL
        return None

    def _is_free(self, items: Integers) -> bool:
        """An item has one effect at most, so a new one that took it from a testlet is hampered."""
        testlets = self.model.family.testlets
        return testlets is None or bool((np.array(testlets.testlet_of)[items] < 0).all())

    def _with_shared_effect(self, nested: Contender, is_run: bool) -> Contender | None:
        items, values = self.items, self.model.solution.parameters
        if is_run:
            sets = [np.arange(items[0], items[-1] + 1)]
        else:
            effects = (values.effects * values.slope)[:, items]
            largest = effects[np.abs(effects).argmax(axis=0), np.arange(len(items))]
            sets = [items[largest > 0], items[largest < 0]]
        declared: Flags = np.zeros(values.n_items, bool)
        for each in self.model.family.testlets.members if self.model.family.testlets else ():
            declared[list(each.items)] = each.declared
        sets = [each[~declared[each]] for each in sets]
        kept = [tuple(each.tolist()) for each in sets if 1 < len(each) <= _LONGEST_SKILL]
        if not kept or sum(map(len, kept)) < len(items) / 2:
            return None
        return self.arena.refit(nested, with_testlets(self.arena, self.model.family, kept))

    def _lead_over(self, rival: Contender) -> float:
        """BIC favours a testlet on the same items even where a class is true, since one sd is
        cheaper than a shift per item. So ask whether the class fits better than chance allows."""
        model = self.model
        if model.bic < rival.bic - CLOSE:
            return math.inf
        extra = model.solution.structure.n_parameters - rival.solution.structure.n_parameters
        extra = max(extra, 1)
        return (_gain(model, rival) / self.arena.design_effect - extra) / math.sqrt(2 * extra)


def _gain(larger: Contender, smaller: Contender) -> float:
    return 2 * (larger.solution.loglik - smaller.solution.loglik)
