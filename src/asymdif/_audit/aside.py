"""Test the items that screening set aside, since gross DIF can make an item look flawed.

Each is regressed on the ability that the other items measure, with and without a curve of its own
for one class. That asks nothing of the item: it may be flat, or fall.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from asymdif._audit.criteria import CRITERIA
from asymdif._base.arrays import Flags, Floats, Integers, Label
from asymdif._responses.responses import Responses
from asymdif._responses.screening import Flaw
from asymdif._results.analysis import Analysis
from asymdif._selection.multiplicity import least_gain

# The other checks find columns that are no items of their own.
TESTED_CHECKS = ("unrelated", "reversed", "scale", "key")
_FEWEST_IN_CLASS = 10
_BANDS = 3  # of a number
_RIDGE = 0.01  # keeps the coefficients finite where a class answers all alike
_MOST_STEPS, _TOLERANCE = 30, 1e-4


class Result(Enum):
    UNTESTED = auto()
    ALIKE = auto()
    DIFFERS = auto()


@dataclass(frozen=True)
class Aside:
    flaw: Flaw
    result: Result

    @property
    def is_settled(self) -> bool:
        return self.result is Result.ALIKE or (self.result is Result.UNTESTED and self.flaw.plain)


def tested_aside(
    given: Responses, analysis: Analysis, has_classes: bool, design_effect: float
) -> list[Aside]:
    """`has_classes` says whether the analysis has groups or classes that an item could favour."""
    flaws = [flaw for flaw in analysis.flaws if flaw.set_aside]
    tested = [flaw.item for flaw in flaws if flaw.check in TESTED_CHECKS]
    results = {}
    if tested and (partitions := list(_partitions(analysis, has_classes))):
        results = dict(_results(given, analysis, tested, partitions, design_effect))
    return [Aside(flaw, results.get(flaw.item, Result.UNTESTED)) for flaw in flaws]


def _partitions(analysis: Analysis, has_classes: bool) -> Iterator[Floats | Flags]:
    """Each as rows by the classes, groups or bands that people fall into."""
    if has_classes:
        yield analysis.posterior(analysis.selected).probabilities
    for variable in analysis.responses.variables:
        banded = variable.banded(analysis.responses.frequency, _BANDS)
        yield banded.cells[:, None] == np.arange(len(banded.labels))


def _results(
    given: Responses,
    analysis: Analysis,
    items: list[Label | None],
    partitions: list[Floats | Flags],
    design_effect: float,
) -> Iterator[tuple[Label | None, Result]]:
    posterior, weight = analysis.posterior(analysis.selected), analysis.responses.row_weight
    ability = posterior.ability - np.average(posterior.ability, weights=weight)
    ability /= max(np.sqrt(np.average(ability**2, weights=weight)), 1e-9)
    for item in items:
        answers = given.answers[:, given.item_names.index(item)]
        rows = np.flatnonzero((answers >= 0) & (weight > 0))
        membership = []
        for own in (each[rows].T for each in partitions):
            large = own[own @ given.frequency[rows] >= _FEWEST_IN_CLASS]
            # With two classes, each against the rest is one comparison.
            membership += list(large[int(len(large) <= 2) :])
        if not membership:
            yield item, Result.UNTESTED
            continue
        bar = design_effect * least_gain(len(items) * len(membership), freedom=2)
        high = _high_answers(answers[rows], weight[rows])
        differs = _differs(high, ability[rows], membership, weight[rows], bar)
        yield item, Result.DIFFERS if differs else Result.ALIKE


def _high_answers(answers: Integers, weight: Floats) -> Floats:
    """An ordered item is cut as evenly as its steps allow."""
    up_to = np.bincount(answers, weight, 2).cumsum()
    return (answers > np.abs(up_to[:-1] - up_to[-1] / 2).argmin()).astype(float)


def _differs(
    high: Floats, ability: Floats, membership: list[Floats], weight: Floats, bar: float
) -> bool:
    curve = np.array([np.ones_like(ability), ability, ability**2])
    shared, _ = _logistic(high, curve, weight)
    for member in membership:
        deviance, coefficients = _logistic(high, np.vstack([curve, member * curve[:2]]), weight)
        size = np.sqrt(np.average((coefficients[-2:] @ curve[:2]) ** 2, weights=member * weight))
        if shared - deviance > bar and size >= CRITERIA.least_shift:
            return True
    return False


def _logistic(outcome: Floats, terms: Floats, weight: Floats) -> tuple[float, Floats]:
    """The deviance and the coefficients, by Newton's method with its steps kept short."""
    coefficients, ridge = np.zeros(len(terms)), _RIDGE * np.eye(len(terms))
    for _ in range(_MOST_STEPS):
        chance = (1 + np.tanh(coefficients @ terms / 2)) / 2
        information = (terms * (weight * chance * (1 - chance))) @ terms.T + ridge
        score = terms @ (weight * (outcome - chance)) - ridge @ coefficients
        step = np.linalg.solve(information, score)
        coefficients += step / max(1.0, np.abs(step).max())
        if step @ score < _TOLERANCE:
            break
    logit = coefficients @ terms
    return 2 * float(weight @ (np.logaddexp(0, logit) - outcome * logit)), coefficients
