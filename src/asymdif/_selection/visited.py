"""Where the chains of a stepwise search have been, so that none repeats another's work."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Flags
from asymdif._model.structure import Solution
from asymdif._selection.problem import same_model, structure_key

# One structure can have several optima. A refit is taken to reach a known one if no class has to
# change its share by more than this.
_SAME_SHARE = 0.08


@dataclass(eq=False)
class _Visit:
    solution: Solution
    n_failed: int = 0  # of the stages of moves that were tried from here
    successor: Solution | None = None


class Visited:
    """It changes only between rounds, so threads all see the same."""

    def __init__(self, bic: Callable[[Solution], float]) -> None:
        self._bic = bic
        self._visits: dict[tuple[object, ...], list[_Visit]] = defaultdict(list)

    def _visit(self, solution: Solution) -> _Visit:
        visits = self._visits[structure_key(solution.structure)]
        for visit in visits:
            if same_model(visit.solution, solution):
                return visit
        visits.append(_Visit(solution))
        return visits[-1]

    def enter(self, solution: Solution) -> int:
        """How many stages of moves from this solution have failed."""
        return self._visit(solution).n_failed

    def leave(self, solution: Solution, successor: Solution | None) -> None:
        """Note the better solution that a stage of moves found, or that it found none."""
        visit = self._visit(solution)
        visit.n_failed += successor is None
        visit.successor = successor or visit.successor

    def followed(self, solution: Solution) -> Solution:
        """The furthest that any chain has gone from this solution."""
        while (after := self._visit(solution).successor) and self._bic(after) < self._bic(solution):
            solution = after
        return solution

    def find(self, origin: Solution, support: Flags) -> Solution | None:
        """What a refit of the origin with this support would reach, if a chain has been there."""
        key, values = structure_key(origin.structure.with_support(support)), origin.parameters
        for visit in self._visits.get(key, ()):
            known = visit.solution.parameters
            if (
                np.array_equal(visit.solution.structure.support, support)
                and np.abs(known.proportion - values.proportion).max() < _SAME_SHARE
                and (known.effects * values.effects >= 0).all()
            ):
                return visit.solution
        return None
