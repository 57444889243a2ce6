"""Accept R's vectors and tables, from rpy2 or from the R package."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.errors import InputError

_NA_INTEGER = -(2**31)


def r_column(kind: str, numbers: Any, levels: Sequence[str] | None = None) -> pd.Series:
    """A column from the numbers that R holds. For text, they count the levels from 1."""
    if kind == "double":
        return pd.Series(numbers, dtype=float)
    absent = numbers == _NA_INTEGER
    if levels is not None:
        codes = np.where(absent, 0, numbers) - 1
        return pd.Series(pd.Categorical.from_codes(codes, levels, ordered=kind == "ordered"))
    if kind == "logical":
        return pd.Series(pd.arrays.BooleanArray(numbers != 0, absent))
    return pd.Series(pd.arrays.IntegerArray(numbers.astype(np.int32), absent))


def r_table(
    names: Sequence[str], columns: Sequence[pd.Series], row_names: pd.Series | None
) -> pd.DataFrame:
    table = pd.DataFrame(dict(enumerate(columns)), copy=False)
    table.columns = pd.Index(names, dtype=object)  # may repeat, which the caller refuses
    if row_names is not None and columns:
        index = pd.Index(row_names.tolist())
        # 1 to n are the row names that R makes up by itself.
        if not index.equals(pd.RangeIndex(1, len(index) + 1)):
            table.index = index
    return table


def is_r_object(value: Any) -> bool:
    # Nothing can be an R object unless the user has loaded rpy2.
    return isinstance(value, getattr(sys.modules.get("rpy2.rinterface"), "Sexp", ()))


def from_r(value: Any) -> Any:
    """An R data frame or matrix as a DataFrame, an R vector as a Series, anything else as it is."""
    if not is_r_object(value):
        return value
    if _r("is.data.frame", value)[0] or _r("is.matrix", value)[0]:
        parts = list(_columns(value))
        names = [name for name, _ in parts]
        return r_table(names, [column for _, column in parts], _row_names(value))
    if not _r("is.atomic", value)[0] or len(_r("dim", value) or ()) > 1:
        raise InputError(
            f"An R {_r('class', value)[0]} cannot be used here. Give a data frame or a matrix "
            "of responses, or a vector with one value per row."
        )
    column = _column(value)
    is_column_name = len(column) == 1 and _r("is.character", value)[0]
    return column[0] if is_column_name else column


def _r(function: str, *arguments: Any, **named: Any) -> Any:
    """Call base R below rpy2's converters, which lose NA and depend on what is turned on."""
    return sys.modules["rpy2.rinterface"].baseenv[function](*arguments, **named)


def _texts(vector: Any) -> list[str]:
    return [str(text) for text in _r("enc2utf8", _r("as.character", vector))]


def _numbers(vector: Any) -> Any:
    return np.array(vector.memoryview()) if len(vector) else np.zeros(0, np.int32)


def _column(vector: Any) -> pd.Series:
    kind = _r("typeof", vector)[0]
    is_number = _r("is.numeric", vector)[0] and not _r("inherits", vector, "integer64")[0]
    if not (is_number or kind == "logical"):
        text, ordered = _r("as.character", vector), _r("is.ordered", vector)[0]
        levels = [_r("levels", vector)] if _r("is.factor", vector)[0] else []
        factor = _r("factor", text, *levels)
        return r_column(
            "ordered" if ordered else "text", _numbers(factor), _texts(_r("levels", factor))
        )
    plain = _r("as.vector", _r("unclass", vector))
    column = r_column(kind, _numbers(plain))
    # A labelled vector may declare some of its codes missing.
    return column.mask(_numbers(_r("as.vector", _r("is.na", vector))) != 0)


def _columns(table: Any, prefix: str = "") -> Iterator[tuple[str, pd.Series]]:
    """Named as R prints them: V1 and V2 for want of names, a.x for column x of a matrix a."""
    is_frame = _r("is.data.frame", table)[0]
    n_rows, n_columns = _r("dim", table)
    names = _texts(_r("colnames", table)) or [f"V{j + 1}" for j in range(n_columns)]
    cells = None if is_frame else _column(_r("unclass", table))
    for j, name in enumerate(names):
        if cells is not None:
            yield prefix + name, cells.iloc[j * n_rows : (j + 1) * n_rows].reset_index(drop=True)
        elif len(_r("dim", part := _r(".subset2", table, j + 1)) or ()) == 2:
            yield from _columns(part, f"{prefix}{name}.")
        else:
            yield prefix + name, _column(part)


def _row_names(table: Any) -> pd.Series | None:
    if _r("is.matrix", table)[0]:
        names = _r("rownames", table)
        return _column(names) if names else None
    is_automatic = _r(".row_names_info", table)[0] <= 0
    return None if is_automatic else _column(_r("attr", table, "row.names"))
