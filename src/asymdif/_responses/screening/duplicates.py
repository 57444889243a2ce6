"""Items that repeat an earlier one, as it is or reversed, or that sum up the adjacent ones."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from asymdif._base.arrays import Floats, Integers, Label
from asymdif._base.errors import listing
from asymdif._responses.screening.flaw import Flaw
from asymdif._responses.screening.sample import Sample, Singles

# A pair is looked at if it correlates this well. Missing answers count as average there, so a
# copy reaches it even if only a third of the item's respondents have it.
_LEAST_CORRELATION = 0.5
# Rows are folded together until all pairs take this many multiplications, but to no fewer rows
# than keep the noise in a correlation below 0.1.
_MOST_PRODUCTS = 10**9
_FEWEST_FOLDED_ROWS = 128
# Items compared with all earlier ones at a time: enough for a fast matrix product.
_ITEMS_AT_ONCE = 256
# A copy differs from its original at most this often, against two independent items with their
# means. Two items of equal difficulty need logistic slopes above 10 to come so close.
_NEAR_COPY = 0.12
# Among people with like scores, even steep items of a strong testlet differ about this often,
# against independent items. A copy must be significantly below it.
_CLOSEST_TESTLET = 0.4
# The chance of any false duplicate in a test, if all its pairs were that close.
_ERROR_RATE = 0.01
# Bands of score: narrow enough that little ability is left to vary within one.
_SCORE_BANDS = 8
# A summary of some parts departs from them at most this often, against its closest single part.
_NEAR_SUMMARY, _MOST_PARTS, _ROWS_FOR_SUMMARIES = 0.05, 6, 3000
# A copy of the groups departs from them at most this often, against its rarer value.
_NEAR_LABEL = 0.02


def duplicate_items(sample: Sample, names: Sequence[Label]) -> dict[int, Flaw]:
    """The `duplicate` items, by place."""
    flaws: dict[int, Flaw] = {}
    total = cache(lambda: sample.scores(np.ones(len(names), np.float32))[0])

    def agreement(original: Integers, j: int, sources: Sequence[int]) -> Floats | None:
        """Their 2 x 2 table, if item j is closer to the original than items of a testlet are."""
        rows = np.flatnonzero((original >= 0) & (sample.answers[j] >= 0))
        cells, weight = 2 * original[rows] + sample.answers[j, rows], sample.frequency[rows]
        table = np.bincount(cells, weight, 4).astype(float)
        differing = table[1] + table[2]
        if differing >= _NEAR_COPY * _expected_to_differ(table):
            return None
        rest = (total() - sample.residuals([*sources, j]).sum(axis=0))[rows]
        tables = np.bincount(4 * _bands(rest, weight) + cells, weight, 4 * _SCORE_BANDS)
        chance = _log_chance_of_so_few(differing, _CLOSEST_TESTLET * _expected_to_differ(tables))
        return table if chance < math.log(_ERROR_RATE / math.comb(len(names), 2)) else None

    for j, parts, least in _likeliest_summaries(sample):
        own = sample.answers[parts]
        summary = np.where(own.min(axis=0) < 0, -1, own.sum(axis=0) >= least)
        if not flaws.keys() & set(parts) and agreement(summary, j, parts) is not None:
            detail = (
                f"Item {names[j]!r} looks scored from {listing(names[k] for k in parts)}: it is "
                f"right when at least {least} of them {'is' if least == 1 else 'are'}. Keep either "
                "it or its parts."
            )
            flaws[j] = Flaw("duplicate", names[j], detail, set_aside=True)
    summaries = set(flaws)
    for earlier, later, opposite in _likeliest_originals(sample):
        original = np.where(sample.answers[earlier] < 0, -1, sample.answers[earlier] ^ opposite)
        table = None if summaries & {earlier, later} else agreement(original, later, [earlier])
        if table is not None:
            detail = _describe(names[earlier], names[later], opposite, table, sample.is_everybody)
            if later in sample.was_split:
                detail += " Their answers were compared as high or low."
            flaws[later] = Flaw("duplicate", names[later], detail, set_aside=True)
    return flaws


def _likeliest_summaries(sample: Sample) -> Iterator[tuple[int, list[int], int]]:
    """Items that say whether at least so many of the adjacent ones are right, with those parts.

    That must be nearly without fault, and far better than any of the parts does alone.
    """
    answers = sample.answers[:, :: -(-sample.answers.shape[1] // _ROWS_FOR_SUMMARIES)]
    found: dict[int, tuple[float, list[int], int]] = {}
    for side in (1, -1):
        own, places = answers[::side], np.arange(len(answers))[::side]
        given, total, closest = own >= 0, np.zeros_like(own), np.full(len(own), np.inf)
        for count in range(1, min(_MOST_PARTS, len(own) - 2) + 1):
            whole, part = own[:-count], own[count:]
            given, total = given[:-1] & (part >= 0), total[:-1] + part
            closest = np.minimum(closest[:-1], (given & (whole != part)).sum(axis=1))
            for least in range(1, count + 1):
                faults = ((given & (whole != (total >= least))).sum(axis=1) + 1) / (closest + 1)
                for j in np.flatnonzero(faults < _NEAR_SUMMARY):
                    if faults[j] < found.get(int(places[j]), [np.inf])[0]:
                        found[int(places[j])] = (
                            faults[j],
                            sorted(places[j + 1 : j + 1 + count].tolist()),
                            least,
                        )
    return ((j, parts, least) for j, (_, parts, least) in sorted(found.items()))


def copies_of_groups(sample: Sample, names: Sequence[Label]) -> dict[int, Flaw]:
    """The columns that only say which known group a row is in, by place."""
    if sample.group.max() < 2:
        return {}
    weight, places = sample.by_group(sample.frequency * (sample.group > 0)), []
    for items in sample.item_blocks():
        counts = np.array([(sample.answers[items] == y) @ weight for y in (0, 1)])
        astray, rarer = counts.min(axis=0).sum(axis=1), counts.sum(axis=2).min(axis=0)
        places += (items.start + np.flatnonzero((astray + 1) < _NEAR_LABEL * rarer)).tolist()
    detail = (
        "Column {!r} looks like a copy of the groups: within each, all or nearly all have the same "
        "value. Remove it from the items."
    )
    return {j: Flaw("duplicate", names[j], detail.format(names[j]), set_aside=True) for j in places}


def _likeliest_originals(sample: Sample) -> Iterator[tuple[int, int, bool]]:
    """The earlier item that is most like each later one, and whether it is its opposite."""
    profiles = _profiles(sample)
    for start in range(0, len(profiles), _ITEMS_AT_ONCE):
        stop = start + _ITEMS_AT_ONCE
        correlations = profiles[start:stop] @ profiles[:stop].T
        correlations[:, start:] = np.tril(correlations[:, start:], -1)
        best = np.abs(correlations).argmax(axis=1)
        highest = correlations[np.arange(len(best)), best]
        for j in np.flatnonzero(np.abs(highest) >= _LEAST_CORRELATION).tolist():
            yield int(best[j]), start + j, bool(highest[j] < 0)


def _profiles(sample: Sample) -> Singles:
    """A unit vector per item, such that products of vectors estimate correlations."""
    n_items, n_rows = sample.answers.shape
    width = min(n_rows, max(_MOST_PRODUCTS // n_items**2, _FEWEST_FOLDED_ROWS))
    # With random signs, the products between different rows of one fold cancel on average.
    signs = np.random.default_rng(0).choice((-1, 1), n_rows) if width < n_rows else 1
    factors = (signs * np.sqrt(sample.frequency)).astype(np.float32)
    profiles = np.zeros((n_items, width), np.float32)
    for items in sample.item_blocks():
        residuals = sample.residuals(items) * factors
        for start in range(0, n_rows, width):
            fold = residuals[:, start : start + width]
            profiles[items, : fold.shape[1]] += fold
    lengths = np.linalg.norm(profiles, axis=1, keepdims=True)
    return profiles / np.where(lengths > 0, lengths, 1)


def _bands(scores: Singles, weight: Floats) -> Integers:
    """Bands of about equal size. Rounding keeps scores that differ only by float error together."""
    _, level = np.unique(scores.round(3), return_inverse=True)
    sizes = np.bincount(level, weight)
    ranks = (sizes.cumsum() - sizes / 2) / sizes.sum()
    return np.minimum(ranks * _SCORE_BANDS, _SCORE_BANDS - 1).astype(np.intp)[level]


def _expected_to_differ(tables: np.ndarray) -> float:
    """Disagreements between items that are independent within each flattened 2 x 2 table."""
    neither, second, first, both = tables.reshape(-1, 4).T
    products = (first + both) * (first + neither) + (second + both) * (second + neither)
    return float(np.sum(products / np.maximum(neither + second + first + both, 1)))


def _log_chance_of_so_few(count: float, expected: float) -> float:
    """Chernoff's bound on the lower tail of a sum of independent events."""
    if count >= expected:
        return 0.0
    return count - expected + (count * math.log(expected / count) if count else 0.0)


def _describe(
    original: Label, copy: Label, opposite: bool, table: np.ndarray, is_everybody: bool
) -> str:
    n, differing = round(table.sum()), round(table[1] + table[2])
    return (
        f"Item {copy!r} looks like a {'reversed ' if opposite else ''}copy of item {original!r}: "
        f"they are scored {'oppositely' if opposite else 'alike'} for "
        f"{f'{n - differing:,} of the' if differing else 'all'} {n:,} "
        f"{'' if is_everybody else 'sampled '}people who answered both. If one repeats the other "
        "or is scored from it, keep only one of the two."
    )
