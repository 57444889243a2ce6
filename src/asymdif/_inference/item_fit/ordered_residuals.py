"""The sums behind the residual test, for items with any number of categories.

The share of the item's points that the other answers predict takes the place of p.
"""

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.item_fit.curves import LEAST_CHANCE, Curves, row_passes
from asymdif._solver.patterns import Patterns


def ordered_sums(curves: Curves, patterns: Patterns) -> tuple[Floats, Floats, Floats]:
    """Per item: the scores, their expected derivatives and their covariance."""
    derivatives, n_items = curves.derivatives(), patterns.n_items
    size = 2 + len(derivatives)
    score, (information, covariance) = np.zeros((n_items, size)), np.zeros((2, n_items, size, size))
    squared = patterns.weight if patterns.squared_weight is None else patterns.squared_weight
    tables = []
    for bundle in curves.bundles:
        table = np.zeros((1 + len(derivatives), *bundle.chance.shape))
        table[0] = bundle.chance
        for own, (derivative, classes) in zip(table[1:], derivatives, strict=True):
            own[classes] = bundle.own(derivative)[classes]
        # Items by the chance and its derivatives by categories by nodes of every kind.
        tables.append(table.reshape(len(table), -1, *table.shape[-2:]).transpose(3, 0, 2, 1).copy())
    for rows in row_passes(len(patterns), max(table.shape[-1] for table in tables)):
        answers = patterns.answers[rows]
        posterior = curves.posterior(answers, patterns.known[rows], patterns.covariates_of(rows))
        for bundle, by_item in zip(curves.bundles, tables, strict=True):
            joint = bundle.with_effect(posterior, answers).reshape(-1, len(answers))
            for j, table in zip(bundle.items, by_item, strict=True):
                some = np.flatnonzero(answers[:, j] >= 0)
                given, table = answers[some, j], table[:, : curves.family.n_steps[j] + 1]
                chance, scores = _by_category(table, joint[:, some], given)
                score[j] += scores[:, given, np.arange(len(some))] @ patterns.weight[rows][some]
                for total, weight in ((information, patterns.weight), (covariance, squared)):
                    weighted = (scores * (chance * weight[rows][some])).reshape(size, -1)
                    total[j] += weighted @ scores.reshape(size, -1).T
    return score, information, covariance


def _by_category(table: Floats, joint: Floats, given: Integers) -> tuple[Floats, Floats]:
    """Given the other answers: each category's chance, and the scores it would have brought."""
    without = joint / table[0, given].T
    means = table @ (without / without.sum(axis=0))
    chance, shares = np.maximum(means[0], LEAST_CHANCE), np.linspace(0, 1, table.shape[1])
    expected = shares @ chance
    residual = shares[:, None] - expected
    return chance, np.stack([residual * expected, residual * expected**2, *(means[1:] / chance)])
