"""The log-likelihood near one fit, as a quadratic in the shifts with the rest following them."""

from dataclasses import dataclass

import numpy as np

from asymdif._selection.problem import Problem
from asymdif._solver.engine import NO_SHRINKAGE, Shrinkage
from asymdif._solver.structure import Solution
from asymdif._types import Floats

# Past these sizes the information matrix is dear or noisy, and its diagonal is used instead.
_MOST_PARAMETERS = 1200
_RESPONDENTS_PER_PARAMETER = 3
_SAMPLE_PER_PARAMETER = 400
_DAMPING = 0.05


@dataclass(frozen=True, eq=False)
class ShiftQuadratic:
    """For every shift that is allowed, class by class."""

    information: Floats  # a matrix, or its diagonal alone
    gradient: Floats
    # Minus half the log determinant of the other parameters' information: their Laplace factor.
    log_volume: float

    @property
    def diagonal(self) -> Floats:
        return self.information if self.information.ndim == 1 else np.diag(self.information)

    def times(self, shifts: Floats) -> Floats:
        diagonal = self.information.ndim == 1
        return self.information * shifts if diagonal else self.information @ shifts


def shift_quadratic(
    problem: Problem, solution: Solution, shrinkage: Shrinkage = NO_SHRINKAGE
) -> ShiftQuadratic:
    """`shrinkage` is the prior that the other parameters were fitted under."""
    engine, values = problem.engine, solution.parameters
    allowed = problem.structure(values.n_classes, True).support
    model = engine.likelihood(values.n_classes, solution.n_nodes)
    stuck = solution.on_bound()
    gradient = model.evaluate(values.vector)[1]
    gradient[stuck.vector & (values.vector != 0)] = 0
    others = solution.structure.free()
    others.vector[stuck.vector] = False
    others.shift[:] = False
    shifts = values.holding(np.arange(len(gradient))).shift[allowed]
    rest = np.flatnonzero(others.vector)
    size, n = len(shifts) + len(rest), len(shifts)

    if size > min(_MOST_PARAMETERS, engine.patterns.n_respondents / _RESPONDENTS_PER_PARAMETER):
        cells = model.cell_information() * values.slope**2 + _DAMPING
        # A difficulty is held by the other classes in which the item has no shift.
        holding = cells * (~solution.structure.support | ~allowed)
        rivals = holding.sum(axis=0) - holding
        curvature = cells * rivals / (cells + rivals)
        return ShiftQuadratic(curvature[allowed], gradient[shifts], 0.0)

    information = engine.score_products(
        model, np.concatenate([shifts, rest]), sample_size=_SAMPLE_PER_PARAMETER * size
    )
    information.flat[:: size + 1] += _DAMPING
    of_rest, between = information[n:, n:], information[n:, :n]
    if shrinkage.precision is not None and shrinkage.centre is not None:
        precision = shrinkage.precision.vector[rest]
        of_rest[np.diag_indices(len(rest))] += precision
        gradient[rest] -= precision * (values.vector - shrinkage.centre.vector)[rest]
    follow = np.linalg.solve(of_rest, between).T
    return ShiftQuadratic(
        information[:n, :n] - follow @ between,
        gradient[shifts] - follow @ gradient[rest],
        -0.5 * np.linalg.slogdet(of_rest)[1],
    )
