"""Standard errors from the observed information, for any smooth function of the parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.survey import SurveyRows
from asymdif._kernels import Likelihood, complete_information
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution
from asymdif._solver.engine import Engine

MOST_PARAMETERS = 12_000
# Eigenvalues are those of the information scaled by the complete-data information, so each is
# the share of the information that survives not observing abilities and classes.
_SINGULAR = 1e-7
_CELLS_PER_PASS = 2_000_000
_COMPLEX_STEP = 1e-30
_DIFFERENCE_STEP = 1e-4
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The covariance of the free parameters is root' root. Along `blind`, there is no estimate."""

    free: Integers
    root: Floats
    blind: Floats
    singular: bool = False
    too_large: bool = False

    @classmethod
    def among(cls, draws: Floats) -> "Uncertainty":
        """The spread of vectors of parameters, one per row."""
        free = np.flatnonzero(np.ptp(draws, axis=0) > _ROUNDING)
        gaps = draws[:, free] - draws[:, free].mean(axis=0)
        root = np.linalg.qr(gaps, mode="r") / np.sqrt(len(draws) - 1)
        return cls(free, root, np.empty((0, len(free))))

    def standard_errors(
        self, parameters: Parameters, function: Callable[[Parameters], Mapping[str, Floats]]
    ) -> dict[str, Floats]:
        """The delta method. NaN where a value is fixed, or moves in a blind direction."""
        variance = self._squared_derivatives(parameters, function, self.root)
        exposure = self._squared_derivatives(parameters, function, self.blind)
        return {
            name: np.where((total > 0) & (exposure[name] <= 1e-6 * total), np.sqrt(total), np.nan)
            for name, total in variance.items()
        }

    def _squared_derivatives(
        self,
        parameters: Parameters,
        function: Callable[[Parameters], Mapping[str, Floats]],
        directions: Floats,
    ) -> dict[str, Floats]:
        """Summed over the directions. A complex step gives each derivative without rounding."""
        totals: dict[str, Floats] = {}
        per_pass = max(1, _CELLS_PER_PASS // len(parameters.vector))
        for first in range(0, max(1, len(directions)), per_pass):
            some = directions[first : first + per_pass]
            moved = np.tile(parameters.vector.astype(complex), (len(some), 1))
            moved.imag[:, self.free] = _COMPLEX_STEP * some
            for name, values in function(parameters.with_vector(moved)).items():
                squares = ((values.imag / _COMPLEX_STEP) ** 2).sum(axis=0)
                totals[name] = totals.get(name, 0.0) + squares
        return totals


def _observed_information(
    engine: Engine, model: Likelihood, values: Parameters, columns: Integers
) -> tuple[Floats, Floats]:
    """Minus the Hessian of the log-likelihood, and the diagonal of the complete-data information.

    It leaves the model's last E-step at these values.
    """
    layout, by_differences = values.layout, np.zeros(len(columns), bool)
    if engine.family.regression:
        # Louis's identity would need the second derivatives of every row's prior.
        own = [layout.indices(block.name).ravel() for block in engine.family.population.blocks]
        by_differences = np.isin(columns, np.concatenate(own))
    information, rest = np.empty((len(columns),) * 2), columns[~by_differences]
    for place in np.flatnonzero(by_differences):
        change = _gradient_change(model, values.vector, columns[place])
        information[place], information[~by_differences, place] = change[columns], change[rest]
    model.evaluate(values.vector)
    complete = model.complete_curvatures()[columns]
    if len(rest):
        of_rest = complete_information(model, rest)
        complete[~by_differences] = of_rest.diagonal()
        of_rest -= engine.score_products(model, rest, complete=True)
        of_rest += engine.score_products(model, rest)
        information[np.ix_(~by_differences, ~by_differences)] = of_rest
    return (information + information.T) / 2, complete


def _gradient_change(model: Likelihood, x: Floats, parameter: int) -> Floats:
    step = _DIFFERENCE_STEP * (np.arange(len(x)) == parameter)
    return (model.evaluate(x - step)[1] - model.evaluate(x + step)[1]) / (2 * _DIFFERENCE_STEP)


def measure_uncertainty(
    engine: Engine, solution: Solution, survey: SurveyRows | None = None
) -> Uncertainty:
    free = np.flatnonzero(solution.structure.free().vector)
    if len(free) > MOST_PARAMETERS:
        nothing = np.empty((0, len(free)))
        return Uncertainty(free, nothing, nothing, too_large=True)
    stuck = solution.on_bound().vector[free]
    columns = free[~stuck]
    model = engine.likelihood(solution.parameters, solution.n_nodes)
    information, complete = _observed_information(engine, model, solution.parameters, columns)
    prior = solution.structure.layout.prior_precision[columns]
    information, complete = information + np.diag(prior), complete + prior
    spread = np.sqrt(np.abs(complete) + 1e-8)
    shares, axes = np.linalg.eigh(information / np.outer(spread, spread))
    sound = shares > _SINGULAR
    directions = axes.T / spread
    root = directions[sound] / np.sqrt(shares[sound, None])
    if survey is not None:
        root = _sandwich_root(root, survey.score_variance(model, columns))
    elif engine.patterns.squared_weight is not None:
        root = _sandwich_root(
            root, engine.score_products(model, columns, engine.patterns.squared_weight)
        )

    def padded(rows: Floats) -> Floats:
        full = np.zeros((len(rows), len(free)))
        full[:, ~stuck] = rows
        return full

    unknown = solution.on_bound()
    for block in unknown.layout.blocks:
        unknown[block.name][...] &= not block.auxiliary
    bounds = np.equal.outer(np.flatnonzero(unknown.vector), free).astype(float)
    blind = np.concatenate([padded(directions[~sound]), bounds])
    return Uncertainty(free, padded(root), blind, singular=not sound.all())


def _sandwich_root(root: Floats, meat: Floats) -> Floats:
    """A root of C meat C, where C = root' root."""
    values, axes = np.linalg.eigh(root @ meat @ root.T)
    return (axes * np.sqrt(np.maximum(values, 0))).T @ root
