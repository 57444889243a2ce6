"""Distinct response patterns with their weights, in the order that the E-step likes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._kernels import Blocks
from asymdif._responses.responses import Responses
from asymdif._solver.testlet_tree import TestletTree

_CELLS_PER_PASS = 4_000_000
# Longer blocks of items mean fewer products per pattern, but larger tables to fill and to cache.
_BLOCK_ROWS = (9, 100)  # from every answer to two items, to about every answer to seven
_USES_PER_ROW = 24  # a table row pays for itself once this many patterns share it
_CACHED_ROWS = 4500  # a long test has more blocks and more nodes, so its blocks must be shorter
_ROWS_PER_PATTERN = 2  # and with few patterns, filling the tables must not outweigh the walk
# A sort key begins with the known class, two bytes of booklet and one of score.
_KEY_HEAD = 4
_ITEMS_PER_BOOKLET = 4  # first answers this close together count as one booklet's


@dataclass(frozen=True, eq=False)
class Patterns:
    answers: Integers
    weight: Floats
    known: Integers
    # Per pattern, the sum of its respondents' squared sampling weights, if there are any.
    squared_weight: Floats | None = None

    def __len__(self) -> int:
        return len(self.answers)

    @property
    def n_items(self) -> int:
        return self.answers.shape[1]

    @cached_property
    def n_respondents(self) -> float:
        return float(self.weight.sum())

    @cached_property
    def blocks(self) -> Blocks:
        return self.blocks_around(())

    def blocks_around(self, testlet_of: tuple[int, ...]) -> Blocks:
        tree = TestletTree.of(self.answers, testlet_of) if testlet_of else None
        n_answers = self.item_totals[0].sum() / self.n_respondents + 1
        affordable = min(_CACHED_ROWS, _ROWS_PER_PATTERN * len(self)) / n_answers
        most_rows = int(np.clip(min(len(self) / _USES_PER_ROW, affordable), *_BLOCK_ROWS))
        return Blocks(self.answers, self.weight, self.known, most_rows, tree)

    @cached_property
    def item_totals(self) -> tuple[Floats, Floats]:
        """The weight of all answers to each item, and of the right ones."""
        answered, right = np.zeros((2, self.n_items))
        for rows in _passes(self.answers):
            answered += np.einsum("i,ij->j", self.weight[rows], self.answers[rows] >= 0)
            right += np.einsum("i,ij->j", self.weight[rows], self.answers[rows] == 1)
        return answered, right

    def sample(self, size: int, random: np.random.Generator) -> "Patterns":
        """A systematic sample by weight. The order of the patterns stratifies it by score."""
        marks = np.floor(np.cumsum(self.weight) * (size / self.n_respondents) + random.random())
        times = np.diff(marks, prepend=0.0)
        taken = times > 0
        return Patterns(self.answers[taken], times[taken], self.known[taken])


def _passes(answers: Integers) -> list[slice]:
    step = max(1, _CELLS_PER_PASS // answers.shape[1])
    return [slice(first, first + step) for first in range(0, len(answers), step)]


def _sort_keys(answers: Integers, known: Integers) -> Integers:
    """Bytes that are equal for equal rows, and that put rows of like ability side by side."""
    n_rows, n_items = answers.shape
    packed = (n_items + 7) // 8
    gaps = bool(answers.min() < 0)
    keys = np.zeros((n_rows, _KEY_HEAD + packed * (1 + gaps)), np.uint8)
    keys[:, 0] = known + 1
    for rows in _passes(answers):
        right = answers[rows] == 1
        keys[rows, _KEY_HEAD : _KEY_HEAD + packed] = np.packbits(right, axis=1)
        n_answers: Integers | int = n_items
        if gaps:
            answered = answers[rows] >= 0
            keys[rows, _KEY_HEAD + packed :] = np.packbits(answered, axis=1)
            n_answers = np.maximum(answered.sum(axis=1), 1)
            # Sparse rows are booklets; those of one booklet share their table rows.
            booklet = np.where(
                2 * n_answers < n_items, answered.argmax(axis=1) // _ITEMS_PER_BOOKLET, 0
            )
            keys[rows, 1], keys[rows, 2] = np.divmod(booklet, 256)
        keys[rows, 3] = 255 * right.sum(axis=1) // n_answers
    return keys


def distinct_rows(answers: Integers, known: Integers | None) -> tuple[Patterns, Integers]:
    """The distinct rows, weighted by how often each occurs, and each row's place among them."""
    known = np.full(len(answers), -1, np.int32) if known is None else known
    keys = _sort_keys(answers, known)
    _, first, place, times = np.unique(
        keys.view(f"S{keys.shape[1]}").ravel(),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    return Patterns(answers.take(first, axis=0), times.astype(float), known[first]), place


def merge(responses: Responses) -> tuple[Patterns, Integers]:
    """The patterns that enter the likelihood, and each row's place among them, or -1."""
    used = responses.informative
    rows = slice(None) if used.all() else used
    known = None if responses.known is None else responses.known[rows]
    distinct, place = distinct_rows(responses.answers[rows], known)
    weight, squared = responses.row_weight[rows], None
    if responses.weights is not None:
        squared = np.bincount(place, weight**2 / responses.frequency[rows]).astype(float)
    places = np.full(len(used), -1, np.int32)
    places[rows] = place
    total = np.bincount(place, weight).astype(float)
    return Patterns(distinct.answers, total, distinct.known, squared), places
