"""Sets of items that are independent of each other given class and ability.

A bundle is a testlet, or all the items outside testlets. Within one, answers are independent once
its effect is given too, so each bundle's effect is integrated on its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._model.quadrature import effect_grid

_LEAST_LOG_SHARE = -150.0  # keeps denormal numbers out


def chances_by_effect(family: Family, values: Parameters, ability: Floats, n_nodes: int) -> Floats:
    """Classes by abilities by values of a testlet's effect by items, beside a grid of `n_nodes`.

    It is the chance of a right answer, or with more categories, of each on an axis before items.
    """
    classes = np.arange(values.n_classes)[:, None, None]
    z = values.predictor(classes, ability[:, :, None])
    if family.testlets:
        z = z + effect_grid(n_nodes)[0][:, None] * family.testlets.spread(values, classes)
    at = family.items.chances if family.n_steps else family.items.expected_score
    return at(values, classes, z)


@dataclass(frozen=True, eq=False)
class Bundle:
    items: Integers
    weights: Floats  # of its effect's values; outside testlets there is one
    chance: Floats  # classes by abilities by those values by any categories by its items

    @classmethod
    def all_of(cls, family: Family, chance: Floats, n_nodes: int) -> list["Bundle"]:
        """From the result of `chances_by_effect`."""
        if family.testlets is None:
            return [cls(np.arange(chance.shape[-1]), np.ones(1), chance)]
        owner, bundles = np.array(family.testlets.testlet_of), []
        for testlet in np.unique(owner):
            items = np.flatnonzero(owner == testlet)
            weights = effect_grid(n_nodes)[1] if testlet >= 0 else np.ones(1)
            bundles.append(cls(items, weights, chance[:, :, : len(weights), ..., items]))
        return bundles

    @property
    def is_testlet(self) -> bool:
        return len(self.weights) > 1

    def own(self, table: Floats) -> Floats:
        """Its part of an array that is shaped like the result of `chances_by_effect`."""
        return table[:, :, : len(self.weights), ..., self.items]

    def loglik(self, answers: Integers) -> Floats:
        """Of each row's answers to its items: classes by abilities by rows."""
        if not self.is_testlet:
            return self._logs_of(answers[:, self.items])[:, :, 0]
        joint, peak, place = self._by_pattern(answers)
        return (np.log(joint.sum(axis=2)) + peak)[..., place]

    def with_effect(self, posterior: Floats, answers: Integers) -> Floats:
        """A posterior as classes by abilities by rows, with an axis for the effect before rows."""
        if not self.is_testlet:
            return posterior[:, :, None]
        joint, _, place = self._by_pattern(answers)
        return posterior[:, :, None] * (joint / joint.sum(axis=2, keepdims=True))[..., place]

    @cached_property
    def by_category(self) -> Floats:
        return self.chance if self.chance.ndim == 5 else np.stack([1 - self.chance, self.chance], 3)

    @cached_property
    def _logs(self) -> Floats:
        return np.log(self.by_category).reshape(self.by_category[..., 0, 0].size, -1)

    def _logs_of(self, own_answers: Integers) -> Floats:
        categories = range(self.by_category.shape[3])
        given = np.concatenate([own_answers == y for y in categories], axis=1).astype(float)
        return (self._logs @ given.T).reshape(*self.chance.shape[:3], -1)

    def _by_pattern(self, answers: Integers) -> tuple[Floats, Floats, Integers]:
        """P(effect, pattern) over exp(peak), that peak, and each row's place among the patterns."""
        patterns, place = np.unique(answers[:, self.items], axis=0, return_inverse=True)
        logs = self._logs_of(patterns) + np.log(self.weights)[:, None]
        peak = logs.max(axis=2)
        return np.exp(np.maximum(logs - peak[:, :, None], _LEAST_LOG_SHARE)), peak, place.ravel()
