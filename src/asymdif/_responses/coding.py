"""Turn columns of any type into numbers: answers, amounts and labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arrays import Floats, Integers, Label
from asymdif._base.errors import InputError
from asymdif._responses.table import plain_label

_WORDS = {"true": 1.0, "false": 0.0}
_STRAY = 2
_COLUMNS_PER_PASS = 32


def _meaning(value: Any) -> Any:
    """A number if the value spells one, None if it is blank, and otherwise its text."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text = text.strip()
    try:
        number = float(_WORDS.get(text.lower(), text))
    except ValueError:
        return text or None
    return None if np.isnan(number) else number


def missing_codes(codes: Sequence[Any]) -> tuple[Label, ...]:
    meanings = (_meaning(code) for code in codes if code is not None and code is not pd.NA)
    kept = tuple(meaning for meaning in meanings if meaning is not None)
    if 0 in kept or 1 in kept:
        raise InputError("missing cannot hold 0 or 1, which are answers. Give codes such as 9.")
    return kept


def code_items(table: pd.DataFrame, names: Sequence[Label], missing: tuple[Label, ...]) -> Integers:
    """The named columns as a matrix of 0, 1 and -1."""
    answers = np.empty((len(table), len(names)), np.int8)
    for first in range(0, len(names), _COLUMNS_PER_PASS):
        some = names[first : first + _COLUMNS_PER_PASS]
        coded = np.array([_code_column(table[name], name, missing) for name in some])
        answers[:, first : first + len(some)] = coded.T
    return answers


def _code_column(column: pd.Series, name: Label, missing: tuple[Label, ...]) -> Integers:
    values = column.to_numpy() if isinstance(column.dtype, np.dtype) else None
    if values is not None and values.dtype.kind in "biuf":
        values = np.ascontiguousarray(values)
        codes = (values == 1).view(np.int8)
        other = (values != 0) & (values != 1)
        if other.any():
            rest = values[other]
            numbers = [code for code in missing if not isinstance(code, str)]
            codes[other] = np.where(np.isnan(rest) | np.isin(rest, numbers), -1, _STRAY)
    else:
        try:
            places, kinds = pd.factorize(column)
        except TypeError:
            places, kinds = pd.factorize(column.map(str, na_action="ignore"))
        meanings = [_meaning(kind) for kind in kinds]
        code_of = [
            -1
            if meaning is None or meaning in missing
            else meaning
            if meaning in (0, 1)
            else _STRAY
            for meaning in meanings
        ]
        codes = np.array([*code_of, -1], np.int8)[places]
    if codes.max(initial=0) == _STRAY:
        raise InputError(_refusal(column, name, codes))
    return codes


def _refusal(column: pd.Series, name: Label, codes: Integers) -> str:
    position = int(np.argmax(codes == _STRAY))
    strays = {_meaning(value) for value in column[codes == _STRAY].iloc[:1000]}
    value = _meaning(column.iloc[position])
    shown = repr(value) if isinstance(value, str) else f"{value:.10g}"
    found = (
        f"Column {name!r} holds {shown} in row {position + 1} (counting from 1; index "
        f"{column.index[position]}), but an answer must be 0, 1 or missing."
    )
    leave_out = f"leave it out with items=[...] (on the command line, --ignore {name})"
    if strays == {2} and (codes == 1).any() and not (codes == 0).any():
        return (
            f"{found} If answers are coded 1/2, recode them as 0 (wrong) and 1 (right). "
            f"If the column is a label, {leave_out}."
        )
    if len(strays) > 5 or not np.isin(codes, (0, 1)).any():
        return (
            f"{found} It looks like an ID, a label or unscored choices: {leave_out}, or score it. "
            f"If the value means no answer, pass missing=[{shown}]."
        )
    return (
        f"{found} If that means no answer, pass missing=[{shown}] (--missing {shown}). If the item "
        f"gives partial credit, recode it as 0 or 1. If the column is not an item, {leave_out}."
    )


def code_amounts(given: pd.Series, argument: str) -> Floats:
    """Counts or weights."""
    if isinstance(given.dtype, pd.CategoricalDtype):
        given = given.astype(object)
    amounts = np.array(pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan))
    bad = ~(np.isfinite(amounts) & (amounts >= 0))
    need = "numbers that are not negative or missing. Correct it, or remove the row"
    if argument == "counts" and not bad.any():
        bad = (amounts % 1 != 0) | (amounts > 1e12)
        need = "whole numbers up to 1e12. For sampling weights, use weights"
    if bad.any():
        row = int(np.argmax(bad))
        raise InputError(
            f"{argument} holds {given.iloc[row]} in row {row + 1}, but {argument} must be {need}."
        )
    if not amounts.any():
        raise InputError(f"All {argument} are zero. Give at least some rows a positive value.")
    return amounts


def code_labels(labels: pd.Series) -> tuple[Integers, list[Label]]:
    """Each row's place among the distinct labels, or -1 where it has none."""
    try:
        places, kinds = pd.factorize(labels)
    except TypeError:
        raise InputError("Labels must be text or numbers, one per row.") from None
    names = [plain_label(kind) for kind in kinds]
    distinct = sorted(
        {name for name in names if str(name).strip()},
        key=lambda name: (isinstance(name, str), name),
    )
    place_of = {name: place for place, name in enumerate(distinct)}
    return np.array([*(place_of.get(name, -1) for name in names), -1], np.int32)[places], distinct
