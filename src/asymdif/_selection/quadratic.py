"""The log-likelihood near one fit, as a quadratic in the effects with the rest following them."""

from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Floats
from asymdif._model.structure import Solution
from asymdif._selection.problem import Problem
from asymdif._solver.engine import NO_SHRINKAGE, Shrinkage

# Past these sizes the information matrix is dear or noisy, and its diagonal is used instead.
_MOST_PARAMETERS = 1200
_RESPONDENTS_PER_PARAMETER = 3
_SAMPLE_PER_PARAMETER = 400
_DAMPING = 0.05


@dataclass(frozen=True, eq=False)
class EffectQuadratic:
    """For every effect that is allowed, class by class."""

    information: Floats  # a matrix, or its diagonal alone
    gradient: Floats
    # Minus half the log determinant of the other parameters' information: their Laplace factor.
    log_volume: float

    @property
    def diagonal(self) -> Floats:
        return self.information if self.information.ndim == 1 else np.diag(self.information)

    def over(self, divisor: float) -> "EffectQuadratic":
        return EffectQuadratic(self.information / divisor, self.gradient / divisor, self.log_volume)

    def times(self, effects: Floats) -> Floats:
        diagonal = self.information.ndim == 1
        return self.information * effects if diagonal else self.information @ effects


def effect_quadratic(
    problem: Problem, solution: Solution, shrinkage: Shrinkage = NO_SHRINKAGE
) -> EffectQuadratic:
    """`shrinkage` is the prior that the other parameters were fitted under."""
    engine, values = problem.engine, solution.parameters
    allowed = problem.structure(values.n_classes, True).support
    model = engine.likelihood(values.n_classes, solution.n_nodes)
    stuck = solution.on_bound()
    gradient = model.evaluate(values.vector, single=engine.may_round())[1]
    gradient[stuck.vector & (values.vector != 0)] = 0
    others = solution.structure.free()
    others.vector[stuck.vector] = False
    others.effects[:] = False
    effects = values.with_vector(np.arange(len(gradient))).effects[allowed]
    rest = np.flatnonzero(others.vector)
    size, n = len(effects) + len(rest), len(effects)

    if size > min(_MOST_PARAMETERS, engine.patterns.n_respondents / _RESPONDENTS_PER_PARAMETER):
        cells = values.with_vector(model.complete_curvatures()).effects + _DAMPING
        # An item's own parameter is held by the other classes in which it has no effect.
        anchoring = cells * (~solution.structure.support | ~allowed)
        by_kind = anchoring.reshape(-1, values.n_classes, values.n_items)
        rivals = (by_kind.sum(axis=1, keepdims=True) - by_kind).reshape(cells.shape)
        curvature = cells * rivals / (cells + rivals)
        return EffectQuadratic(curvature[allowed], gradient[effects], 0.0)

    information = engine.score_products(
        model, np.concatenate([effects, rest]), sample_size=_SAMPLE_PER_PARAMETER * size
    )
    information.flat[:: size + 1] += _DAMPING
    of_rest, between = information[n:, n:], information[n:, :n]
    precision, centre = shrinkage.prior(values.layout)
    of_rest[np.diag_indices(len(rest))] += precision[rest]
    gradient[rest] -= (precision * (values.vector - centre))[rest]
    follow = np.linalg.solve(of_rest, between).T
    return EffectQuadratic(
        information[:n, :n] - follow @ between,
        gradient[effects] - follow @ gradient[rest],
        -0.5 * np.linalg.slogdet(of_rest)[1],
    )
