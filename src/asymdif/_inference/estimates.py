"""The quantities that the tables report, as functions of the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asymdif._inference.uncertainty import Uncertainty
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._model.quadrature import grid
from asymdif._types import Floats

_EFFECT_NODES = 128


class _ExpectedAnswers:
    """Each class's expected share of right answers to each item, with or without its shifts.

    It is linear around one point, which is all that the delta method asks of it.
    """

    def __init__(self, family: Family, parameters: Parameters, shifted: bool) -> None:
        self._shifted = shifted
        self._level, self._tilt = self._lines(parameters)
        nodes, log_weights = grid(family.trait, _EFFECT_NODES)
        weights, step = np.exp(log_weights), 1e-6
        z = self._level[..., None] + self._tilt[..., None] * nodes
        chance = family.probability(z)
        density = (family.probability(z + step) - chance) / step
        self._value = (chance * weights).sum(axis=-1)
        self._by_level = (density * weights).sum(axis=-1)
        self._by_tilt = (density * (weights * nodes)).sum(axis=-1)

    def _lines(self, parameters: Parameters) -> tuple[Floats, Floats]:
        slope = parameters.slope[..., None, :]
        distance = parameters.location[..., None] - parameters.shift * self._shifted
        level = slope * distance - parameters.threshold[..., None, :]
        return level, slope * parameters.scale[..., None]

    def __call__(self, parameters: Parameters) -> Floats:
        level, tilt = self._lines(parameters)
        moved = self._by_level * (level - self._level) + self._by_tilt * (tilt - self._tilt)
        return self._value + moved


class Quantities:
    """Everything reported of a model, with its classes in the given order."""

    def __init__(self, family: Family, parameters: Parameters, order: Sequence[int]) -> None:
        self._family, self._order = family, order
        restated = parameters.reordered(order, family.slopes)
        self._actual = _ExpectedAnswers(family, restated, shifted=True)
        self._unbiased = _ExpectedAnswers(family, restated, shifted=False)

    def __call__(self, parameters: Parameters) -> dict[str, Floats]:
        stated, trait = (
            parameters.reordered(self._order, self._family.slopes),
            self._family.distribution,
        )
        actual, unbiased = self._actual(stated), self._unbiased(stated)
        score, unbiased_score = actual.sum(axis=-1), unbiased.sum(axis=-1)
        return {
            "difficulty": stated.difficulty,
            "slope": stated.slope,
            "intercept": -stated.threshold,
            "shift": stated.shift,
            "probability_difference": actual - unbiased,
            "proportion": stated.proportion,
            "location": stated.location,
            "scale": stated.scale,
            "mean": stated.location + trait.mean * stated.scale,
            "sd": trait.sd * stated.scale,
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
