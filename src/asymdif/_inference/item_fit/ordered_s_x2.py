"""Observed against expected answers at each sum score, as in Kang and Chen's generalised S-X2."""

from collections.abc import Callable

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._solver.patterns import Patterns

_LEAST_EXPECTED = 1.0


def ordered_table_test(
    patterns: Patterns, rows: Integers, place: Integers, chance: Floats
) -> tuple[Floats, Floats]:
    """Per item: Pearson's statistic and its free cells. `place` is each row's in `chance`."""
    n_scores, n_categories, n_items = chance.shape
    weight = patterns.weight[rows]
    squared = weight if patterns.squared_weight is None else patterns.squared_weight[rows]
    size, noise = (np.bincount(place, each, n_scores) for each in (weight, squared))
    total, n_cells = np.zeros((2, n_items))
    for j in range(n_items):
        cells = place * n_categories + patterns.answers[rows, j]
        observed = np.bincount(cells, weight, n_scores * n_categories).reshape(n_scores, -1)
        # Scores by categories by the count observed, that expected, and its variance if it is rare.
        table = np.stack(
            [observed, *(each[:, None] * chance[..., j] for each in (size, noise))], -1
        )
        for band in _merged(table[size > 0], lambda band: len(_merged(band, _is_full)) > 1):
            seen, expected, variance = np.transpose(_merged(band, _is_full))
            total[j] += ((seen - expected) ** 2 / variance).sum()
            n_cells[j] += len(seen) - 1
    return total, n_cells


def _is_full(cell: Floats) -> bool:
    _, expected, variance = cell
    return bool(expected**2 > _LEAST_EXPECTED * variance)


def _merged(parts: Floats, is_enough: Callable[[Floats], bool]) -> list[Floats]:
    """Going up, add neighbours together until each sum is enough. The last takes what is left."""
    sums, carried = [], np.zeros(parts.shape[1:])
    for part in parts:
        carried = carried + part
        if is_enough(carried):
            sums.append(carried)
            carried = np.zeros_like(carried)
    return [*sums[:-1], sum(sums[-1:], carried)]
