"""One Markov chain: Hamiltonian moves of the parameters, and reversible jumps of the effects."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._base.progress import QUIET
from asymdif._inference.uncertainty import observed_information
from asymdif._kernels import Jumps, Likelihood, Sheared
from asymdif._model.parameters import Parameters
from asymdif._model.quadrature import finer
from asymdif._model.structure import Solution, Structure
from asymdif._selection.dimensions import first_grid
from asymdif._selection.priors import TYPICAL_SIZE, Sizes, odds_of_another, prior_of_the_rest
from asymdif._selection.problem import Problem
from asymdif._solver.engine import Engine, Shrinkage

_GRID_ERROR = (0.15, 1e-6)  # in log-likelihood: a constant, and a part per respondent
_ROUNDING = 0.02  # too little log-likelihood to sway a Metropolis test
_LEAST_CURVATURE = 1e-4  # in any direction, as a share of the parameters' own

_DURATION = 2.6  # in standard deviations, were the posterior normal
_MOST_LEAPFROGS = 12
_MOST_BOUNCES = 50

_WARM_UP, _BETWEEN_UPDATES = 96, 8
_ACCEPTANCE, _ADAPTATION, _LONGEST_STEP = 0.75, 0.4, 1.0


class Point(NamedTuple):
    position: Floats
    log_density: float
    gradient: Floats


class Density:
    """The log posterior, less the effects' prior. ext/density.pxi says what a position is."""

    def __init__(
        self, engine: Engine, widest: Structure, prior: Shrinkage, design_effect: float
    ) -> None:
        self.engine, self.layout, self._design_effect = engine, widest.layout, design_effect
        self.n_nodes, self._like = first_grid(engine.patterns), Parameters.at_start(self.layout)
        self.lower, self.upper = (side.vector for side in widest.bounds())
        self._precision, centre = prior.prior(self.layout)
        sheared, single = widest.free().threshold.astype(float), engine.may_round(_ROUNDING)
        self.compiled = Sheared(
            sheared, self._precision, centre, widest.n_classes, design_effect, single
        )

    @property
    def model(self) -> Likelihood:
        """Asked for each time, since a chain can move to another thread."""
        return self.engine.likelihood(self._like, self.n_nodes)

    def position(self, parameters: Parameters) -> Floats:
        return self.compiled.moved(self.model, parameters.vector, -1)

    def parameters(self, position: Floats) -> Parameters:
        return Parameters(self.compiled.moved(self.model, position, 1), self.layout)

    def __call__(self, position: Floats) -> Point:
        return Point(position, *self.compiled.evaluate(self.model, position))

    def information(self, position: Floats) -> Floats:
        """Of the likelihood. The products of the scores would need many rows per parameter."""
        model, free = self.model, np.flatnonzero(self.lower < self.upper)
        observed, _ = observed_information(
            self.engine, model, self.parameters(position), free, QUIET
        )
        observed -= np.diag(self.layout.prior_precision[free])
        jacobian = self.compiled.jacobian(model, position)[free]
        return jacobian.T @ observed @ jacobian / self._design_effect

    def metric(self, information: Floats) -> Floats:
        """Without any negative curvature, which is noise, and with the prior's precision."""
        spread = np.sqrt(np.abs(information.diagonal()) + 1e-8)
        curvatures, axes = np.linalg.eigh(information / np.outer(spread, spread))
        root = spread[:, None] * axes * np.sqrt(np.maximum(curvatures, _LEAST_CURVATURE))
        return root @ root.T + np.diag(self._precision)

    def refine_grid(self, position: Floats) -> None:
        """Until the next finer one agrees at this position."""
        engine, values = self.engine, self.parameters(position)
        self._like = values
        allowed = _GRID_ERROR[0] + _GRID_ERROR[1] * engine.patterns.n_respondents
        while self.n_nodes < engine.most_nodes:
            coarse, fine = (engine.loglik(values, n) for n in (self.n_nodes, finer(self.n_nodes)))
            if abs(fine - coarse) < allowed:
                return
            self.n_nodes = finer(self.n_nodes)


@dataclass(frozen=True, eq=False)
class Subspace:
    """The parameters that move. The last are effects, with a normal prior beyond the density's."""

    places: Integers
    whitening: Floats  # the inverse of a root of their information
    precision: Floats
    centre: Floats


