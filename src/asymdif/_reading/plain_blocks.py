"""The fast path: splitting a block of lines that is plainly a table, with whole-array steps.

pandas' parser pads a short row without a word, and asking it for each cell's text costs it more
than twice its usual time. Here a block in any doubt is left to `records.split_rows`.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from asymdif._reading.table import Column, code_type, look_up

_NEWLINE, _QUOTE = b'\n"'
_WORD = 8
_LONGEST_PACKED = 8 * _WORD
_FIRST_BYTES = np.array([2 ** (8 * n) - 1 for n in range(_WORD + 1)], dtype="<u8")


def parse_plain(text: str, delimiter: str, width: int) -> list[Column] | None:
    """The block's columns if each of its lines is one row of `width` cells, or else None."""
    block = text.encode()
    if delimiter == " " and b'"' not in block:
        block = _single_spaced(block)
    if width == 1 or b"\0" in block or (delimiter == " " and b"\t" in block):
        return None
    # With a line end in front, every cell lies between two separators.
    data = np.frombuffer(b"".join((b"\n", block, bytes(_LONGEST_PACKED))), dtype=np.uint8)
    is_separator = data == _NEWLINE
    n_rows = np.count_nonzero(is_separator) - 1
    is_separator |= data == ord(delimiter)
    if b'"' in block and not _protect_quoted(data, is_separator):
        return None
    separators = np.flatnonzero(is_separator)
    if len(separators) != n_rows * width + 1 or (data[separators[::width]] != _NEWLINE).any():
        return None
    before = separators[:-1].reshape(n_rows, width)
    after = separators[1:].reshape(n_rows, width)
    if delimiter == " " and (after - before == 1).any():
        return None

    # Each cell's first byte, made 0 for an empty cell and 255 for a longer one.
    first = data[1:].take(before)
    is_empty = is_separator[1:].take(before)
    is_longer = ~(is_separator[2:].take(before) | is_empty)
    single = (first * ~is_empty | is_longer * np.uint8(255)).T.copy()
    return [
        _longer_cells(data, before[:, i] + 1, after[:, i]) if longer else _single_bytes(single[i])
        for i, longer in enumerate(single.max(axis=1) == 255)
    ]


def _single_spaced(block: bytes) -> bytes:
    block = block.replace(b"\t", b" ")
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    return block.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")


def _protect_quoted(data: np.ndarray, is_separator: np.ndarray) -> bool:
    """Unmark the separators inside quotes. False unless all quotes enclose whole cells."""
    quotes = np.flatnonzero(data == _QUOTE)
    if len(quotes) % 2:
        return False
    if not (is_separator[quotes[::2] - 1].all() and is_separator[quotes[1::2] + 1].all()):
        return False
    stretches = np.diff(quotes, prepend=0, append=len(data))
    is_separator &= np.repeat(np.arange(len(stretches)) % 2 == 0, stretches)
    return True


def _single_bytes(cells: np.ndarray) -> Column:
    present = np.bincount(cells) > 0
    texts = [chr(byte) if byte else "" for byte in np.flatnonzero(present)]
    codes = (np.cumsum(present) - 1).astype(code_type(len(texts)))
    return Column(look_up(codes, cells), np.array(texts, dtype=object))


def _longer_cells(data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> Column:
    is_quoted = data[starts] == _QUOTE
    starts, ends = starts + is_quoted, ends - is_quoted
    lengths = ends - starts
    n_words = max(1, -(-lengths.max() // _WORD))
    if n_words * _WORD > _LONGEST_PACKED:
        cells = [
            data[start:end].tobytes().decode() for start, end in zip(starts, ends, strict=True)
        ]
        return Column.of(np.array(cells, dtype=object))

    # Cells are compared eight bytes at a time, so only the distinct ones become strings.
    words = sliding_window_view(data, n_words * _WORD)[starts].view("<u8")
    words &= _FIRST_BYTES[np.clip(lengths[:, None] - _WORD * np.arange(n_words), 0, _WORD)]
    codes, distinct = pd.factorize(words[:, 0])
    for word in words.T[1:]:
        codes, distinct = pd.factorize(codes * len(codes) + pd.factorize(word)[0])
    examples = np.empty(len(distinct), dtype=np.intp)
    examples[codes] = np.arange(len(codes))
    encoded = words[examples].view(f"S{n_words * _WORD}").ravel().tolist()
    texts = b"\n".join(encoded).decode().split("\n")
    return Column(codes.astype(code_type(len(texts))), np.array(texts, dtype=object))
