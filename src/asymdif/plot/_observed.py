"""Observed mean scores, or shares of right answers, at given abilities.

Ability and class are not observed, so each answer counts at an ability and in a class by its
respondent's posterior density there. If the model holds, these shares estimate the item's curve.
Grouping by estimated ability would not: its error would bend the points away from a true curve.
"""

from functools import reduce

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.item_fit.bundles import Bundle, chances_by_effect
from asymdif._results.fitted import FittedModel
from asymdif._solver.patterns import Patterns

_MOST_PATTERNS = 100_000
_CELLS_PER_PASS = 1_000_000


def observed_shares(fit: FittedModel, places: Integers, abilities: Floats) -> Floats:
    """Classes by abilities by items, for `abilities` given per class. NaN where nobody answered."""
    stated, patterns = fit.parameters, _patterns(fit)
    population, n_nodes = fit.family.population, fit.solution.n_nodes
    on_grid = population.nodes(stated, n_nodes)
    bundles = _bundles(fit, np.hstack([on_grid, abilities]))
    # The same prior serves every row. Given ability and class, covariates say nothing of answers.
    log_prior = population.log_prior(stated, n_nodes, None)[..., 0]
    answered, earned = np.zeros((2, abilities.size, len(places)))
    width = max(patterns.n_items, *(bundle.chance[..., 0].size for bundle in bundles))
    step = max(1, _CELLS_PER_PASS // width)
    for first in range(0, len(patterns), step):
        rows = slice(first, first + step)
        answers, known = patterns.answers[rows], patterns.known[rows, None]
        loglik = np.moveaxis(reduce(np.add, (each.loglik(answers) for each in bundles)), 2, 0)
        loglik[(known >= 0) & (known != np.array(fit.order))] = -np.inf
        loglik -= loglik.max(axis=(1, 2), keepdims=True)
        marginal = np.exp(loglik[..., :n_nodes] + log_prior).sum(axis=(1, 2))
        # The prior at an ability is the same for every row, so it cancels from the share.
        weight = np.exp(loglik[..., n_nodes:]).reshape(len(answers), -1).T
        weight *= patterns.weight[rows] / np.maximum(marginal, 1e-200)
        answered += weight @ (answers[:, places] >= 0)
        earned += weight @ np.maximum(answers[:, places], 0)
    shares = np.divide(earned, answered, out=np.full_like(earned, np.nan), where=answered > 0)
    return shares.reshape(*abilities.shape, len(places))


def _patterns(fit: FittedModel) -> Patterns:
    patterns = fit.analysis.patterns
    if len(patterns) <= _MOST_PATTERNS:
        return patterns
    return patterns.sample(_MOST_PATTERNS, np.random.default_rng(0))


def _bundles(fit: FittedModel, abilities: Floats) -> list[Bundle]:
    chance = chances_by_effect(fit.family, fit.parameters, abilities, fit.solution.n_nodes)
    return Bundle.all_of(fit.family, chance.clip(1e-300, 1 - 1e-16), fit.solution.n_nodes)