def _inverse_root(matrix: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(matrix))


def _hamiltonian_proposal(
    density: Density, start: Point, free: Subspace, step: float, random: np.random.Generator
) -> tuple[Point, float]:
    """The end of one leapfrog trajectory, and the log of its Metropolis ratio."""
    places, whitening, first = free.places, free.whitening, len(free.places) - len(free.centre)
    bounds = density.lower[places], density.upper[places]

    def density_and_force(point: Point) -> tuple[float, Floats]:
        distance, gradient = point.position[places[first:]] - free.centre, point.gradient[places]
        pull = free.precision @ distance
        gradient[first:] -= pull
        return point.log_density - 0.5 * float(pull @ distance), whitening @ gradient

    n_steps = min(math.ceil(_DURATION / step), _MOST_LEAPFROGS)
    step *= random.uniform(0.6, 1.3)  # so that no direction goes round in whole turns
    point, momentum = start, random.standard_normal(len(places))
    log_density, force = density_and_force(point)
    before = log_density - 0.5 * momentum @ momentum
    for _ in range(n_steps):
        momentum += 0.5 * step * force
        moved = _drift(point.position[places], momentum, step, whitening, bounds)
        if moved is None:
            return start, -math.inf
        position = point.position.copy()
        position[places] = moved
        point = density(position)
        log_density, force = density_and_force(point)
        momentum += 0.5 * step * force
    log_ratio = float(log_density - 0.5 * momentum @ momentum - before)
    return point, log_ratio if math.isfinite(log_ratio) else -math.inf


def _drift(
    values: Floats, momentum: Floats, time: float, whitening: Floats, bounds: tuple[Floats, Floats]
) -> Floats | None:
    """Move in straight lines, bouncing off the bounds, which turns `momentum` in place."""
    lower, upper = bounds
    for _ in range(_MOST_BOUNCES):
        velocity = momentum @ whitening
        end = values + time * velocity
        inside = (lower <= end) & (end <= upper)
        if inside.all():
            return end
        if not np.isfinite(end).all():
            break
        outside = np.flatnonzero(~inside)
        times = (end.clip(lower, upper) - values)[outside] / velocity[outside]
        values, time = (values + times.min() * velocity).clip(lower, upper), time - times.min()
        normal = whitening[:, outside[times.argmin()]]
        momentum -= 2 * (momentum @ normal) / (normal @ normal) * normal
    return None


def scale_can_pass(problem: Problem, like: Solution) -> bool:
    """Whether two latent classes differ in their roles only by which has the stated scale."""
    free = like.structure.with_scale(None)
    two_latent = free.n_classes == 2 and not problem.n_groups and free.layout.n_traits == 1
    tied = problem.reference_matters(like.structure) and not problem.reference_matters(free)
    return two_latent and tied


