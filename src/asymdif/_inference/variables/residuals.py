"""What each answer says of its item's level and slope, apart from anything that ability explains.

If a variable changes only the distribution of the traits, it changes the chance of a pattern by a
factor that is a smooth function of the pattern's posterior. So a score from which the posterior
moments have been regressed out has a mean of zero in every group, however much impact there is.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._model.structure import Solution
from asymdif._solver.engine import Engine

KINDS = LEVEL, SLOPE = 0, 1
_ANSWERS_PER_BAND, _MOST_BANDS = 150, 10


@dataclass(frozen=True, eq=False)
class Residuals:
    """Of some items. A positive one says that the item is harder, or that its slope is lower."""

    items: Integers
    values: Floats  # kinds by items by patterns; zero where there is no answer
    band: Integers  # items by patterns: of ability, or -1 where there is no answer
    cumulants: Floats  # the second to fourth, by kind, item and band; and then a band of zeros

    def of(self, patterns: Integers) -> Floats:
        """By pattern, kind and item."""
        return np.ascontiguousarray(self.values.take(patterns, axis=2).transpose(2, 0, 1))

    def cumulant(self, order: int, patterns: Integers) -> Floats:
        """Of the residual that somebody of like ability would have, by pattern, kind and item."""
        table = np.empty((len(patterns), len(KINDS), len(self.items)))
        for place, band in enumerate(self.band[:, patterns]):
            table[:, :, place] = self.cumulants[order - 2, :, place].T.take(band, axis=0)
        return table


def residuals_of(engine: Engine, solution: Solution, items_at_once: int) -> Iterator[Residuals]:
    values, patterns = solution.parameters, engine.patterns
    model, layout = engine.likelihood(values, solution.n_nodes), values.layout
    model.evaluate(values.vector, False)
    # A row of ones, and then four for each trait, of which the first two are low.
    moments = engine.trait_moments(model, values)[1].reshape(len(patterns), -1).T
    moments = np.vstack([np.ones(len(patterns)), moments])
    is_low, ranked = np.arange(len(moments)) % 4 != 3, np.argsort(moments[1::4], kind="stable")
    is_low[4::4] = False
    for first in range(0, layout.n_items, items_at_once):
        items = np.arange(first, min(first + items_at_once, layout.n_items))
        columns = np.concatenate([layout.indices(name)[items] for name in ("threshold", "slope")])
        scores = engine.scores(model, columns).T.copy().reshape(len(KINDS), len(items), -1)
        band = np.full((len(items), len(patterns)), -1, np.int8)
        cumulants = np.zeros((3, len(KINDS), len(items), _MOST_BANDS + 1))
        for place, j in enumerate(items):
            trait, answered = layout.trait_of[j], patterns.answers[:, j] >= 0
            rows = slice(None) if answered.all() else np.flatnonzero(answered)
            own = (np.arange(len(moments)) - 1) // 4 == trait
            basis = moments[:, rows] if layout.n_traits == 1 else moments[own | is_low][:, rows]
            scores[:, place, rows] = _apart(scores[:, place, rows], basis, patterns.weight[rows])
            in_order = ranked[trait][answered[ranked[trait]]]
            band[place, in_order] = _bands(patterns.weight[in_order])
            stated = scores[:, place, rows], band[place, rows], patterns.weight[rows]
            cumulants[:, :, place] = _cumulants(*stated)
        yield Residuals(items, scores, band, cumulants)


def _apart(scores: Floats, basis: Floats, weight: Floats) -> Floats:
    """The slope's is also apart from the level's, and scaled so that its effect is the root mean
    square of what it does to the predictor."""
    weighted = basis * weight
    follow, _, rank, _ = np.linalg.lstsq(weighted @ basis.T, weighted @ scores.T, rcond=1e-12)
    level, slope = scores - follow.T @ basis
    if len(weight) <= rank + len(KINDS):
        return np.zeros_like(scores)
    total = weight @ level**2 + 1e-300
    slope = level * (weight @ (level * slope)) / total - slope
    return np.array([level, slope * np.sqrt(total / (weight @ slope**2 + 1e-9 * total))])


def _bands(weight: Floats) -> Integers:
    """For rows in the order of ability."""
    count = int(np.clip(weight.sum() // _ANSWERS_PER_BAND, 1, _MOST_BANDS))
    return ((weight.cumsum() - weight / 2) * (count / weight.sum())).astype(np.int8)


def _cumulants(residuals: Floats, band: Integers, weight: Floats) -> Floats:
    band, power, moments = band.astype(np.intp), residuals * weight, []
    sizes = np.bincount(band, weight, _MOST_BANDS + 1) + 1e-300
    for _ in range(3):
        power *= residuals
        moments.append([np.bincount(band, each, len(sizes)) / sizes for each in power])
    second, third, fourth = np.array(moments)
    return np.array([second, third, fourth - 3 * second**2])
