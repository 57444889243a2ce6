"""The evidence for one pattern of effects under the pooled prior, by Laplace's method.

A pattern gives each allowed effect a sign, or zero. The prior has three parts: how many effects a
class has, how their signs are split, and a normal slab for their sizes, which all effects share
and whose mean and spread are averaged over a grid.
"""

from dataclasses import dataclass
from math import lgamma

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution, Structure
from asymdif._selection.class_prior import class_prior
from asymdif._selection.problem import Problem
from asymdif._selection.quadratic import EffectQuadratic, effect_quadratic
from asymdif._solver.engine import Shrinkage

SIGNS = np.array([-1, 0, 1])
_CHANCE_OF_NO_DIF = 0.1
# Each number of effects up to this share of the items is equally likely. Each one beyond costs
# this much log probability, or a class's anchors and DIF items could trade places too easily.
_USUAL_SHARE, _COST_BEYOND = 1 / 3, 1.0
# Signs come from a Beta(1/4, 1/4) mixture, which favours one direction but allows both.
_SIGN_CONCENTRATION = 0.25
_SLAB_MEANS = np.repeat(np.geomspace(0.3, 2.0, 7), 2)[:, None]
_SLAB_VARIANCES = np.maximum(_SLAB_MEANS * np.tile([0.25, 0.5], 7)[:, None], 0.2) ** 2


@dataclass(frozen=True, eq=False)
class Evidence:
    signs: Integers  # focal rows of effects by the testable items
    solution: Solution  # the posterior mode
    log_evidence: float
    # For each of SIGNS, the predicted change in log evidence if one effect took that sign.
    changes: Floats
    slab: tuple[float, float]  # the expected mean and variance of an effect's size
    quadratic: EffectQuadratic | None  # kept where its information can serve the neighbours


class LaplaceEvidence:
    """For models with one solution's class count and reference scale."""

    def __init__(self, problem: Problem, like: Solution) -> None:
        self._problem, values = problem, like.parameters
        self._structure = problem.structure(values.n_classes, True).with_scale(
            like.structure.reference_scale
        )
        self._itemwise = problem.is_itemwise(like)
        self._open = np.ix_(values.layout.focal_rows, problem.testable)
        self._precision, self._centre = class_prior(like)
        self._size_prior = _size_prior(int(problem.testable.sum()), values.n_items)
        counts = np.arange(len(self._size_prior))
        self._log_urn = np.array([lgamma(n + _SIGN_CONCENTRATION) for n in counts])
        if not problem.sign:
            self._size_prior -= [lgamma(n + 2 * _SIGN_CONCENTRATION) for n in counts]

    def signs_of(self, parameters: Parameters) -> Integers:
        return np.sign(parameters.effects[self._open]).astype(np.int8)

    def structure_of(self, signs: Integers) -> Structure:
        support = self._structure.support.copy()
        support[self._open] = signs != 0
        return self._structure.with_support(support)

    def _log_prior(self, n_negative: Integers, n_positive: Integers) -> Floats:
        """Of one class's pattern, up to a constant."""
        size = self._size_prior[n_negative + n_positive]
        if self._problem.sign:
            wrong_way = n_negative if self._problem.sign > 0 else n_positive
            return np.where(wrong_way > 0, -np.inf, size)
        return size + self._log_urn[n_negative] + self._log_urn[n_positive]

    def evidence(
        self,
        signs: Integers,
        start: Solution,
        slab: tuple[float, float],
        nearby: EffectQuadratic | None,
    ) -> Evidence:
        """Find the mode under one slab, then integrate around it under every slab."""
        problem, allowed = self._problem, self._structure.support
        precision, centre = self._precision.copy(), self._centre.copy()
        precision.effects[:] = 1 / slab[1]
        centre.effects[allowed] = slab[0] * signs.ravel()
        # To divide the likelihood by a design effect is to multiply the prior's precision.
        excess = problem.engine.design_effect
        shrinkage = Shrinkage(
            precision=precision.with_vector(excess * precision.vector), centre=centre
        )
        mode = problem.engine.solve(
            self.structure_of(signs), start.parameters, start.n_nodes, shrinkage=shrinkage
        )
        measured = effect_quadratic(
            problem, mode, shrinkage, nearby=nearby, itemwise=self._itemwise
        )
        quadratic, effects = measured.over(excess), mode.parameters.effects[allowed]
        curved = quadratic.times(effects)
        pull = curved + quadratic.gradient
        classes = -0.5 * self._precision.vector @ (mode.parameters.vector - centre.vector) ** 2
        without_effects = (mode.loglik + mode.parameters.log_prior) / excess - effects @ (
            pull - 0.5 * curved
        )
        by_slab, factors = _integrate(quadratic, pull, signs.ravel())
        top = by_slab.max()
        chance = np.exp(by_slab - top)
        over_slabs = top + np.log(chance.mean())
        chance /= chance.sum()

        negative, positive = signs < 0, signs > 0
        counts = negative.sum(axis=1, keepdims=True), positive.sum(axis=1, keepdims=True)
        prior, new = self._log_prior(*counts), SIGNS[:, None, None]
        prior_change = self._log_prior(
            counts[0] - negative + (new < 0), counts[1] - positive + (new > 0)
        )
        mean_factor = (np.exp(np.minimum(factors, 600)) * chance[:, None]).sum(axis=1)
        changes = np.log(mean_factor + 1e-300).reshape(3, *signs.shape) + prior_change - prior
        total = without_effects + classes + quadratic.log_volume + over_slabs + prior.sum()
        expected = float(chance @ _SLAB_MEANS[:, 0]), float(chance @ _SLAB_VARIANCES[:, 0])
        return Evidence(
            signs, mode, float(total), changes, expected, measured if self._itemwise else None
        )


