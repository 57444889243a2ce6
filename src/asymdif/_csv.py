"""Write tables as CSV that spreadsheets, pandas and R all read the same way."""

import os
import re
from typing import Any, TextIO

import pandas as pd

from asymdif._files import replacing

# What a spreadsheet would run as a formula. The last four signs are the full-width forms.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def write_csv(
    table: pd.DataFrame, path: str | os.PathLike[str], index: bool = False, missing: str = ""
) -> None:
    """Write the table whole or not at all. Text that looks like a formula gains an apostrophe."""
    shown = _guarded(table, index)
    encoding = "utf-8-sig" if _needs_mark(shown) else "utf-8"
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding=encoding, errors="backslashreplace", newline="") as file,
    ):
        _write(shown, file, missing)


def print_csv(table: pd.DataFrame, stream: TextIO, index: bool = False) -> None:
    _write(_guarded(table, index), stream)


def _write(table: pd.DataFrame, stream: TextIO, missing: str = "") -> None:
    table.to_csv(stream, index=False, na_rep=missing, lineterminator="\n")


def _as_text(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # Some Python versions leave a lone carriage return unquoted, where it would start a new row.
    if "\r" in value:
        value = value.replace("\r\n", "\n").replace("\r", "\n")
    formula = _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value)
    return f"'{value}" if formula else value


def _holds_text(column: pd.Series) -> bool:
    return column.dtype.kind in "OU"


def _cells(column: pd.Series) -> pd.Series:
    if _holds_text(column):
        return pd.Series([_as_text(cell) for cell in column.tolist()], dtype=object)
    # R would read True as text.
    return column.map({True: "TRUE", False: "FALSE"}) if column.dtype.kind == "b" else column


def _guarded(table: pd.DataFrame, index: bool) -> pd.DataFrame:
    """The table, after any levels of its index, with all its text made safe."""
    levels = range(table.index.nlevels if index else 0)
    names = ["" if table.index.names[k] is None else table.index.names[k] for k in levels]
    columns = [pd.Series(table.index.get_level_values(k)) for k in levels]
    columns += [column.reset_index(drop=True) for _, column in table.items()]
    shown = pd.DataFrame(dict(enumerate(map(_cells, columns))), copy=False)
    shown.columns = pd.Index([_as_text(name) for name in [*names, *table.columns]], dtype=object)
    return shown


def _needs_mark(table: pd.DataFrame) -> bool:
    """Without a byte-order mark, Excel misreads accents, and takes "ID..." for a SYLK file."""
    header = "".join(map(str, table.columns))
    texts = ("".join(map(str, column)) for _, column in table.items() if _holds_text(column))
    return header.startswith("ID") or not (header.isascii() and all(map(str.isascii, texts)))
