"""What both tests of item fit start from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asymdif._model.family import Family
from asymdif._model.quadrature import finer, grid
from asymdif._solver.structure import Solution
from asymdif._types import Floats

_CELLS_PER_PASS = 400_000
LEAST_CHANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Curves:
    """A fitted model on its grid. Arrays run over classes, nodes and items, in that order."""

    solution: Solution
    family: Family
    log_prior: Floats
    predictor: Floats
    chance: Floats

    @classmethod
    def of(cls, family: Family, solution: Solution) -> "Curves":
        fitted = solution.parameters
        nodes, log_weights = grid(family.trait, finer(solution.n_nodes))
        ability = fitted.location[:, None] + fitted.scale[:, None] * nodes
        z = np.stack([fitted.predictor(k, values) for k, values in enumerate(ability)])
        chance = np.clip(family.probability(z), LEAST_CHANCE, 1 - LEAST_CHANCE)
        return cls(solution, family, np.log(fitted.proportion)[:, None] + log_weights, z, chance)


def row_passes(n_rows: int, width: int) -> Iterator[slice]:
    step = max(64, _CELLS_PER_PASS // width)
    return (slice(first, first + step) for first in range(0, n_rows, step))
