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

    def cumulant(self, order: int, patterns: Integers) -> Floats:
        """Of the residual that somebody of like ability would have, by pattern, kind and item."""
        table = np.empty((len(patterns), len(KINDS), len(self.items)))
        for place, band in enumerate(self.band):
            table[:, :, place] = self.cumulants[order - 2, :, place].T[band[patterns]]
        return table


def residuals_of(engine: Engine, solution: Solution, items_at_once: int) -> Iterator[Residuals]:
    values, patterns = solution.parameters, engine.patterns
    model, layout = engine.likelihood(values, solution.n_nodes), values.layout
    model.evaluate(values.vector, False)
    moments = engine.trait_moments(model, values)[1]
    ranked = np.argsort(moments[..., 0].T, kind="stable")
    for first in range(0, layout.n_items, items_at_once):
        items = np.arange(first, min(first + items_at_once, layout.n_items))
        columns = np.concatenate([layout.indices(name)[items] for name in ("threshold", "slope")])
        scores = engine.scores(model, columns).T.reshape(len(KINDS), len(items), -1)
        band = np.full((len(items), len(patterns)), -1, np.int8)
        cumulants = np.zeros((3, len(KINDS), len(items), _MOST_BANDS + 1))
        for place, j in enumerate(items):
            trait = layout.trait_of[j]
            rows = ranked[trait][(patterns.answers[:, j] >= 0)[ranked[trait]]]
            weight = patterns.weight[rows]
            others = np.delete(moments[rows, :, :2], trait, axis=1).reshape(len(rows), -1)
            basis = np.vstack([np.ones(len(rows)), moments[rows, trait].T, others.T])
            own = _apart(scores[:, place, rows], basis, weight)
            scores[:, place, rows] = own
            band[place, rows], cumulants[:, :, place] = _by_band(own, weight)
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


def _by_band(residuals: Floats, weight: Floats) -> tuple[Integers, Floats]:
    """For rows in the order of ability."""
    total = weight.sum()
    count = int(np.clip(total // _ANSWERS_PER_BAND, 1, _MOST_BANDS))
    band = (count * (weight.cumsum() - weight / 2) / total).astype(int)
    sizes = np.bincount(band, weight, _MOST_BANDS + 1) + 1e-300
    squares = residuals * residuals
    second, third, fourth = (
        np.array([np.bincount(band, weight * each, len(sizes)) / sizes for each in power])
        for power in (squares, squares * residuals, squares * squares)
    )
    return band, np.array([second, third, fourth - 3 * second**2])
