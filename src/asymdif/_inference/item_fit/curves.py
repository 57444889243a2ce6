"""What both tests of item fit start from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Flags, Floats
from asymdif._inference.item_fit.bundles import Bundle, chances_by_effect
from asymdif._model.blocks import Block
from asymdif._model.family import Family
from asymdif._model.quadrature import finer
from asymdif._model.structure import Solution

_CELLS_PER_PASS = 400_000
_STEP = 1e-5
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
        ability, log_weights = family.population.grid(fitted, n_nodes)
        chance = chances_by_effect(family, fitted, ability, n_nodes)
        bundles = Bundle.all_of(family, chance.clip(LEAST_CHANCE, 1 - LEAST_CHANCE), n_nodes)
        log_prior = np.log(fitted.proportion)[:, None] + log_weights
        return cls(solution, family, log_prior, ability, bundles)

    def item_parameters(self) -> Iterator[tuple[Block, slice, Flags]]:
        """Each kind of parameter that items have of their own, its classes, and who has it."""
        free = self.solution.structure.free()
        for block in free.layout.blocks:
            if "item" in block.axes:
                for k, items in enumerate(np.atleast_2d(free[block.name])):
                    if items.any():
                        yield (
                            block,
                            slice(k, k + 1) if "class" in block.axes else slice(None),
                            items,
                        )

    def derivative(self, block: Block) -> Floats:
        """Of each item's chance, in its own value of the block."""
        fitted, n_nodes = self.solution.parameters, self.ability.shape[1]
        above, below = (
            chances_by_effect(self.family, fitted.moved(block, step), self.ability, n_nodes)
            for step in (_STEP, -_STEP)
        )
        return (above - below) / (2 * _STEP)


def row_passes(n_rows: int, width: int) -> Iterator[slice]:
    step = max(64, _CELLS_PER_PASS // width)
    return (slice(first, first + step) for first in range(0, n_rows, step))