class Chain:
    def __init__(self, problem: Problem, like: Solution, random: np.random.Generator) -> None:
        """It starts from the posterior mode of the solution's own effects."""
        engine, self._random = problem.engine, random
        layout, scale = like.structure.layout, like.structure.reference_scale
        widest = problem.structure(layout.n_classes, True).with_scale(scale)
        numbered = like.parameters.with_vector(np.arange(layout.size, dtype=np.int32))
        self._effects = numbered.effects[np.ix_(layout.focal_rows, problem.testable)]
        n_testable, n_kinds = int(problem.testable.sum()), len(layout.effect_blocks)
        self._odds = odds_of_another(layout.n_items, n_testable, problem.sign, n_kinds)
        # The places of the two scales, the held one first, if they can trade roles.
        self._scales = numbered.log_scale.tolist() if scale_can_pass(problem, like) else []
        if self._scales:
            widest = widest.with_scale(None)
        others = widest.free()
        others.effects[:] = False
        others.vector[self._scales] = False
        self._nuisance = np.flatnonzero(others.vector)
        precision, centre = prior_of_the_rest(like)
        prior = Shrinkage(precision=precision.copy(), centre=centre)
        self.density = Density(engine, widest, prior, engine.design_effect)

        precision.effects[:] = 1 / TYPICAL_SIZE**2
        shrunk = Shrinkage(precision=precision, centre=centre)
        start = engine.solve(like.structure, like.parameters, like.n_nodes, shrinkage=shrunk)
        position = self.density.position(start.parameters)
        self._point = self.density(position.clip(self.density.lower, self.density.upper))
        self._signs = np.sign(position[self._effects]).astype(np.int8)
        self._sizes, self._step = Sizes(), 0.4
        self._warm_up()

    def _warm_up(self) -> None:
        """Settle the grid, the metric and the step, none of which changes afterwards."""
        seen: list[Floats] = []
        log_steps = []
        for number in range(_WARM_UP):
            if number % _BETWEEN_UPDATES == 0:
                position = self._point.position
                self.density.refine_grid(position)
                self._point = self.density(position)
                seen.append(self.density.information(position))
                self._information = self.density.metric(np.mean(seen[len(seen) // 4 :], axis=0))
                self._whitening = _inverse_root(
                    self._information[self._nuisance][:, self._nuisance]
                )
                self._jumps = self._aimed_jumps()
            change = _ADAPTATION * (self._advance() - _ACCEPTANCE)
            self._step = min(self._step * math.exp(change), _LONGEST_STEP)
            log_steps.append(math.log(self._step))
        self._step = math.exp(np.mean(log_steps[_WARM_UP // 2 :]))

    def _aimed_jumps(self) -> Jumps:
        """The other parameters move with an effect, to make up for it as well as they can."""
        effects, nuisance, information = self._effects.ravel(), self._nuisance, self._information
        directions, own = np.eye(len(information))[effects], information[nuisance]
        directions[:, nuisance] = -np.linalg.solve(own[:, nuisance], own[:, effects]).T
        curvatures = np.maximum((directions * information[effects]).sum(axis=1), 0)
        bounds = self.density.lower, self.density.upper
        return Jumps(self._effects, directions, curvatures, self._odds, *bounds)

    def _accepts(self, log_ratio: float) -> bool:
        """The Metropolis test, which a ratio that is not a number fails."""
        return -self._random.exponential() < log_ratio

    def draw(self, n_draws: int) -> Floats:
        """Vectors of parameters, one per row."""
        draws = np.empty((n_draws, self.density.layout.size))
        for draw in draws:
            self._advance()
            draw[:] = self.density.parameters(self._point.position).vector
        return draws

    def _advance(self) -> float:
        """One move of each kind. Returns the chance that the trajectory had of being accepted."""
        density, random = self.density, self._random
        end, log_ratio = _hamiltonian_proposal(
            density, self._point, self._subspace(), self._step, random
        )
        if self._accepts(log_ratio):
            self._point = end
        state = self._point, self._signs, self._sizes.of_another(self._signs.size)
        self._point = Point(*self._jumps.sweep(density.compiled, density.model, *state, random))
        sizes = self._signs * self._point.position[self._effects]
        self._sizes = Sizes.drawn_given(sizes[self._signs != 0], random)
        if self._scales:
            self._pass_scale()
        return math.exp(min(log_ratio, 0.0))

    def _subspace(self) -> Subspace:
        """The nuisance parameters come first, so that their part of the root serves every step."""
        present, n = self._signs != 0, len(self._nuisance)
        signs, scales = self._signs[present], np.array(self._scales[1:], int)
        places = np.concatenate([self._nuisance, scales, self._effects[present]])
        precision, rows = self._sizes.precision(signs), self._information[places[n:]][:, places]
        rows[len(scales) :, n + len(scales) :] += precision
        shared = rows[:, :n] @ self._whitening.T
        whitening = np.zeros((len(places), len(places)))
        whitening[:n, :n] = self._whitening
        whitening[n:, n:] = _inverse_root(rows[:, n:] - shared @ shared.T)
        whitening[n:, :n] = -whitening[n:, n:] @ shared @ self._whitening
        return Subspace(places, whitening, precision, TYPICAL_SIZE * signs)

    def _pass_scale(self) -> None:
        """Let the other class have the stated scale, while the mean log scale stays as it is."""
        (held, free), old = self._scales, self._point.position
        log_odds = self.density.layout.view(old, "log_odds")
        log_stretch = (log_odds[1] - log_odds[0]) * (1 if held < free else -1)
        position = old.copy()
        position[free] = old[held]
        position[held] += math.exp(log_stretch) * (old[free] - old[held])
        if self.density.lower[held] <= position[held] <= self.density.upper[held]:
            new = self.density(position)
            if self._accepts(new.log_density - self._point.log_density + log_stretch):
                self._point, self._scales = new, [free, held]
