"""From a score test's linear estimate to an effect on the item's own curve, and to points.

One scoring step gets the difference in expected score right, but overstates the shift of a small
group on an easy or a hard item. So each side's shift is read back from its own expected score.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._solver.posterior import Posterior

_N_NODES = 25
_SHIFTS = np.linspace(-5, 5, 41)  # of the threshold
_SPREAD = np.sqrt(1.5) * np.array([-1, 0, 1])  # three equal masses with a variance of one


@dataclass(frozen=True, eq=False)
class Sizes:
    family: Family
    values: Parameters
    posterior: Posterior  # of a sample of rows
    answers: Integers
    weight: Floats

    @cached_property
    def _grid(self) -> tuple[Floats, Integers]:
        """Nodes by traits; and the nodes that stand for each row, by point, row and trait."""
        points = self.posterior.traits + _SPREAD[:, None, None] * self.posterior.errors
        low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
        nearest = (points - low) / (high - low + 1e-9) * (_N_NODES - 1)
        return np.linspace(low, high, _N_NODES), nearest.round().astype(np.int8)

    @cached_property
    def _scores(self) -> Floats:
        """The expected points, by shift, node and item."""
        steps, tables = self.family.item_type, []
        points = steps.points if steps else np.arange(2.0)[:, None]
        for shift in _SHIFTS:
            moved = self.values.copy()
            moved.threshold[:] += shift
            tables.append((self.family.chances(moved, self._grid[0][None])[0] * points).sum(axis=1))
        return np.array(tables)

    def of(self, j: int, contrast: Floats, linear: float) -> tuple[float, float]:
        """The ratio of the effect to its `linear` estimate, and the points that it costs those who
        are high on the contrast. That is NaN in rows that are not compared."""
        rows = np.flatnonzero((self.answers[:, j] >= 0) & ~np.isnan(contrast))
        weight, contrast = self.weight[rows], contrast[rows]
        nodes = self._grid[1][:, rows, self.values.layout.trait_of[j]]
        if not len(rows) or np.ptp(contrast) == 0 or linear == 0:
            return 1.0, 0.0
        is_high, middle = contrast > np.average(contrast, weights=weight), len(_SHIFTS) // 2
        sides = weight * ~is_high, weight * is_high
        masses = [np.bincount(nodes.ravel(), np.tile(w, len(nodes)), _N_NODES) for w in sides]
        curves = [self._scores[..., j] @ mass / mass.sum() for mass in masses]
        rates = np.array([-np.gradient(curve, _SHIFTS)[middle] for curve in curves])
        # The common curve lies between the sides', and nearer to the one that says more.
        shares = rates * [side.sum() for side in sides] + 1e-12
        apart = linear * np.diff([np.average(contrast, weights=side) for side in sides])[0]
        steps = apart * np.array([-shares[1], shares[0]]) / shares.sum()
        low, high = (
            np.interp(rate * step - curve[middle], -curve, _SHIFTS)
            for curve, rate, step in zip(curves, rates, steps, strict=True)
        )
        ratio = float((high - low) / apart)
        # A line's effect is that of two sds, and its two sides lie a little closer than that.
        ends = np.interp((low + high + np.array([-1, 1]) * ratio * linear) / 2, _SHIFTS, curves[1])
        return ratio, float(ends[0] - ends[1])
