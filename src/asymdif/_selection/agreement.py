"""Which flagged items hold across the best solutions that the search met."""

import numpy as np

from asymdif._base.arrays import Flags
from asymdif._model.structure import Solution
from asymdif._solver.engine import Engine

# BIC points within which another seed might well have ended. The more effects a model has, the
# further apart its optima lie.
_CLOSE, _CLOSE_PER_EFFECT = 6.0, 0.5
# A solution that adds an item, drops one, or trades one for another is the same optimum.
_NEIGHBOURING = 2


def holding_items(engine: Engine, ends: list[Solution], reported: Solution) -> Flags | None:
    """Per item: whether every other optimum that is nearly as good flags it. None without any.

    `ends` are those of the stepwise search, best first.
    """
    window = max(_CLOSE, _CLOSE_PER_EFFECT * np.count_nonzero(ends[0].structure.support))
    limit = engine.bic(ends[0]) + window * engine.design_effect
    close = np.array([_flagged(end) for end in ends if engine.bic(end) < limit])
    from_reported = (close != _flagged(reported)).sum(axis=1)
    # Pooling may have flagged other items than the end that it came from, which is no rival.
    from_origin = (close != close[from_reported.argmin()]).sum(axis=1)
    others = close[np.minimum(from_reported, from_origin) > _NEIGHBOURING]
    return np.logical_and.reduce(others) if len(others) else None


def _flagged(solution: Solution) -> Flags:
    return solution.parameters.effects.any(axis=0)
