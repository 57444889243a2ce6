"""Which flagged items hold across the best solutions that the search met."""

import numpy as np

from asymdif._base.arrays import Flags
from asymdif._model.structure import Solution
from asymdif._selection.neighbourhood import Neighbourhood
from asymdif._selection.problem import Candidate, Problem
from asymdif._selection.stepwise import refit_support

# BIC points within which another seed might well have ended. The more effects a model has, the
# further apart its optima lie.
_CLOSE, _CLOSE_PER_EFFECT = 6.0, 0.5
# A solution that adds an item, drops one, or trades one for another is the same optimum.
_NEIGHBOURING = 2
_MOST_REFITS = 3


def close_optima(problem: Problem, ends: list[Candidate]) -> list[Solution]:
    """The best of the stepwise search's ends, and the optima that are nearly as good."""
    best, engine = ends[0].solution, problem.engine
    support, optima = best.structure.support, [end.solution for end in ends]
    window = max(_CLOSE, _CLOSE_PER_EFFECT * np.count_nonzero(support)) * engine.design_effect
    limit = engine.bic(best) + window
    if support.any():
        # The same classes with other anchors are no end, since a chain leaps from them to the best.
        leaps = [
            leap.support
            for leap in Neighbourhood(problem, best).leaps()
            if leap.change < 2 * window
            and np.count_nonzero(leap.support != support) > _NEIGHBOURING
        ]
        optima += [refit_support(problem, best, leap, limit) for leap in leaps[:_MOST_REFITS]]
    return [optimum for optimum in optima if engine.bic(optimum) < limit]


def holding_items(optima: list[Solution], reported: Solution) -> Flags | None:
    """Per item: whether every optimum but the reported one flags it. None if there is no other."""
    close = np.array([_flagged(optimum) for optimum in optima])
    from_reported = (close != _flagged(reported)).sum(axis=1)
    # Pooling may have flagged other items than the end that it came from, which is no rival.
    from_origin = (close != close[from_reported.argmin()]).sum(axis=1)
    others = close[np.minimum(from_reported, from_origin) > _NEIGHBOURING]
    return np.logical_and.reduce(others) if len(others) else None


def _flagged(solution: Solution) -> Flags:
    return solution.parameters.effects.any(axis=0)
