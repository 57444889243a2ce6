"""The maxima of models with a few more effects than a solution, and standard errors there.

One information matrix serves them all as a first guess. Quasi-Newton updates correct it, on the way
to each maximum and then along the few directions that an error depends on. So a model costs a
handful of E-steps, where a refit and its own information cost a hundred.
"""

import math

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.survey import SurveyRows
from asymdif._inference.uncertainty import (
    MOST_PARAMETERS,
    inverse_root,
    is_simple_sample,
    observed_information,
    score_variance,
)
from asymdif._model.structure import Solution, Structure
from asymdif._solver.engine import Engine

_MOST_STEPS = 30
# To the maximum: in standard errors, and, for where those are huge, in any parameter's own unit.
_CLOSE, _CLOSE_IN_UNITS = 0.01, 0.004
_PROBE = 1e-3  # the step of a difference of gradients, in standard errors
# What a probe may find unexplained, as a share of the error. Its update then takes up most of that.
_UNEXPLAINED, _UNEXPLAINED_IN_SANDWICH = 0.04, 0.01


class Untrusted(Exception):
    """A bound is in the way, or the log-likelihood is too far from a sound quadratic."""


class Neighbourhood:
    def __init__(self, engine: Engine, solution: Solution, survey: SurveyRows | None) -> None:
        self.engine, self.solution, self.survey = engine, solution, survey
        structure, values = solution.structure, solution.parameters
        self.stuck = solution.on_bound().vector
        self.moving = structure.free().vector & ~self.stuck
        wider = values.with_vector(self.moving.copy())
        wider.effects[:] |= structure.layout.focal_rows[:, None]
        self.columns = np.flatnonzero(wider.vector)
        if len(self.columns) > MOST_PARAMETERS:
            raise Untrusted
        self.grid = engine.grid(values, solution.n_nodes)
        self.start = self.at(values.vector)
        model = engine.likelihood_on(self.grid, values.n_classes)
        self.information, self.complete = observed_information(
            engine, model, values, self.columns, engine.workers.progress
        )
        own = self.moving[self.columns]
        root, blind = inverse_root(self.information[np.ix_(own, own)], self.complete[own])
        if len(blind):
            raise Untrusted
        self.covariance = root.T @ root

    def at(self, x: Floats) -> tuple[float, Floats]:
        """The log-likelihood with any prior, and its gradient."""
        values = self.solution.parameters
        loglik, gradient = self.engine.likelihood_on(self.grid, values.n_classes).evaluate(x)
        pull = values.layout.prior_precision * x
        return loglik - 0.5 * float(pull @ x), gradient - pull

    def climb(self, structure: Structure) -> "Summit":
        """The structure frees some effects beside those of the solution."""
        return Summit(self, structure)


class Summit:
    """Vectors have the solution's moving parameters, and then the freed ones."""

    def __init__(self, near: Neighbourhood, structure: Structure) -> None:
        old = np.flatnonzero(near.moving[near.columns])
        new = np.flatnonzero((structure.free().vector & ~near.moving & ~near.stuck)[near.columns])
        self._near, self._columns = near, near.columns[np.append(old, new)]
        # The other parameters follow a freed one, and leave it this much information.
        follow = np.vstack(
            [-near.covariance @ near.information[np.ix_(old, new)], np.eye(len(new))]
        )
        left = near.information[np.ix_(new, np.append(old, new))] @ follow
        root, blind = inverse_root(left, near.complete[new])
        if len(blind):
            raise Untrusted
        self._freed, self._pairs = root @ follow.T, list[tuple[Floats, Floats]]()
        x, self._gradient = self._maximum(*(side.vector for side in structure.bounds()))
        self.parameters = near.solution.parameters.with_vector(x)
        self._score_variance = None
        if not is_simple_sample(near.engine, near.survey):
            model = near.engine.likelihood_on(near.grid, structure.n_classes)
            model.evaluate(x, False)
            self._score_variance = score_variance(near.engine, model, self._columns, near.survey)

    def _solve(self, vector: Floats) -> Floats:
        """Times the inverse of the information, by BFGS's two loops around the first guess."""
        shares, n_old = [], len(self._near.covariance)
        for move, change in reversed(self._pairs):
            shares.append(move @ vector / (move @ change))
            vector = vector - shares[-1] * change
        solved = self._freed @ vector @ self._freed
        solved[:n_old] += self._near.covariance @ vector[:n_old]
        for (move, change), share in zip(self._pairs, reversed(shares), strict=True):
            solved += (share - change @ solved / (move @ change)) * move
        return solved

    def _moved(self, x: Floats, move: Floats) -> Floats:
        moved = x.copy()
        moved[self._columns] += move
        return moved

    def _maximum(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        near, columns = self._near, self._columns
        x, (height, gradient), length = near.solution.parameters.vector, near.start, 1.0
        for _ in range(_MOST_STEPS):
            move = self._solve(gradient[columns])
            if move @ gradient[columns] < _CLOSE**2 and np.abs(move).max() < _CLOSE_IN_UNITS:
                inward = np.where(x - lower < upper - x, gradient, -gradient)
                if (inward[near.stuck] > 0).any():
                    break
                return x, gradient[columns]
            trial = self._moved(x, length * move)
            inside = ((lower < trial) & (trial < upper))[columns].all()
            new_height, new_gradient = near.at(trial) if inside else (-math.inf, gradient)
            if (change := (gradient - new_gradient)[columns]) @ move > 0 and new_height > height:
                self._pairs.append((length * move, change))
            if new_height > height:
                x, height, gradient, length = trial, new_height, new_gradient, 1.0
            else:
                length /= 2
        raise Untrusted

    def standard_errors(self, parameters: Integers, derivatives: Floats) -> Floats:
        """Of values with these derivatives, by parameters and values."""
        slopes = np.zeros((derivatives.shape[1], len(self.parameters.vector)))
        slopes[:, parameters] = derivatives.T
        if slopes[:, self._near.stuck].any() or not slopes[:, self._columns].any(axis=1).all():
            raise Untrusted
        distinct, place = np.unique(slopes[:, self._columns], axis=0, return_inverse=True)
        meat, variances = self._score_variance, []
        for slope in distinct:
            direction = self._solve_closely(slope)
            variances.append(direction @ (slope if meat is None else meat @ direction))
        return np.sqrt(variances)[place.ravel()]

    def _solve_closely(self, slope: Floats) -> Floats:
        """The same by the information at this maximum, which differences of gradients probe."""
        allowed = _UNEXPLAINED if self._score_variance is None else _UNEXPLAINED_IN_SANDWICH
        direction = self._solve(slope)
        if self.parameters.vector is self._near.solution.parameters.vector:
            return direction  # the first guess was made here
        for _ in range(_MOST_STEPS):
            step = _PROBE / math.sqrt(direction @ slope)
            x = self._moved(self.parameters.vector, step * direction)
            change = (self._gradient - self._near.at(x)[1][self._columns]) / step
            if not change @ direction > 0:
                break
            unexplained = (slope - change) @ self._solve(slope - change) / (direction @ slope)
            self._pairs.append((direction, change))
            direction = self._solve(slope)
            if unexplained < allowed**2:
                return direction
        raise Untrusted
