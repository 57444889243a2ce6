"""Counting an empty cell as a wrong answer."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from asymdif._base.errors import counted
from asymdif._reading.cells import numbers_in
from asymdif._reading.table import Column, Table
from asymdif._responses.strays import is_usual_code


def with_blanks_wrong(table: Table, items: list[str], keyed: Collection[str]) -> Table:
    """Keyed items keep their blanks until they are scored."""
    columns, n_blanks = dict(table.columns), 0
    for name in items:
        column = columns[name]
        if name in keyed or _holds_scores(column):
            n_blanks += int((~column.filled()).sum())
            if name not in keyed:
                columns[name] = Column(
                    column.codes, np.where(column.texts == "", "0", column.texts)
                )
    return replace(table, columns=columns).noting(f"counted {counted(n_blanks, 'blank')} as wrong")


def _holds_scores(column: Column) -> bool:
    """A blank among labels, ages or weights is not an answer."""
    numbers = numbers_in(column.texts)
    return 0 in numbers or (1 in numbers and all(map(is_usual_code, numbers - {1})))
