"""Mantel-Haenszel tests, which compare two observed groups on an item at equal ability."""

from typing import NamedTuple

import numpy as np

from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._inference.ability_bands import AbilityBands
from asymdif._inference.survey import variance_of_totals
from asymdif._responses.responses import Responses

_SMALLEST_BOOKLET = 50  # respondents; fewer would mostly stand alone at their score


class Comparison(NamedTuple):
    chi2: float = np.nan
    log_odds_ratio: float = np.nan  # the reference group's odds over the focal group's
    log_odds_ratio_se: float = np.nan
    smd: float = np.nan  # the focal group's mean score less the reference group's
    smd_se: float = np.nan
    sd: float = np.nan  # of the item's scores in both groups together


def compare_items(
    bands: AbilityBands, tested: Flags, reference: Flags, focal: Flags, anchors: Flags
) -> Floats:
    """A `Comparison` for each of a trait's items, matched on the anchors and on the item itself.

    Among people who answered the same items, equal ability is an equal total score. Totals on
    different items cannot be compared, least of all in an adaptive test, where everybody gets about
    half right. So the others are matched on estimated ability (Zwick, Thayer and Wingersky, 1993).
    """
    responses, answers = bands.responses, bands.responses.answers[:, bands.items]
    booklet = _booklets(answers[:, tested], responses.frequency)
    totals = np.maximum(answers[:, anchors], 0).sum(axis=1)
    rare, used = (booklet < 0) & (reference | focal) & responses.informative, anchors | ~tested

    def levels(scores: Integers, estimated: Flags, items: Flags) -> Integers:
        if estimated.any():
            scores[estimated] = bands.of(answers[estimated], items)
        return np.unique(booklet * (scores.max() + 1) + scores, return_inverse=True)[1]

    common, found = levels(totals.copy(), rare, used), [Comparison()] * len(tested)
    for place in np.flatnonzero(tested):
        own, score = common, answers[:, place]
        if not anchors[place]:  # without the item itself, impact would pass for DIF
            with_item = used | (np.arange(len(used)) == place)
            own = levels(totals + np.maximum(score, 0), rare & (score >= 0), with_item)
        found[place] = compare(responses, bands.items[place], own, reference, focal)
    return np.array(found)


def _booklets(answers: Integers, frequency: Floats) -> Integers:
    """Per row, a number for the set of items that it answered, or -1 if few did."""
    if answers[frequency > 0].min(initial=0) >= 0:
        return np.zeros(len(answers), np.intp)
    packed = np.ascontiguousarray(np.packbits(answers >= 0, axis=1))
    booklet = np.unique(packed.view(f"S{packed.shape[1]}").ravel(), return_inverse=True)[1]
    return np.where(np.bincount(booklet, frequency)[booklet] < _SMALLEST_BOOKLET, -1, booklet)


def compare(
    responses: Responses, item: int, levels: Integers, reference: Flags, focal: Flags
) -> Comparison:
    """Mantel's test. With two categories it is Mantel and Haenszel's, with their correction."""
    scores = responses.answers[:, item]
    rows = np.flatnonzero((reference | focal) & (scores >= 0) & responses.informative)
    level, weight, is_focal = levels[rows], responses.row_weight[rows], focal[rows]
    shared = (np.bincount(level, is_focal) > 0) & (np.bincount(level, ~is_focal) > 0)
    if not shared.any():
        return Comparison()
    sd = np.sqrt(np.cov(scores[rows], aweights=weight, ddof=0))
    kept = shared[level]
    rows, level = rows[kept], (np.cumsum(shared) - 1)[level[kept]]
    strata = _Strata(responses, rows, level, is_focal[kept], scores[rows].astype(float))
    return strata.comparison(binary=responses.n_steps[item] == 1)._replace(sd=float(sd))


class _Strata:
    """Sums within each score level that holds both groups."""

    def __init__(
        self, responses: Responses, rows: Integers, level: Integers, focal: Flags, score: Floats
    ) -> None:
        weight = responses.row_weight[rows]
        self.n_focal, self.n_reference, self.focal_points, self.reference_points = (
            np.bincount(level, weight * each)
            for each in (focal, ~focal, focal * score, ~focal * score)
        )
        self.size = self.n_focal + self.n_reference
        share, mean = self.n_focal / self.size, np.bincount(level, weight * score) / self.size
        residual, people = score - mean[level], np.bincount(level, responses.frequency[rows])
        spread = np.bincount(level, weight * residual**2) * people / (people - 1)
        influence = (focal - share[level]) * residual
        self.excess = np.bincount(level, weight * influence)  # the focal group's points
        self.design_effect = _design_effect(responses, rows, influence)
        self.variance = share * (1 - share) * spread * self.design_effect

    def comparison(self, binary: bool) -> Comparison:
        gap, variance = abs(self.excess.sum()), self.variance.sum()
        if variance < 1e-12:
            return Comparison()
        to_smd = self.size / self.n_reference / self.n_focal.sum()
        return Comparison(
            (gap - 0.5 * (binary and gap >= 0.5)) ** 2 / variance,
            *(self._log_odds_ratio() if binary else (np.nan, np.nan)),
            to_smd @ self.excess,
            np.sqrt(to_smd**2 @ self.variance),
        )

    def _log_odds_ratio(self) -> tuple[float, float]:
        """With Robins, Breslow and Greenland's standard error."""
        focal_wrong = self.n_focal - self.focal_points
        reference_wrong = self.n_reference - self.reference_points
        above = self.reference_points * focal_wrong / self.size
        below = reference_wrong * self.focal_points / self.size
        if min(above.sum(), below.sum()) < 1e-12:
            return np.copysign(np.inf, above.sum() - below.sum()), np.nan
        diagonal = (self.reference_points + focal_wrong) / self.size
        shares = above / above.sum() + below / below.sum()
        variance = shares @ (diagonal / above.sum() + (1 - diagonal) / below.sum()) / 2
        return np.log(above.sum() / below.sum()), np.sqrt(variance * self.design_effect)


def _design_effect(responses: Responses, rows: Integers, influence: Floats) -> float:
    """By which to multiply the textbook's variances, which are for a simple random sample."""
    if responses.weights is None and responses.survey is None:
        return 1.0
    weight = responses.row_weight[rows]
    simple = weight @ (influence - np.average(influence, weights=weight)) ** 2
    actual = variance_of_totals(responses, rows, influence[:, None])[0]
    return float(actual / simple) if simple > 1e-12 else 1.0
