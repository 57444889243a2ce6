"""The observed variables of an audit, and the items' tests against them."""

from dataclasses import fields
from typing import Any

import numpy as np

from asymdif._responses.variables import MOST_LEVELS, Variable
from asymdif._results.verdict import STATUSES, ItemTest, VariableTests
from asymdif._storage.fields import Field, packed, plain_numbers, read_optional_label, write_value

_NUMBERS = [each.name for each in fields(ItemTest) if each.type is float]
_BY_LEVEL = "by_level", "by_level_se"


def write_variable(variable: Variable) -> dict[str, Any]:
    positions = None if variable.positions is None else plain_numbers(variable.positions)
    return vars(variable) | {"cells": packed(variable.cells, "<i2"), "positions": positions}


def read_variable(field: Field, n_rows: int) -> Variable:
    labels, is_ordered = field["labels"].texts(), field["positions"].given
    if len(labels) > MOST_LEVELS:
        raise field["labels"].refusal(f"hold at most {MOST_LEVELS} labels")
    return Variable(
        field["name"].text(),
        field["cells"].unpacked((n_rows,), "<i2", (-1, len(labels) - 1)),
        labels,
        field["positions"].numbers((len(labels),), (-np.inf, np.inf)) if is_ordered else None,
        tuple(top.text() for top in field["tops"].entries(len(labels) * is_ordered)),
        field["notes"].texts(),
    )


def write_tests(tests: VariableTests) -> dict[str, Any]:
    rows = [
        vars(row)
        | {name: plain_numbers(getattr(row, name)) for name in (*_NUMBERS, *_BY_LEVEL)}
        | {"item": write_value(row.item)}
        for row in tests.rows
    ]
    return vars(tests) | {"rows": rows}


def read_tests(field: Field, variable: Variable, n_items: int) -> VariableTests:
    levels = field["levels"].texts()
    rows = tuple(_read_row(row, len(levels)) for row in field["rows"].entries(n_items))
    return VariableTests(field["variable"].one_of([variable.name]), levels, rows)


def _read_row(row: Field, n_levels: int) -> ItemTest:
    status = row["status"].one_of(STATUSES)
    values: dict[str, Any] = {name: row[name].any_number() for name in _NUMBERS}
    values |= {name: row[name].text() for name in ("doubt", "remedy")}
    if status != "untested":
        values |= {name: row[name].text() for name in ("level", "form", "who")}
        values |= {name: tuple(row[name].numbers((n_levels,)).tolist()) for name in _BY_LEVEL}
    return ItemTest(read_optional_label(row["item"]), status, **values)
