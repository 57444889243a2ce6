"""What the text of one cell can mean."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

# Written in exactly this way, these mean "missing" even among labels.
MISSING_LABELS = frozenset(
    {"", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "#NULL!"}
)
# Among numbers, any letter case will do, and so will words that could be a label ("None", "Nan").
_MISSING_WORDS = frozenset({text.lower() for text in MISSING_LABELS} | {"none", "n.a.", "#nv"})

# Spreadsheets write truth values in the user's language.
_TRUE = ("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar")
_FALSE = ("false", "falsch", "faux", "falso", "onwaar")
WORD_VALUES = (
    dict.fromkeys(_MISSING_WORDS, math.nan) | dict.fromkeys(_TRUE, 1.0) | dict.fromkeys(_FALSE, 0.0)
)

_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\ufeff"))
_NEVER_PADDING = bytes(range(ord("!"), ord("~") + 1))


def tidy(text: str) -> str:
    """Trim padding, and give accented letters one spelling (macOS splits them in two)."""
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE).strip())


def tidy_all(texts: np.ndarray) -> np.ndarray:
    # Looking at them all at once spares a loop over a million clean identifiers.
    if not "".join(texts).encode(errors="replace").translate(None, _NEVER_PADDING):
        return texts
    return np.array([tidy(text) for text in texts], dtype=object)


def number_in(text: str) -> float | None:
    """The number in a tidy cell, with either decimal mark: NaN if missing, None for a label."""
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    return WORD_VALUES.get(text.lower())


def numbers_in(texts: Iterable[str]) -> set[float]:
    """The numbers among the cells, without labels and missing values."""
    return {n for n in map(number_in, texts) if n is not None and not math.isnan(n)}


def meaning(text: str) -> float | str:
    """One value for the spellings of one answer: 1, 1.0 and TRUE, or a and A."""
    number = number_in(text)
    return text.casefold() if number is None or math.isnan(number) else number


def as_text(value: object) -> str:
    """A typed cell or option, as a text file would hold it."""
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return tidy(str(value))
