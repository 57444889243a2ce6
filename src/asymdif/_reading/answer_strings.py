"""Answers written as one string per person, such as BADC or 0110."""

from collections.abc import Sequence

import numpy as np

from asymdif._reading.table import Column

# What scanners and editors write for no answer, or for several.
GAPS = " .*-_?#"
_ALPHABETS = (set("019"), set("ABCDEX9"))
_LEAST_LENGTH = 4
# Identifiers use all ten digits, or many letters.
_MOST_SYMBOLS = 8
ENOUGH_ROWS = 10


def holds_answers(symbols: set[str]) -> bool:
    given = "".join(symbols - set(GAPS)).upper()
    return given.isalnum() and len(set(given)) <= _MOST_SYMBOLS


def are_answer_strings(strings: Sequence[str]) -> bool:
    """Whether strings of one length are answers, rather than identifiers, numbers or words."""
    if not strings or len(strings[0]) < _LEAST_LENGTH:
        return False
    positions = [set(symbols) for symbols in zip(*strings, strict=True)]
    symbols = set("".join(set().union(*positions)).upper()) - set(GAPS)
    if not holds_answers(symbols) or positions.count({"."}) == 1:
        return False
    if len(strings) < ENOUGH_ROWS:
        return any(symbols <= alphabet for alphabet in _ALPHABETS)
    n_varying = sum(len(position) > 1 for position in positions)
    is_varied = len(set(strings)) >= min(_MOST_SYMBOLS, len(strings) / 2)
    return is_varied and n_varying > 0.75 * len(positions) and not _count_up(strings)


def _count_up(strings: Sequence[str]) -> bool:
    """Serial numbers have few symbols in their first places, and many in their last."""
    first, last = ({string[at] for string in strings} - set(GAPS) for at in (0, -1))
    return len(last) > 6 and len(first) <= 2


def split_strings(strings: np.ndarray, length: int) -> list[Column]:
    """A column for each place. A short string ends in empty cells."""
    points = strings.astype(f"U{length}").view(np.uint32).reshape(len(strings), length)
    coded = map(Column.of, points.T)
    return [
        Column(codes, np.array([chr(point).strip("\0 ") for point in texts], dtype=object))
        for codes, texts in ((column.codes, column.texts) for column in coded)
    ]
