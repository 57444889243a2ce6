"""Using what the rows that are not respondents say, and leaving them out."""

import re
from dataclasses import replace

import numpy as np

from asymdif._base.errors import InputError, joined, listing
from asymdif._reading.cells import WORD_VALUES, meaning, number_in
from asymdif._reading.recognisers.special_rows import SpecialRow
from asymdif._reading.scoring import Key, is_unanswered
from asymdif._reading.table import Table

_DESCRIPTIONS = {"key": "an answer key", "points": "the points possible", "summary": "a summary"}
_SEVERAL_CHOICES = re.compile(r"\w(?:(?: ?[,;/|] ?| or )\w)+")


def without_special_rows(table: Table, rows: list[SpecialRow], given: Key) -> tuple[Table, Key]:
    """The respondents, and the key to score them by: the given one, or else the file's own."""
    is_kept = np.ones(table.n_rows, bool)
    full_marks = dict(table.export.full_marks)
    for row in rows:
        where = f"row {row.position + 1}" + (f" ({row.label!r})" if row.label else "")
        if row.kind == "odd":
            table = table.noting(f"kept {where} as a respondent, though its identifier stands out")
            continue
        is_kept[row.position] = False
        table = table.noting(f"left out {where}, which is {_DESCRIPTIONS[row.kind]}")
        if row.kind == "points":
            numbers = {name: number_in(cell) or 0 for name, cell in row.cells.items()}
            full_marks |= {name: number for name, number in numbers.items() if number > 0}
    if is_kept.all():
        return table, given
    table = replace(table.take(is_kept), export=replace(table.export, full_marks=full_marks))
    keys = [key for row in rows if row.kind == "key" and (key := _key_in(row, table))]
    if any(key != keys[0] for key in keys):
        places = joined([row.position + 1 for row in rows if row.kind == "key"])
        raise InputError(
            f"Rows {places} of the responses hold different answer keys, perhaps for different "
            "forms. Score each form by its own key, or delete the rows that do not apply."
        )
    if not keys:
        return table, given
    if not given:
        return table.noting(f"scored {len(keys[0])} items by that key"), keys[0]
    if differing := [name for name in given if keys[0].get(name, given[name]) != given[name]]:
        table = table.noting(f"used the given key, which differs from it at {listing(differing)}")
    return table, given


def _key_in(row: SpecialRow, table: Table) -> Key:
    cells = {name: cell for name, cell in row.cells.items() if not is_unanswered(cell)}
    are_numbers = {
        name: number_in(cell) is not None and cell.lower() not in WORD_VALUES
        for name, cell in cells.items()
    }
    # Beside a key of letters, a number is its total or a filler; and the other way round.
    of_numbers = sum(are_numbers.values()) > len(cells) / 2
    key: Key = {}
    for name, cell in cells.items():
        seen = {meaning(text) for text in table.columns[name].texts if not is_unanswered(text)}
        choices = re.findall(r"\b\w\b", cell) if _SEVERAL_CHOICES.fullmatch(cell) else [cell]
        correct = set(map(meaning, choices))
        is_choice = len(cell) == 1 or len(choices) > 1 or correct <= seen
        is_total = of_numbers and len(seen) > 10
        # A key of letters or of ones, above answers that are already scored, has done its work.
        is_scored = 0 in seen and seen <= {0, 1, 8, 9} and 0 not in correct
        if are_numbers[name] == of_numbers and is_choice and not (is_total or is_scored):
            key[name] = correct
    return key
