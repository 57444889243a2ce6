"""What both tests of item fit start from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._inference.item_fit.bundles import Bundle, chances_by_effect
from asymdif._model.blocks import Block
from asymdif._model.family import Family
from asymdif._model.quadrature import finer
from asymdif._model.structure import Solution

_CELLS_PER_PASS = 400_000
_STEP = 1e-5
_LEAST_LOG_POSTERIOR = -150.0
LEAST_CHANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Curves:
    """A fitted model on its grid. Arrays run over classes, nodes, testlet effects and items."""

    solution: Solution
    family: Family
    log_prior: Floats
    ability: Floats
    bundles: list[Bundle]

    @classmethod
    def of(cls, family: Family, solution: Solution) -> "Curves":
        fitted, n_nodes = solution.parameters, finer(solution.n_nodes)
        ability = family.population.nodes(fitted, n_nodes)
        chance = chances_by_effect(family, fitted, ability, n_nodes)
        bundles = Bundle.all_of(family, chance.clip(LEAST_CHANCE, 1 - LEAST_CHANCE), n_nodes)
        log_prior = family.population.log_prior(fitted, n_nodes, None)[..., 0]
        return cls(solution, family, log_prior, ability, bundles)

    def item_parameters(self) -> Iterator[tuple[Block, Any, slice, Flags]]:
        """Each slice of a block that items have of their own, its classes, and who has it."""
        free = self.solution.structure.free()
        for block in free.layout.blocks:
            for part in free.layout.slices(block) if "item" in block.axes else ():
                for k, items in enumerate(np.atleast_2d(free[block.name][part])):
                    if items.any():
                        classes = slice(k, k + 1) if "class" in block.axes else slice(None)
                        yield block, part, classes, items

    def derivatives(self) -> list[tuple[Floats, slice]]:
        """Of each item's chances in each of its own parameters, with the classes that they move."""
        return [
            (self._derivative(block, part) * items, classes)
            for block, part, classes, items in self.item_parameters()
        ]

    def _derivative(self, block: Block, part: Any) -> Floats:
        fitted, n_nodes = self.solution.parameters, self.ability.shape[1]
        above, below = (
            chances_by_effect(self.family, fitted.moved(block, part, step), self.ability, n_nodes)
            for step in (_STEP, -_STEP)
        )
        return (above - below) / (2 * _STEP)

    def posterior(self, answers: Integers, known: Integers, covariates: Floats | None) -> Floats:
        """Classes by nodes by rows."""
        fitted, n_nodes = self.solution.parameters, self.ability.shape[1]
        log_prior = self.family.population.log_prior(fitted, n_nodes, covariates)
        joint = sum((each.loglik(answers) for each in self.bundles), log_prior)
        if known.max() >= 0:
            classes = np.arange(len(joint))[:, None, None]
            joint = np.where((known >= 0) & (known != classes), -np.inf, joint)
        posterior = np.exp(np.maximum(joint - joint.max(axis=(0, 1)), _LEAST_LOG_POSTERIOR))
        return posterior / posterior.sum(axis=(0, 1))


def row_passes(n_rows: int, width: int) -> Iterator[slice]:
    step = max(64, _CELLS_PER_PASS // width)
    return (slice(first, first + step) for first in range(0, n_rows, step))
