"""The quantities that the tables report, as functions of the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asymdif._base.arrays import Floats
from asymdif._inference.uncertainty import Uncertainty
from asymdif._model.blocks import Block
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters

SCORE_QUANTITIES = ("expected_score", "score_gap", "impact_gap", "dif_gap")  # per class
_EFFECT_NODES = 128
_STEP = 1e-6


class _ExpectedScores:
    """Each class's expected score on each item, with or without its effects.

    It is linear around one point, which is all that the delta method asks of it.
    """

    def __init__(self, family: Family, centre: Parameters, with_effects: bool) -> None:
        self._family, self._centre, self._with_effects = family, centre, with_effects
        self._value = self._exact(centre)

    def _exact(self, values: Parameters) -> Floats:
        values = values.copy()
        values.effects[:] *= self._with_effects
        ability, log_weights = self._family.population.grid(values, _EFFECT_NODES)
        return np.exp(log_weights) @ self._family.expected_scores(values, ability)

    @cached_property
    def _derivatives(self) -> dict[Block, Floats]:
        """An item in a class depends on one value of each block, so a block can move as a whole."""
        return {
            block: (self._exact(self._centre.moved(block, _STEP)) - self._value) / _STEP
            for block in self._centre.layout.blocks
            if not block.held
        }

    def __call__(self, values: Parameters) -> Floats:
        change = values.with_vector(values.vector - self._centre.vector)
        total = np.broadcast_to(self._value, change.vector.shape[:-1] + self._value.shape)
        if change.vector.any():
            for block, derivative in self._derivatives.items():
                total = total + derivative * values.layout.by_cell(block, change[block.name])
        return total


class Quantities:
    """Everything reported of a model, with its classes in the given order."""

    def __init__(self, family: Family, parameters: Parameters, order: Sequence[int]) -> None:
        self._quantities, self._order = family.quantities, order
        restated = parameters.reordered(order)
        self._actual = _ExpectedScores(family, restated, with_effects=True)
        self._unbiased = _ExpectedScores(family, restated, with_effects=False)

    def __call__(self, parameters: Parameters) -> dict[str, Floats]:
        stated = parameters.reordered(self._order)
        actual, unbiased = self._actual(stated), self._unbiased(stated)
        score, unbiased_score = actual.sum(axis=-1), unbiased.sum(axis=-1)
        return {
            **{quantity.name: quantity.value(stated) for quantity in self._quantities},
            "intercept": -stated.threshold,
            "shift": stated.shift,
            "probability_difference": actual - unbiased,
            "expected_score": score,
            "score_gap": score - score[..., :1],
            "impact_gap": unbiased_score - unbiased_score[..., :1],
            "dif_gap": score - unbiased_score,
        }


@dataclass(frozen=True, eq=False)
class Estimates:
    """Values and standard errors by name; class is the first axis wherever there is one."""

    values: dict[str, Floats]
    errors: dict[str, Floats]

    @classmethod
    def of(
        cls, family: Family, parameters: Parameters, order: Sequence[int], uncertainty: Uncertainty
    ) -> "Estimates":
        quantities = Quantities(family, parameters, order)
        return cls(quantities(parameters), uncertainty.standard_errors(parameters, quantities))
