"""Single names and labels, with their types."""

import datetime
import decimal
import math
import uuid
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arrays import Label
from asymdif._storage.fields import Field

# Types that JSON lacks, as {tag: text}. A subclass comes before its base.
_TAGGED: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "float": (float, repr, float),
    "na": (type(pd.NA), lambda _: "", lambda _: pd.NA),
    "nat": (type(pd.NaT), lambda _: "", lambda _: pd.NaT),
    "timestamp": (pd.Timestamp, pd.Timestamp.isoformat, pd.Timestamp),
    "datetime": (datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.isoformat, datetime.time.fromisoformat),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "uuid": (uuid.UUID, str, uuid.UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}


def write_value(value: Any) -> Any:
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, tuple):
        return write_values(value)
    for tag, (kind, spell, _) in _TAGGED.items():
        if isinstance(value, kind):
            return {tag: spell(value)}
    return str(value)


def write_values(values: Iterable[Any]) -> list[Any]:
    return [value if type(value) is str else write_value(value) for value in values]


def read_value(field: Field) -> Any:
    if isinstance(field.value, list):
        return tuple(map(read_value, field.entries()))
    if not isinstance(field.value, dict):
        return field.value
    for tag, (_, _, parse) in _TAGGED.items():
        if tag in field:
            try:
                value = parse(field[tag].text())
                hash(value)
            except (ValueError, TypeError, ArithmeticError):
                raise field.refusal(f"spell a {tag}") from None
            return value
    raise field.refusal("be a value of a known type")


def read_values(field: Field, length: int) -> list[Any]:
    values = field.values(length)
    if {list, dict}.isdisjoint(map(type, values)):
        return values
    return [read_value(entry) for entry in field.entries()]


def read_label(field: Field) -> Label:
    label = read_value(field)
    if not isinstance(label, Label):
        raise field.refusal("be text or a number")
    return label


def read_labels(field: Field) -> tuple[Label, ...]:
    return tuple(map(read_label, field.entries()))
