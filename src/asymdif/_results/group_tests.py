"""The table of classical tests of DIF between observed groups."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from asymdif._base.arrays import Flags, Floats, Integers, Label
from asymdif._base.errors import InputError, listing
from asymdif._base.limits import MAX_CLASSES
from asymdif._inference.ability_bands import AbilityBands
from asymdif._inference.mantel import Comparison, compare_items
from asymdif._responses.coding import code_labels
from asymdif._responses.table import plain_label
from asymdif._results.fitted import FittedModel
from asymdif._results.item_tests import holm
from asymdif._results.tables import label_column, with_interval
from asymdif._results.validation import row_labels

_DELTA_PER_LOGIT = -2.35
_ONE_SIDED_5_PERCENT = 1.6448536269514722
_MOST_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class Groups:
    places: Integers  # each row's among the names, or -1
    names: list[Label]
    reference: int
    others: list[int]

    @classmethod
    def checked(cls, fit: FittedModel, labels: Any, reference: Any) -> "Groups":
        """Without a reference, it is the group that makes up the most of class 0."""
        places, names = code_labels(row_labels(fit, labels))
        present = np.unique(places[(places >= 0) & fit.responses.informative]).tolist()
        if not 2 <= len(present) <= MAX_CLASSES:
            raise InputError(
                f"Group tests need from 2 to {MAX_CLASSES} different labels among the rows with "
                f"answers, and there are {len(present):,}. Give a grouping such as country or sex."
            )
        if reference is None:
            in_first_class = fit.responses.row_weight * fit.posterior.probabilities[:, 0]
            sizes = np.bincount(places + 1, in_first_class)[1:]
            first = max(present, key=lambda place: sizes[place])
        else:
            place_of = {str(names[place]): place for place in present}
            if (first := place_of.get(str(plain_label(reference)), -1)) < 0:
                raise InputError(
                    f"reference is {reference!r}, which is not among the labels "
                    f"({listing(names[place] for place in present)}). Check the spelling."
                )
        return cls(places, names, first, [place for place in present if place != first])


def known_labels(fit: FittedModel) -> pd.Series | None:
    """Each row's known group, if the fit has two or more."""
    known, names = fit.responses.known, fit.responses.group_labels
    if known is None or len(names) < 2:
        return None
    return pd.Series(np.array([*names, None], object)[known], name=fit.responses.group_column)


def group_tests_table(fit: FittedModel, groups: Groups, purify: bool = False) -> pd.DataFrame:
    responses, (found, anchors) = fit.responses, _comparisons(fit, groups, purify)
    items, others = np.indices(anchors.shape).reshape(2, -1)
    found = found.reshape(len(items), -1)
    chi2, log_ratio, log_error, smd, smd_error, sd = found.T
    delta, delta_error = _DELTA_PER_LOGIT * log_ratio, -_DELTA_PER_LOGIT * log_error
    p_value, ratio, effect_size = chdtrc(1, chi2), np.exp(log_ratio), smd / sd
    letters = np.array(["A", "B", "C"])[_grades(found, np.take(responses.n_steps, items) == 1)]
    return pd.DataFrame(
        {
            "item": label_column(responses.item_names, items),
            "group": label_column(groups.names, np.take(groups.others, others)),
            "reference": label_column(groups.names, np.full(len(items), groups.reference)),
            "mh_chi2": chi2,
            "p_value": p_value,
            **with_interval("odds_ratio", ratio, ratio * log_error, "log"),
            **with_interval("ets_delta", delta, delta_error),
            **with_interval("smd", smd, smd_error),
            "effect_size": effect_size,
            "ets_class": pd.Series(letters).where(np.isfinite(chi2)),
            "p_adjusted": holm(p_value),
            "anchor": anchors.ravel(),
        }
    )


def _comparisons(fit: FittedModel, groups: Groups, purify: bool) -> tuple[Floats, Flags]:
    """By item and other group, with the anchors. Items count if both groups met them."""
    responses = fit.responses

    def met_by(rows: Flags) -> Flags:
        return responses.answers[rows & responses.informative].max(axis=0) >= 0

    shape = len(responses.item_names), len(groups.others)
    found, anchors = np.empty((*shape, len(Comparison._fields))), np.empty(shape, bool)
    reference = groups.places == groups.reference
    for items in fit.parameters.layout.trait_items:
        bands = AbilityBands(responses, items, fit.analysis.n_jobs)
        binary = np.take(responses.n_steps, items) == 1
        for k, place in enumerate(groups.others):
            focal = groups.places == place
            tested = (met_by(reference) & met_by(focal))[items]
            matched_on = partial(compare_items, bands, tested, reference, focal)
            found[items, k], anchors[items, k] = (
                purified(matched_on, tested, binary) if purify else (matched_on(tested), tested)
            )
    return found, anchors


def purified(
    matched_on: Callable[[Flags], Floats], tested: Flags, binary: Flags
) -> tuple[Floats, Flags]:
    """Match without the items graded B or C until they stay the same. Also gives the anchors.

    Significance alone would not do: in a large sample, a little contamination gives it to all.
    """
    tried, most = [tested.tolist()], (tested.sum() - 1) // 2
    while len(tried) <= _MOST_ROUNDS and tried[-1] not in tried[:-1]:
        found = matched_on(np.array(tried[-1]))
        flagged = _grades(found, binary) > 0
        rank = np.argsort(np.argsort(np.where(flagged, -found[:, 0], 0), kind="stable"))
        anchors = tested & ~(flagged & (rank < most))
        if anchors.tolist() == tried[-1]:
            return found, anchors
        tried.append(anchors.tolist())
    # Of items that come and go, none is trusted.
    anchors = np.all(tried[min(tried.index(tried[-1]), len(tried) - 2) :], axis=0)
    return matched_on(anchors), anchors


def _grades(comparisons: Floats, binary: Flags) -> Integers:
    """0, 1 or 2 for A, B or C."""
    chi2, log_ratio, log_error, smd, _, sd = comparisons.T
    by_ets = ets_grade(_DELTA_PER_LOGIT * log_ratio, -_DELTA_PER_LOGIT * log_error)
    by_naep = np.digitize(np.abs(smd / sd), [0.17, 0.25], right=True)
    return np.where(binary, by_ets, by_naep) * (chdtrc(1, chi2) < 0.05)


def ets_grade(delta: Floats, error: Floats) -> Integers:
    """0, 1 or 2 for A, B or C, given that delta is significantly not zero."""
    size = np.abs(delta)
    beyond_one = np.isinf(size) | (size - 1 > _ONE_SIDED_5_PERCENT * error)
    return np.where((size >= 1.5) & beyond_one, 2, size >= 1)
