"""One p-value per item and variable, over all the forms that an effect could take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, ndtr

from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._inference.variables.contrasts import Design
from asymdif._inference.variables.origin import Origin
from asymdif._inference.variables.regression import Coefficients, Regression
from asymdif._inference.variables.residuals import LEVEL, residuals_of
from asymdif._model.structure import Solution
from asymdif._responses.responses import Responses
from asymdif._responses.variables import Variable
from asymdif._solver.engine import Engine

PRIOR_OF_KINDS = np.array([0.85, 0.15])
_PRIOR_OF_ALL_LEVELS = 0.3  # that many levels differ a little, and not one alone
_LEAST_EIGENVALUE = 0.2
_CELLS_AT_ONCE = 2_000_000
_SAMPLE = 24_000


def cauchy_combination(p: Floats, priors: Floats) -> Floats:
    """Liu and Xie's, over the last axis. It holds for dependent tests, and is NaN without any."""
    total = np.where(priors.any(axis=-1), priors.sum(axis=-1), np.nan)
    mean = (priors / np.tan(np.pi * p.clip(1e-300, 0.99))).sum(axis=-1) / total
    return np.arctan2(1, mean) / np.pi


@dataclass(frozen=True, eq=False)
class Tests:
    """Of one variable. Arrays are kinds by items by contrasts, on the scale of the link."""

    design: Design
    of: Coefficients

    @cached_property
    def z(self) -> Floats:
        """A few people's sum has a heavier tail than the normal, on one side. So it is read as a
        Poisson count's would be, with as much of a tail as its own cumulants give it there."""
        of = self.of
        z = of.estimate / np.where(of.error > 0, of.error, np.inf)
        heavy = (z * of.skewness + z**2 * of.kurtosis / 4).clip(1e-4)
        return z * np.sqrt(2 * ((1 + heavy) * np.log1p(heavy) - heavy)) / heavy

    @cached_property
    def priors(self) -> Floats:
        return (
            PRIOR_OF_KINDS[:, None, None]
            * [each.prior for each in self.design.contrasts]
            * (self.of.error > 0)
        )

    @cached_property
    def p_value(self) -> Floats:
        """Per item."""
        priors, p = (np.hstack(list(each)) for each in (self.priors, 2 * ndtr(-np.abs(self.z))))
        if (n_levels := self.of.correlation.shape[-1]) > 2:
            share = self.priors[LEVEL, :, :n_levels].sum(axis=1) * _PRIOR_OF_ALL_LEVELS
            priors[:, :n_levels] *= 1 - _PRIOR_OF_ALL_LEVELS
            priors, p = np.column_stack([priors, share]), np.column_stack([p, self._of_all_levels])
        return cauchy_combination(p, priors)

    @property
    def _of_all_levels(self) -> Floats:
        sizes, axes = np.linalg.eigh(self.of.correlation)
        along = (self.z[LEVEL, :, None, : sizes.shape[1]] @ axes)[:, 0]
        kept = sizes > _LEAST_EIGENVALUE
        statistic = (kept * along**2 / sizes.clip(_LEAST_EIGENVALUE)).sum(axis=1)
        return chdtrc(kept.sum(axis=1).clip(1), statistic)


@dataclass(frozen=True, eq=False)
class Evidence:
    allowing: list[Tests]  # per variable, with the others allowed for
    alone: list[Tests]  # the very same, unless the others take much of what a variable tells
    explained: Floats  # items by items, per respondent: the residual covariance due to variables
    sample: Integers  # the rows that it was measured on


def evidence_of(
    engine: Engine,
    solution: Solution,
    responses: Responses,
    places: Integers,
    information: Floats,
    anchors: Flags,
    least: float,
) -> Evidence:
    """Under a model of one class. The `information` is that on the items' levels, and `least` is
    the smallest effect that could move the origin."""
    rows = np.flatnonzero(places >= 0)
    rows = rows[np.argsort(places[rows], kind="stable")]
    everyone = Variable("", np.full(len(places), -1, np.int16), ())
    groups = [] if responses.known is None else [_of_groups(responses)]
    designs = [Design.of(v, responses.frequency) for v in (everyone, *responses.variables, *groups)]
    sample = slice(None, None, -(-len(rows) // _SAMPLE))
    regression = Regression(designs, responses, rows, places[rows], sample)
    n_terms = sum(each.terms.shape[1] for each in designs)
    per_item = max(len(places), sum(each.n_cells for each in designs) * max(n_terms, 64))
    parts, sampled = [], []
    for residuals in residuals_of(engine, solution, max(1, _CELLS_AT_ONCE // per_item)):
        parts.append(regression.of(residuals))
        sampled.append(residuals.values[..., places[rows[sample]]])

    weight = regression.weight()[sample] / regression.weight()[sample].sum()
    values, fitted = (
        np.concatenate(list(np.hstack(sampled))),
        np.vstack([each.fitted for each in parts]),
    )
    trait_of = solution.structure.layout.trait_of
    origin = Origin.of((values * weight) @ values.T, information, trait_of, anchors, least)
    excess = np.concatenate([each.excess for each in parts], axis=-1)
    # An item's own design effect is noisy, so it counts only where it is above the usual one.
    excess = np.maximum(excess, excess.mean(axis=-1, keepdims=True)).clip(1)

    def tests(v: int, by_part: Sequence[Coefficients]) -> Tests:
        raw = Coefficients.joined(by_part)
        estimate, error = raw.estimate.copy(), raw.error * np.sqrt(excess[v])[..., None]
        origin.purify(estimate, error)
        return Tests(designs[v], replace(raw, estimate=estimate, error=error))

    allowing, alone = [], []
    for v in range(1, 1 + len(responses.variables)):
        allowing.append(tests(v, [each.allowing[v] for each in parts]))
        is_entangled = any(each.alone[v] is not each.allowing[v] for each in parts)
        alone.append(tests(v, [each.alone[v] for each in parts]) if is_entangled else allowing[-1])
    return Evidence(allowing, alone, (fitted * weight) @ fitted.T, rows[sample])


def _of_groups(responses: Responses) -> Variable:
    assert responses.known is not None
    return Variable("", responses.known, tuple(map(str, responses.group_labels)))