def _size_prior(n_allowed: int, n_items: int) -> Floats:
    """The log prior of any one set of items, by its size."""
    sizes = np.arange(n_allowed + 1)
    log_chance = -_COST_BEYOND * np.maximum(sizes - _USUAL_SHARE * n_items, 0)
    log_chance += np.log((1 - _CHANCE_OF_NO_DIF) / np.exp(log_chance[1:]).sum())
    log_chance[0] = np.log(_CHANCE_OF_NO_DIF)
    log_chance[sizes == n_items] = -np.inf  # a class keeps an anchor
    log_factorial = np.array([lgamma(size + 1) for size in sizes])
    return log_chance + log_factorial + log_factorial[::-1] - log_factorial[-1]


def _integrate(quadratic: EffectQuadratic, pull: Floats, signs: Integers) -> tuple[Floats, Floats]:
    """Integrate exp(pull'b - b'Ab / 2) over the pattern's effects, under each slab.

    Returns the log integrals, and their changes if one effect took each of SIGNS.
    """
    information, held = quadratic.information, signs != 0
    mean, precision = _SLAB_MEANS, 1 / _SLAB_VARIANCES
    target = pull[held] + mean * precision * signs[held]
    if information.ndim == 1:
        strengths, along = information[held], target
        own, net = information, pull
    else:
        strengths, axes = np.linalg.eigh(information[np.ix_(held, held)])
        along, spread = target @ axes, 1 / (strengths + precision)
        coupling = information[:, held] @ axes
        # What the data say of each effect once the pattern's other effects are integrated out.
        own = np.diag(information) - spread @ (coupling**2).T
        net = pull - (along * spread) @ coupling.T
        variance = spread @ (axes**2).T
        own[:, held] = 1 / variance - precision
        net[:, held] = (along * spread) @ axes.T / variance - mean * precision * signs[held]
        own = np.maximum(own, 0)
    by_slab = _log_bayes_factor(along, strengths).sum(axis=1)
    factors = _log_bayes_factor(net + SIGNS[:, None, None] * mean * precision, own)
    factors[1] = 0
    return by_slab, factors - factors[signs + 1, :, np.arange(len(signs))].T


def _log_bayes_factor(target: Floats, information: Floats) -> Floats:
    """Of an effect from each slab against none; `target` is its pull plus the slab's."""
    return 0.5 * (
        target**2 / (information + 1 / _SLAB_VARIANCES)
        - np.log1p(information * _SLAB_VARIANCES)
        - _SLAB_MEANS**2 / _SLAB_VARIANCES
    )
