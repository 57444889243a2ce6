"""A test of item fit that uses every answer, however many are missing."""

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.item_fit.bundles import Bundle
from asymdif._inference.item_fit.curves import LEAST_CHANCE, Curves, row_passes
from asymdif._inference.item_fit.ordered_residuals import ordered_sums
from asymdif._solver.patterns import Patterns

_COLLINEAR = 1e-9


def residual_test(curves: Curves, patterns: Patterns) -> tuple[Floats, Floats, Floats]:
    """Test whether an item's residuals depend on the chance p that the other answers give it.

    Given the other answers, a residual has mean 0 and variance p(1 - p). This is the score test
    for adding p and p squared to logit(p), after projecting out the item's own parameters
    (Neyman's C(alpha)). Returns the statistic, its degrees of freedom, and z for p alone.
    """
    if curves.family.n_steps:
        score, information, covariance = ordered_sums(curves, patterns)
    else:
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
        chance, derivatives = predictions.for_rows(
            answers, patterns.known[rows], patterns.covariates_of(rows)
        )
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

    Dividing the posterior by the chance of the answer given takes that answer out of it. For an
    item in a testlet, the posterior is that of class, ability and the testlet's effect.
    """

    def __init__(self, curves: Curves) -> None:
        self._posterior, self._bundles = curves.posterior, curves.bundles
        self.n_nodes = max(bundle.chance[..., 0].size for bundle in curves.bundles)
        derivatives = curves.derivatives()
        self._tables = [_tables(bundle, derivatives) for bundle in curves.bundles]

    def for_rows(
        self, answers: Integers, known: Integers, covariates: Floats | None
    ) -> tuple[Floats, list[Floats]]:
        """Each array is items by rows."""
        right, posterior = answers.T == 1, self._posterior(answers, known, covariates)
        means = np.empty((len(self._tables[0]), *right.shape))
        for bundle, tables in zip(self._bundles, self._tables, strict=True):
            joint, own_right = bundle.with_effect(posterior, answers), right[bundle.items]
            for mean, (table, classes) in zip(means, tables, strict=True):
                both = np.tensordot(table, joint[classes], ((0, 1, 2), (0, 1, 2)))
                mean[bundle.items] = np.where(own_right, *np.split(both, 2))
        given = 1 / means[0]
        chance = np.clip(np.where(right, given, 1 - given), LEAST_CHANCE, 1 - LEAST_CHANCE)
        return chance, [given * mean for mean in means[1:]]


def _tables(bundle: Bundle, derivatives: list[tuple[Floats, slice]]) -> list[tuple[Floats, slice]]:
    """1 and then each derivative, over the chance of each answer, with the classes it is for."""
    inverse = 1 / np.concatenate([bundle.chance, 1 - bundle.chance], axis=3)
    return [(inverse, slice(None))] + [
        ((np.tile(bundle.own(derivative), 2) * inverse)[classes], classes)
        for derivative, classes in derivatives
    ]
