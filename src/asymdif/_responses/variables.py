"""Code the observed variables that an audit tests the items against.

Each is a few cells of people: the levels of a label, the values of a number, or narrow bands of it.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arrays import Floats, Integers, Label
from asymdif._base.errors import InputError, counted, listing, option
from asymdif._responses.coding import code_labels, distinct_meanings, is_ordered, meaning_of
from asymdif._responses.strays import codes_among, label_doubts

MOST_LEVELS = 250
_MOST_VALUES = 64  # a number with more is cut into bands
_BANDS = 25  # which keep 99% of what a normal number tells
_BANDS_IN_INTERSECTION = 3
# As typeset text and accounts write it.
_NEGATIVE = re.compile(r"[\u2212\u2013][\d.,]+|\([\d.,]+\)|[\d.,]+-")


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    cells: Integers  # per row; -1 for a blank
    labels: tuple[str, ...]  # per cell: its level, or its lowest value
    # Per cell, where there is an order: its mean or rank, and its highest value.
    positions: Floats | None = None
    tops: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def of_rows(self, rows: Any) -> "Variable":
        return replace(self, cells=self.cells[rows])

    def named(self, level: str) -> str:
        """The people in a level or a band."""
        return f"{self.name} {repr(level) if self.positions is None else level}"

    def totals(self, weight: Floats) -> Floats:
        return np.bincount(self.cells + 1, weight, len(self.labels) + 1)[1:].astype(float)

    def bands(self, sizes: Floats, most: int) -> tuple[Integers, tuple[str, ...]]:
        """Each cell's place among at most so many runs of about equal size, and their names.

        The levels of a label stay apart.
        """
        apart = self.positions is None or len(self.labels) <= most
        bands = np.arange(len(self.labels)) if apart else _even_runs(sizes, most)
        runs = (np.flatnonzero(bands == band) for band in np.unique(bands))
        ends = ((self.labels[run[0]], (self.tops or self.labels)[run[-1]]) for run in runs)
        return bands, tuple(low if low == high else f"{low} to {high}" for low, high in ends)

    def banded(self, weight: Floats, most: int) -> "Variable":
        """As a label, whose levels are those bands."""
        bands, labels = self.bands(self.totals(weight), most)
        return Variable(self.name, np.append(bands, -1).astype(np.int16)[self.cells], labels)


def _even_runs(sizes: Floats, most: int) -> Integers:
    middles = (sizes.cumsum() - sizes / 2) / max(sizes.sum(), 1e-300)
    return np.unique((most * middles).astype(int).clip(max=most - 1), return_inverse=True)[1]


def code_variables(
    given: Mapping[str, Mapping[Label, pd.Series]], frequency: Floats, missing: Sequence[Label]
) -> tuple[Variable, ...]:
    """From each variable's columns, of which an intersection has several."""
    variables = []
    for name, columns in given.items():
        parts = [_coded(str(own), column, frequency, missing) for own, column in columns.items()]
        variables.append(_crossed(name, parts, frequency) if parts[1:] else parts[0])
    return tuple(variables)


def _coded(name: str, column: pd.Series, frequency: Floats, missing: Sequence[Label]) -> Variable:
    if pd.api.types.is_complex_dtype(column):
        raise InputError(f"against: {name!r} is complex. Give real numbers or labels.")
    if isinstance(column.dtype, pd.CategoricalDtype) or pd.api.types.is_bool_dtype(column):
        return _of_labels(name, column, frequency, missing)
    if pd.api.types.is_numeric_dtype(column):
        return _of_numbers(name, column.to_numpy(float, na_value=np.nan), frequency, missing)
    places, meanings = distinct_meanings(column)
    meanings = [None if isinstance(each, str) and each in missing else each for each in meanings]
    words = [each for each in meanings if isinstance(each, str)]
    n_numbers = sum(isinstance(each, float) for each in meanings)
    odd = (
        words
        if n_numbers > max(len(words) + 1, _BANDS)
        else list(filter(_NEGATIVE.fullmatch, words))
    )
    if odd and n_numbers:
        raise InputError(
            f"against: {name!r} holds {listing(odd)} among numbers. Correct those cells, name "
            "them in missing, or make the column a categorical if its numbers are labels."
        )
    if words or n_numbers < 3:
        return _of_labels(name, column, frequency, missing)
    return _of_numbers(name, np.array([*meanings, None], float)[places], frequency, missing)


