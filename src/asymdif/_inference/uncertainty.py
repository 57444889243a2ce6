"""Standard errors from the observed information, for any smooth function of the parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._base.progress import QUIET, Progress
from asymdif._inference.survey import SurveyRows
from asymdif._kernels import Likelihood, complete_information
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution
from asymdif._solver.engine import Engine

MOST_PARAMETERS = 12_000
STAGES = 4  # of the progress of `measure_uncertainty`
# Eigenvalues are those of the information scaled by the complete-data information, so each is
# the share of the information that survives not observing abilities and classes.
_SINGULAR = 1e-7
_CELLS_PER_PASS = 2_000_000
_COMPLEX_STEP = 1e-30
_DIFFERENCE_STEP = 1e-4
_FEW_PARAMETERS = 20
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
        """Summed over the directions."""
        totals: dict[str, Floats] = {}
        per_pass = max(1, _CELLS_PER_PASS // len(parameters.vector))
        for first in range(0, max(1, len(directions)), per_pass):
            some = directions[first : first + per_pass]
            for name, values in derivatives(parameters, function, self.free, some).items():
                squares = (values**2).sum(axis=0)
                totals[name] = totals.get(name, 0.0) + squares
        return totals


def derivatives(
    parameters: Parameters,
    function: Callable[[Parameters], Mapping[str, Floats]],
    columns: Integers,
    directions: Floats,
) -> dict[str, Floats]:
    """Along each direction, on a first axis. A complex step gives them without rounding."""
    moved = np.tile(parameters.vector.astype(complex), (len(directions), 1))
    moved.imag[:, columns] = _COMPLEX_STEP * directions
    found = function(parameters.with_vector(moved))
    return {name: values.imag / _COMPLEX_STEP for name, values in found.items()}


def observed_information(
    engine: Engine, model: Likelihood, values: Parameters, columns: Integers, progress: Progress
) -> tuple[Floats, Floats]:
    """Minus the Hessian of the log-likelihood, and the diagonal of the complete-data information.

    Both include any prior. It leaves the model's last E-step at these values.
    """
    layout, by_differences = values.layout, np.zeros(len(columns), bool)
    if 0 < engine.index.n_leaves < len(engine.patterns) and len(columns) <= _FEW_PARAMETERS:
        # Differences then cost about as much, and saved fits keep the digits that they reported.
        by_differences[:] = True
    elif engine.family.regression:
        # Louis's identity would need the second derivatives of every row's prior.
        own = [layout.indices(block.name).ravel() for block in engine.family.population.blocks]
        by_differences = np.isin(columns, np.concatenate(own))
    information, rest = np.empty((len(columns),) * 2), columns[~by_differences]
    for place in np.flatnonzero(by_differences):
        progress.advance(0, "differences")
        change = _gradient_change(model, values.vector, columns[place])
        information[place], information[~by_differences, place] = change[columns], change[rest]
    model.evaluate(values.vector)
    complete = model.complete_curvatures()[columns]
    if len(rest):
        of_rest = complete_information(model, rest)
        complete[~by_differences] = of_rest.diagonal()
        progress.advance(1, "missing information")
        of_rest -= engine.score_products(model, rest, complete=True)
        progress.advance(1, "scores")
        of_rest += engine.score_products(model, rest)
        information[np.ix_(~by_differences, ~by_differences)] = of_rest
    progress.advance(1, "covariance")
    prior = layout.prior_precision[columns]
    return (information + information.T) / 2 + np.diag(prior), complete + prior


def _gradient_change(model: Likelihood, x: Floats, parameter: int) -> Floats:
    step = _DIFFERENCE_STEP * (np.arange(len(x)) == parameter)
    return (model.evaluate(x - step)[1] - model.evaluate(x + step)[1]) / (2 * _DIFFERENCE_STEP)


def inverse_root(information: Floats, complete: Floats) -> tuple[Floats, Floats]:
    """Rows whose products make the inverse, and the directions in which there is none."""
    spread = np.sqrt(np.abs(complete) + 1e-8)
    shares, axes = np.linalg.eigh(information / np.outer(spread, spread))
    sound, directions = shares > _SINGULAR, axes.T / spread
    return directions[sound] / np.sqrt(shares[sound, None]), directions[~sound]


def is_simple_sample(engine: Engine, survey: SurveyRows | None) -> bool:
    return survey is None and engine.patterns.squared_weight is None


def score_variance(
    engine: Engine, model: Likelihood, columns: Integers, survey: SurveyRows | None
) -> Floats:
    """Under the design or the weights, at the model's last E-step."""
    if survey is not None:
        return survey.score_variance(model, columns)
    return engine.score_products(model, columns, engine.patterns.squared_weight)


def measure_uncertainty(
    engine: Engine, solution: Solution, survey: SurveyRows | None = None, progress: Progress = QUIET
) -> Uncertainty:
    free = np.flatnonzero(solution.structure.free().vector)
    if len(free) > MOST_PARAMETERS:
        nothing = np.empty((0, len(free)))
        return Uncertainty(free, nothing, nothing, too_large=True)
    stuck = solution.on_bound().vector[free]
    columns = free[~stuck]
    model = engine.likelihood(solution.parameters, solution.n_nodes)
    information = observed_information(engine, model, solution.parameters, columns, progress)
    root, unsound = inverse_root(*information)
    if not is_simple_sample(engine, survey):
        root = _sandwich_root(root, score_variance(engine, model, columns, survey))

    def padded(rows: Floats) -> Floats:
        full = np.zeros((len(rows), len(free)))
        full[:, ~stuck] = rows
        return full

    unknown = solution.on_bound()
    for block in unknown.layout.blocks:
        unknown[block.name][...] &= not block.auxiliary
    bounds = np.equal.outer(np.flatnonzero(unknown.vector), free).astype(float)
    blind = np.concatenate([padded(unsound), bounds])
    return Uncertainty(free, padded(root), blind, singular=len(unsound) > 0)


def _sandwich_root(root: Floats, meat: Floats) -> Floats:
    """A root of C meat C, where C = root' root."""
    values, axes = np.linalg.eigh(root @ meat @ root.T)
    return (axes * np.sqrt(np.maximum(values, 0))).T @ root
