"""What both tests of item fit start from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Flags, Floats
from asymdif._model.blocks import Block
from asymdif._model.family import Family
from asymdif._model.quadrature import finer
from asymdif._model.structure import Solution

_CELLS_PER_PASS = 400_000
_STEP = 1e-5
LEAST_CHANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Curves:
    """A fitted model on its grid. Arrays run over classes, nodes and items, in that order."""

    solution: Solution
    family: Family
    log_prior: Floats
    ability: Floats
    chance: Floats

    @classmethod
    def of(cls, family: Family, solution: Solution) -> "Curves":
        fitted = solution.parameters
        ability, log_weights = family.population.grid(fitted, finer(solution.n_nodes))
        chance = np.clip(family.expected_scores(fitted, ability), LEAST_CHANCE, 1 - LEAST_CHANCE)
        log_prior = np.log(fitted.proportion)[:, None] + log_weights
        return cls(solution, family, log_prior, ability, chance)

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
        above, below = (
            self.family.expected_scores(self.solution.parameters.moved(block, step), self.ability)
            for step in (_STEP, -_STEP)
        )
        return (above - below) / (2 * _STEP)


def row_passes(n_rows: int, width: int) -> Iterator[slice]:
    step = max(64, _CELLS_PER_PASS // width)
    return (slice(first, first + step) for first in range(0, n_rows, step))
