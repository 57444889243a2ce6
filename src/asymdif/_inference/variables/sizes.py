"""From a score test's linear estimate to an effect on the item's own curve, and to points.

One scoring step gets the difference in expected score right, but overstates the shift of a small
group on an easy or a hard item. So each side's shift is read back from its own expected score.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.variables.contrasts import Design
from asymdif._inference.variables.regression import by_cell
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._responses.responses import Responses
from asymdif._solver.posterior import Posterior

_N_NODES = 25
_SHIFTS = np.linspace(-5, 5, 51)  # of the threshold
_FLATTENING = 0.346  # of a logistic curve, per unit of variance in its logit (Zeger and others)
_SPREAD = np.sqrt(1.5) * np.array([-1, 0, 1])  # three equal masses with a variance of one


@dataclass(frozen=True, eq=False)
class Sizes:
    family: Family
    values: Parameters
    to_logits: float
    responses: Responses
    rows: Integers  # a sample
    posterior: Posterior  # of those rows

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
        steps, others = self.family.item_type, self.values.residual_loadings.values()
        z = self.values.predictor(0, self._grid[0]) - _SHIFTS[:, None, None]
        # An item's other latent variables flatten its curve.
        spread = np.sqrt(sum(own[0] ** 2 for own in others))
        points = steps.points if steps else np.arange(2.0)[:, None]
        offsets = _SPREAD if spread.any() else [0]
        chances = [self.family.items.chances(self.values, 0, z + each * spread) for each in offsets]
        return (np.mean(chances, axis=0) * points).sum(axis=2)

    def _masses(self, design: Design) -> Floats:
        """The weight of those who answered, by item, cell and node. Uncompared cells have none."""
        trait_of, nodes = self.values.layout.trait_of, self._grid[1]
        cells, n_cells = design.cells(self.rows).astype(np.int32) * _N_NODES, design.n_cells
        masses = np.empty((len(trait_of), n_cells * _N_NODES))
        for trait, items in enumerate(self.values.layout.trait_items):
            answered = self._answered[:, items]
            masses[items] = sum(
                by_cell(cells + own, masses.shape[1], answered) for own in nodes[..., trait]
            )
        return masses.reshape(-1, n_cells, _N_NODES) * design.compared[:, None] + 1e-100

    @cached_property
    def _answered(self) -> Floats:
        responses = self.responses
        return (responses.answers[self.rows] >= 0) * responses.row_weight[self.rows, None]

    def of(self, design: Design, contrasts: Floats, linear: Floats) -> tuple[Floats, Floats]:
        """Per item, for its contrast by cell: the ratio of the effect to its `linear` estimate,
        and the points that it costs those who are high on the contrast."""
        masses, middle = self._masses(design), len(_SHIFTS) // 2
        people = masses.sum(axis=2)
        mean = np.average(contrasts, 1, people)
        is_high = contrasts > mean[:, None]
        sides = np.stack([~is_high, is_high], axis=1) + 1e-100
        by_node, sizes = sides @ masses, (sides * people[:, None]).sum(axis=2)
        curves = by_node @ self._scores.T / sizes[..., None]
        rates = -np.gradient(curves, _SHIFTS, axis=2)[..., middle]
        apart = linear * np.diff((sides * (people * contrasts)[:, None]).sum(axis=2) / sizes)[:, 0]
        # The common curve lies between the sides', and nearer to the one that says more.
        shares = rates * sizes + 1e-12
        steps = apart[:, None] * shares[:, ::-1] * [-1, 1] / shares.sum(axis=1, keepdims=True)
        reached = curves[..., middle] - rates * steps
        ratios, points = np.ones(len(linear)), np.zeros(len(linear))
        for j in np.flatnonzero(np.abs(apart) > 1e-9):
            low, high = (np.interp(-reached[j, side], -curves[j, side], _SHIFTS) for side in (0, 1))
            ratios[j] = (high - low) / apart[j]
            # A line's effect is that of two sds, and its two sides lie a little closer than that.
            ends = (low + high + np.array([1, -1]) * ratios[j] * linear[j]) / 2
            points[j] = np.diff(np.interp(ends, _SHIFTS, curves[j, 1]))[0]
        # The common curve is a mixture of shifted ones, and so flatter than either side's own.
        # That is right to first order, so past about 1.3 logits it is not carried further.
        spread = np.average((contrasts - mean[:, None]) ** 2, 1, people)
        mixed = _FLATTENING * spread * (ratios * linear * self.to_logits) ** 2
        return ratios * np.sqrt(1 + mixed.clip(max=0.15)), points
