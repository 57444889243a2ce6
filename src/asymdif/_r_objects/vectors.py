"""Columns and tables as R's vectors, matrices and data frames."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from asymdif._r_objects.serialization import NA_INTEGER, Kind, Vector

_EXACT_IN_A_DOUBLE = 2**53


def strings(values: Iterable[Any]) -> Vector:
    return Vector(Kind.CHARACTER, [None if value is None else str(value) for value in values])


def named_list(elements: Mapping[Any, Vector | None], *classes: str) -> Vector:
    attributes = {"names": strings(elements)} | ({"class": strings(classes)} if classes else {})
    return Vector(Kind.LIST, list(elements.values()), attributes)


def atomic(values: Any) -> Vector:
    """The narrowest R vector that holds the values exactly."""
    column = pd.Series(values, dtype=object if isinstance(values, list) else None)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    present = column.notna().to_numpy()
    known = column[present]
    held = pd.api.types.infer_dtype(known if len(known) else column)
    largest = max(-int(known.min()), int(known.max())) if held == "integer" and len(known) else 0
    if held in ("boolean", "integer") and largest < -NA_INTEGER:
        numbers = np.full(len(column), NA_INTEGER, np.int32)
        numbers[present] = known.to_numpy(np.int32)
        return Vector(Kind.LOGICAL if held == "boolean" else Kind.INTEGER, numbers)
    if held in ("integer", "floating", "mixed-integer-float") and largest <= _EXACT_IN_A_DOUBLE:
        return Vector(Kind.DOUBLE, column.to_numpy(float, na_value=np.nan))
    return strings(value if there else None for value, there in zip(column, present, strict=True))


def matrix(table: pd.DataFrame) -> Vector:
    names = Vector(Kind.LIST, [strings(table.index), strings(table.columns)])
    if table.index.name and table.columns.name:
        names = names.having({"names": strings([table.index.name, table.columns.name])})
    cells = atomic(table.to_numpy().ravel(order="F"))
    return cells.having({"dim": Vector(Kind.INTEGER, table.shape), "dimnames": names})


def data_frame(table: pd.DataFrame) -> Vector:
    """The index becomes the row names. One that R cannot take as such becomes columns."""
    row_names = _row_names(table.index)
    if row_names is None:
        return data_frame(table.reset_index(allow_duplicates=True))
    # A number in `item` would pass for a position in R, so names are always text.
    columns = [
        atomic(column.astype(object).map(str, na_action="ignore") if name == "item" else column)
        for name, column in table.items()
    ]
    attributes = {"names": strings(table.columns), "class": strings(["data.frame"])}
    return Vector(Kind.LIST, columns, attributes | {"row.names": row_names})


def _row_names(index: pd.Index) -> Vector | None:
    if not len(index):
        return Vector(Kind.INTEGER, [])
    if index.name is None and index.equals(pd.RangeIndex(len(index))):
        return Vector(Kind.INTEGER, [NA_INTEGER, -len(index)])  # R's automatic row names
    if index.nlevels > 1 or index.hasnans:
        return None
    names = atomic(index)
    if names.kind != Kind.INTEGER:
        names = strings(index)
    return names if pd.Index(names.values).is_unique else None
