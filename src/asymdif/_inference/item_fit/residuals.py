"""A test of item fit that uses every answer, however many are missing."""

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.item_fit.curves import LEAST_CHANCE, Curves, row_passes
from asymdif._solver.patterns import Patterns

_LEAST_LOG_POSTERIOR = -150.0
_COLLINEAR = 1e-9


def residual_test(curves: Curves, patterns: Patterns) -> tuple[Floats, Floats, Floats]:
    """Test whether an item's residuals depend on the chance p that the other answers give it.

    Given the other answers, a residual has mean 0 and variance p(1 - p). This is the score test
    for adding p and p squared to logit(p), after projecting out the item's own parameters
    (Neyman's C(alpha)). Returns the statistic, its degrees of freedom, and z for p alone.
    """
    score, information, covariance = _summed(_Predictions(curves), patterns)
    spread = np.sqrt(np.einsum("jmm->jm", information)) + 1e-150
    units = spread[:, :, None] * spread[:, None, :]
    score, information, covariance = score / spread, information / units, covariance / units
    own = np.linalg.pinv(information[:, 2:, 2:], _COLLINEAR, hermitian=True)
    projection = np.concatenate(
        [np.broadcast_to(np.eye(2), (len(own), 2, 2)), -information[:, :2, 2:] @ own], axis=2
    )
    score = np.einsum("jtm,jm->jt", projection, score)
    covariance = projection @ covariance @ projection.swapaxes(1, 2)
    variances, axes = np.linalg.eigh(covariance)
    variances[variances < _COLLINEAR] = np.nan
    df = np.isfinite(variances).sum(axis=1).astype(float)
    statistic = np.nansum(np.einsum("jt,jta->ja", score, axes) ** 2 / variances, axis=1)
    linear = covariance[:, 0, 0]
    z = score[:, 0] / np.sqrt(np.where(linear < _COLLINEAR, np.nan, linear))
    return np.where(df > 0, statistic, np.nan), np.where(df > 0, df, np.nan), z


def _summed(predictions: "_Predictions", patterns: Patterns) -> tuple[Floats, Floats, Floats]:
    """Per item: the scores, their expected derivatives and their covariance."""
    score = information = covariance = np.zeros(1)
    for rows in row_passes(len(patterns), patterns.n_items + predictions.n_nodes):
        answers, weight = patterns.answers[rows], patterns.weight[rows]
        chance, derivatives = predictions.for_rows(answers, patterns.known[rows])
        variance, answered = chance * (1 - chance), answers.T >= 0
        terms = np.stack([chance, chance**2, *(part / variance for part in derivatives)], axis=1)
        score = score + np.einsum("jmi,ji->jm", terms, (answers.T - chance) * answered * weight)
        scaled, across = terms * (variance * answered)[:, None, :], terms.swapaxes(1, 2)
        information = information + (scaled * weight) @ across
        if patterns.squared_weight is not None:
            covariance = covariance + (scaled * patterns.squared_weight[rows]) @ across
    return score, information, information if patterns.squared_weight is None else covariance


class _Predictions:
    """Each answer's chance given the row's other answers, and its derivatives in the item.

    Dividing the posterior by the chance of the answer given takes that answer out of it.
    """

    def __init__(self, curves: Curves) -> None:
        self._log_prior = curves.log_prior
        self.n_nodes, n_items = curves.log_prior.size, curves.chance.shape[2]
        chances = np.concatenate([curves.chance, 1 - curves.chance], axis=2)
        self._logs, self._inverse = np.log(chances).reshape(-1, 2 * n_items), 1 / chances
        self._derivatives = [
            ((np.tile(curves.derivative(block) * items, 2) * self._inverse)[classes], classes)
            for block, classes, items in curves.item_parameters()
        ]

    def for_rows(self, answers: Integers, known: Integers) -> tuple[Floats, list[Floats]]:
        """Each array is items by rows."""
        right = answers.T == 1
        posterior = self._posterior(answers, known).reshape(*self._log_prior.shape, -1)

        def mean(table: Floats, classes: slice = slice(None)) -> Floats:
            both = np.tensordot(table, posterior[classes], ((0, 1), (0, 1)))
            return np.where(right, *np.split(both, 2))

        given = 1 / mean(self._inverse)
        chance = np.clip(np.where(right, given, 1 - given), LEAST_CHANCE, 1 - LEAST_CHANCE)
        return chance, [given * mean(*derivative) for derivative in self._derivatives]

    def _posterior(self, answers: Integers, known: Integers) -> Floats:
        """Nodes by rows."""
        n_classes, n_nodes = self._log_prior.shape
        given = np.concatenate([answers == 1, answers == 0], axis=1).astype(float)
        joint = self._logs @ given.T + self._log_prior.reshape(-1, 1)
        if known.max() >= 0:
            classes = np.repeat(np.arange(n_classes), n_nodes)[:, None]
            joint[(known >= 0) & (known != classes)] = -np.inf
        posterior = np.exp(np.maximum(joint - joint.max(axis=0), _LEAST_LOG_POSTERIOR))
        return posterior / posterior.sum(axis=0)
