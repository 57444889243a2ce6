"""Doubts about an answer key, carried in a DataFrame's `attrs` from the reader to the checks."""

from collections.abc import Sequence
from typing import Any, TypedDict

import pandas as pd

from asymdif._responses.screening.flaw import Flaw

_ATTRIBUTE = "asymdif_key_doubts"


class KeyNote(TypedDict):
    item: str
    detail: str
    # The column as it was read, to tell later whether it has been scored again.
    n_rows: int
    n_right: int


def attach_key_notes(table: pd.DataFrame, notes: Sequence[KeyNote]) -> None:
    # pandas copies attrs at every operation, so a sound key leaves none.
    if notes:
        table.attrs[_ATTRIBUTE] = list(notes)


def key_doubts(table: pd.DataFrame) -> tuple[Flaw, ...]:
    """The doubts that `read_responses` left on the table, as far as they still apply."""
    notes = getattr(table, "attrs", {}).get(_ATTRIBUTE)
    if not isinstance(notes, list):
        return ()
    return tuple(
        Flaw("key", note["item"], note["detail"], set_aside=True)
        for note in notes
        if _is_note(note) and _still_applies(note, table)
    )


def _is_note(note: Any) -> bool:
    return isinstance(note, dict) and all(
        isinstance(note.get(field), kind) for field, kind in KeyNote.__annotations__.items()
    )


def _still_applies(note: KeyNote, table: pd.DataFrame) -> bool:
    column = table.get(note["item"])
    if not isinstance(column, pd.Series):
        return False
    n_right = int(column.isin([1, True, "1"]).sum())
    # Rows that were dropped or added can move the number right only so far, and only one way.
    added = len(column) - note["n_rows"]
    return min(added, 0) <= n_right - note["n_right"] <= max(added, 0)