def _of_labels(
    name: str, column: pd.Series, frequency: Floats, missing: Sequence[Label]
) -> Variable:
    if isinstance(column.dtype, pd.CategoricalDtype):
        places, levels = column.cat.codes.to_numpy(), list(column.cat.categories)
    else:
        places, levels = code_labels(column)
    # A 9 that `missing` names for the items may be a region's number, but "n/a" is no region.
    codes = [code for code in missing if isinstance(code, str)]
    texts = ["" if meaning_of(level) in codes else str(level).strip() for level in levels]
    seen = np.bincount(places + 1, frequency, len(texts) + 1)[1:] > 0
    labels = tuple(dict.fromkeys(filter(None, np.array(texts, object)[seen])))
    _check_count(name, len(labels))
    place_of = {text: place for place, text in enumerate(labels)}
    cells = np.array([*(place_of.get(text, -1) for text in texts), -1], np.int16)[places]
    variable = Variable(name, cells, labels, notes=tuple(label_doubts(labels, repr(name))))
    if not is_ordered(column) or len(labels) < 3:
        return variable
    return replace(variable, positions=np.arange(len(labels), dtype=float), tops=labels)


def _of_numbers(name: str, raw: Floats, frequency: Floats, missing: Sequence[Label]) -> Variable:
    used, notes = frequency > 0, []
    if len(odd := np.flatnonzero(used & np.isinf(raw))):
        raise InputError(
            f"against: {name!r} is not a finite value in {counted(len(odd), 'row')}, first in row "
            f"{odd[0] + 1} (counting from 1). Correct those cells, or blank them."
        )
    codes = codes_among(raw[used])
    if doubted := [int(code) for code in codes if code not in missing]:
        notes.append(
            f"{name!r} holds {listing(doubted)}, far from its other values. If that stands for a "
            f"missing value, blank those cells or pass {option('missing', doubted)}."
        )
    given = used & ~np.isnan(raw) & ~np.isin(raw, [code for code in codes if code in missing])
    values, places = np.unique(raw[given], return_inverse=True)
    sizes = np.bincount(places, frequency[given]).astype(float)
    runs = np.arange(len(values)) if len(values) <= _MOST_VALUES else _even_runs(sizes, _BANDS)
    cells = np.full(len(raw), -1, np.int16)
    cells[given] = runs[places]
    ends = (np.searchsorted(runs, np.unique(runs), side) for side in ("left", "right"))
    labels, tops = (tuple(map(_text, values[end - past])) for past, end in enumerate(ends))
    if len(values) < 3:
        return Variable(name, cells, labels, notes=(*notes, *label_doubts(labels, repr(name))))
    means = np.bincount(runs, sizes / np.bincount(runs, sizes)[runs] * values).astype(float)
    return Variable(name, cells, labels, means, tops, tuple(notes))


def _text(number: float) -> str:
    return str(int(number)) if number % 1 == 0 and abs(number) < 1e15 else f"{number:.6g}"


def _crossed(name: str, parts: Sequence[Variable], frequency: Floats) -> Variable:
    """A level for each combination that occurs. A row with a blank in any part is blank."""
    cut = [each.banded(frequency, _BANDS_IN_INTERSECTION) for each in parts]
    table = np.column_stack([each.cells for each in cut])
    given = (table >= 0).all(axis=1) & (frequency > 0)
    combinations, places = np.unique(table[given], axis=0, return_inverse=True)
    _check_count(name, len(combinations))
    cells = np.full(len(table), -1, np.int16)
    cells[given] = places.ravel()
    labels = (
        ":".join(each.labels[cell] for each, cell in zip(cut, row, strict=True))
        for row in combinations
    )
    notes = tuple(note for each in parts for note in each.notes)
    return Variable(name, cells, tuple(labels), notes=notes)


def _check_count(name: str, n_levels: int) -> None:
    if n_levels > MOST_LEVELS:
        raise InputError(
            f"against: {name!r} has {n_levels:,} different labels; the limit is {MOST_LEVELS}. "
            "Check that it is not an ID column. Merge small labels, give dates and times as "
            "numbers, or give schools and the like as clusters."
        )
