"""The quantities that the tables report, as functions of the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from asymdif._base.arrays import Floats
from asymdif._inference.uncertainty import Uncertainty
from asymdif._inference.wald import wald_interval
from asymdif._model.blocks import Block
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._selection.records import Draws

SCORE_QUANTITIES = ("expected_score", "score_gap", "impact_gap", "dif_gap")  # per class
_IN_POINTS = ["score_difference", "unsigned_score_difference"]
_EFFECT_NODES = 128
_STEP = 1e-6
_MOST_DRAWS = 500


def expected_scores(family: Family, values: Parameters, with_effects: bool = True) -> Floats:
    """Classes by nodes by items, times the nodes' weights."""
    values = values.copy()
    values.effects[:] *= with_effects
    ability, log_weights = family.population.marginals(values, _EFFECT_NODES)
    if family.item_type and family.item_type.marks:
        scores = (family.chances(values, ability) * family.item_type.points).sum(axis=-2)
    else:
        scores = family.expected_scores(values, ability)
    return np.exp(log_weights)[:, None] * scores


def _item_scores(family: Family, values: Parameters) -> Floats:
    """Classes by items, three times: with the effects, without, and their unsigned difference."""
    actual = expected_scores(family, values)
    unbiased = expected_scores(family, values, False) if values.effects.any() else actual
    return np.array([actual, unbiased, np.abs(actual - unbiased)]).sum(axis=2)


class _LinearisedScores:
    """`_item_scores` made linear around one point, which is all that the delta method asks."""

    def __init__(self, family: Family, centre: Parameters) -> None:
        self._exact, self._centre = partial(_item_scores, family), centre
        self._value = self._exact(centre)

    @cached_property
    def _derivatives(self) -> list[tuple[Block, Any, Floats]]:
        """An item in a class depends on one value of each slice, so a slice can move as a whole."""
        centre = self._centre
        return [
            (block, part, (self._exact(centre.moved(block, part, _STEP)) - self._value) / _STEP)
            for block in centre.layout.blocks
            # Against another reference class, even held slopes can take on its ratios.
            if not block.held or centre.layout.bends_slopes
            for part in centre.layout.slices(block)
        ]

    def __call__(self, values: Parameters) -> Floats:
        change = values.with_vector(values.vector - self._centre.vector)
        total = np.broadcast_to(self._value, change.vector.shape[:-1] + self._value.shape)
        if change.vector.any():
            for block, part, derivative in self._derivatives:
                moved = values.layout.by_cell(block, change[block.name][part])
                total = total + derivative * moved[..., None, :, :]
        return np.moveaxis(total, -3, 0)


def effect_names(family: Family) -> list[str]:
    """The estimates in the table of DIF."""
    ratio = ["slope_ratio"] * bool(family.dif_type)
    return ["shift", *ratio, "probability_difference", *_IN_POINTS * _has_points(family)]


def _has_points(family: Family) -> bool:
    """Otherwise both sizes in points would only repeat the difference in probability."""
    return bool(family.item_type or family.dif_type)


class Quantities:
    """Everything reported of a model, with its classes in the given order."""

    def __init__(self, family: Family, parameters: Parameters, order: Sequence[int]) -> None:
        self._family, self._order, self._centre = family, order, parameters.reordered(order)
        self._scores = _LinearisedScores(family, self._centre)

    def __call__(self, parameters: Parameters) -> dict[str, Floats]:
        family, stated = self._family, parameters.reordered(self._order)
        actual, unbiased, unsigned = self._scores(stated)
        score, unbiased_score = actual.sum(axis=-1), unbiased.sum(axis=-1)
        worth = family.item_type.points[-1] if family.item_type else 1
        quantities = {
            **{quantity.name: quantity.value(stated) for quantity in family.quantities},
            "intercept": -stated.threshold,
            "shift": stated.shift,
            "probability_difference": (actual - unbiased) / worth,
            "expected_score": score,
            "score_gap": score - score[..., :1],
            "impact_gap": unbiased_score - unbiased_score[..., :1],
            "dif_gap": score - unbiased_score,
        }
        if family.dif_type:
            quantities["slope_ratio"] = np.exp(-stated["stretch"])
        if _has_points(family):
            unsigned = unsigned * self._centre.affected
            quantities |= dict(zip(_IN_POINTS, (actual - unbiased, unsigned), strict=True))
        return quantities


@dataclass(frozen=True, eq=False)
class Estimates:
    """Values and standard errors by name; class is the first axis wherever there is one."""

    values: dict[str, Floats]
    errors: dict[str, Floats]
    limits: dict[str, Floats] = field(default_factory=dict)  # lower and upper, from any draws

    def interval(self, name: str, scale: str = "linear") -> tuple[Floats, Floats]:
        if name in self.limits:
            return self.limits[name][0], self.limits[name][1]
        return wald_interval(scale, self.values[name], self.errors[name])

    @property
    def in_points(self) -> str:
        """The name of what its effects add to each class's expected score on each item."""
        return _IN_POINTS[0] if _IN_POINTS[0] in self.values else "probability_difference"

    @property
    def points(self) -> tuple[Floats, Floats]:
        """That, and its error."""
        return self.values[self.in_points], self.errors[self.in_points]

    @property
    def unsigned_points(self) -> tuple[Floats, Floats]:
        """The same where crossing curves do not cancel."""
        if _IN_POINTS[1] in self.values:
            return self.values[_IN_POINTS[1]], self.errors[_IN_POINTS[1]]
        return np.abs(self.points[0]), self.points[1]

    @classmethod
    def of(
        cls, family: Family, parameters: Parameters, order: Sequence[int], uncertainty: Uncertainty
    ) -> "Estimates":
        quantities = Quantities(family, parameters, order)
        return cls(quantities(parameters), uncertainty.standard_errors(parameters, quantities))

    def with_limits(self, family: Family, draws: Draws, order: Sequence[int]) -> "Estimates":
        """Central intervals among the draws, which reach the estimates at least."""
        each = [Quantities(family, draw, order)(draw) for draw in draws.at_most(_MOST_DRAWS)]
        limits = {}
        for name, value in self.values.items():
            lower, upper = np.quantile(
                [one[name] for one in each], [0.025, 0.975], 0, method="weibull"
            )
            both = np.array([np.minimum(lower, value), np.maximum(upper, value)])
            limits[name] = np.where(np.isnan(self.errors[name]), np.nan, both)
        return replace(self, limits=limits)
