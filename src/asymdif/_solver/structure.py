"""Which parameters of a model are free, and what fitting it reached."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from asymdif._model import parameters as limits
from asymdif._model.parameters import Parameters
from asymdif._types import Flags


@dataclass(frozen=True, eq=False)
class Structure:
    support: Flags  # classes by items: the shifts that may be non-zero
    reference_scale: float | None  # None if it is free
    slopes: bool = False
    sign: int = 0  # 1 or -1 if shifts must have that sign

    @property
    def n_classes(self) -> int:
        return self.support.shape[0]

    @property
    def n_parameters(self) -> int:
        n_classes, n_items = self.support.shape
        return (
            n_items * (1 + self.slopes)
            + int(np.count_nonzero(self.support))
            + 3 * (n_classes - 1)
            + (self.reference_scale is None)
        )

    def with_support(self, support: Flags) -> "Structure":
        return Structure(support, self.reference_scale, self.slopes, self.sign)

    def with_scale(self, reference_scale: float | None) -> "Structure":
        return Structure(self.support, reference_scale, self.slopes, self.sign)

    def bounds(self) -> tuple[Parameters, Parameters]:
        """The lower and upper bounds, which are equal where a parameter is fixed."""
        both = _bounds_without_shifts(*self.support.shape, self.reference_scale, self.slopes).copy()
        if self.sign <= 0:
            both.shift[0][self.support] = -limits.SHIFT_BOUND
        if self.sign >= 0:
            both.shift[1][self.support] = limits.SHIFT_BOUND
        return both.holding(both.vector[0]), both.holding(both.vector[1])

    def free(self) -> Parameters:
        lower, upper = self.bounds()
        return lower.holding(lower.vector < upper.vector)


@cache
def _bounds_without_shifts(
    n_classes: int, n_items: int, reference_scale: float | None, slopes: bool
) -> Parameters:
    one = Parameters.zeros(n_items, n_classes)
    both = one.holding(np.stack([one.vector, one.vector]))
    sides = np.array([[-1.0], [1.0]])
    both.threshold[:] = sides * limits.THRESHOLD_BOUND
    both.slope[:] = sides * limits.SLOPE_BOUND if slopes else 1.0
    both.location[:, 1:] = sides * limits.LOCATION_BOUND
    both.log_scale[:] = np.log(limits.SCALE_BOUNDS)[:, None]
    if reference_scale is not None:
        both.log_scale[:, 0] = np.log(reference_scale)
    both.logit[:, 1:] = sides * limits.LOGIT_BOUND
    return both


@dataclass(frozen=True, eq=False)
class Solution:
    structure: Structure
    parameters: Parameters
    loglik: float  # of the answers and any known labels together
    penalty: float
    converged: bool
    n_iterations: int
    n_nodes: int

    @property
    def objective(self) -> float:
        return self.penalty - self.loglik

    def on_bound(self) -> Parameters:
        """Flags for the free parameters that ended on a bound."""
        lower, upper = self.structure.bounds()
        x = self.parameters.vector
        near = np.minimum(x - lower.vector, upper.vector - x) < 1e-6
        return self.parameters.holding(near & (lower.vector < upper.vector))
