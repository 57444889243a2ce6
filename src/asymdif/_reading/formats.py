"""Choosing the reader for a file, by its content rather than its name."""

import os
from collections.abc import Callable
from pathlib import Path

from asymdif._base.errors import InputError
from asymdif._base.limits import MAX_FILE_BYTES
from asymdif._reading.options import FileOptions
from asymdif._reading.statistical import read_spss, read_stata
from asymdif._reading.table import Table
from asymdif._reading.text import read_text
from asymdif._reading.workbook import read_workbook

Reader = Callable[[Path, FileOptions], Table]

_READERS: dict[tuple[bytes, ...], Reader] = {
    (b"PK\x03\x04",): read_workbook,
    (b"$FL2", b"$FL3"): read_spss,
    # Before Stata 13, a file starts with its version, its byte order and a 1.
    (b"<stata_dta>", *(bytes([v, order, 1]) for v in range(104, 116) for order in (1, 2))): (
        read_stata
    ),
}
_UNREAD_FORMATS = {
    (b"\xd0\xcf\x11\xe0",): "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    (b"\x1f\x8b", b"\xfd7zXZ"): "compressed. Unpack it, or for R data use write.csv",
    (b"%PDF-",): "a PDF document. Export the responses as CSV or xlsx",
    (b"PAR1\x15",): "a Parquet file. Read it with pandas.read_parquet, or save it as CSV",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "HTML or XML. Save the table as CSV or xlsx",
}


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    return Path(os.path.expanduser(os.fsdecode(path)))  # noqa: PTH111 (Path's can raise)


def read_table(path: Path, options: FileOptions) -> Table:
    try:
        reader = _choose_reader(path)
        if options.sheet is not None and reader is not read_workbook:
            raise InputError("Only an xlsx workbook has sheets. Leave out sheet (--sheet).")
        return reader(path, options)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror or error}.") from error


def _choose_reader(path: Path) -> Reader:
    if not path.is_file():
        if path.exists():
            raise InputError("This is a folder or a stream. Pass the path of a saved file.")
        raise InputError("There is no such file. Check its name and folder.")
    size = path.stat().st_size
    if size == 0:
        raise InputError("The file is empty. Save or export it again.")
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file has {size:,} bytes; the limit is {MAX_FILE_BYTES:,}. "
            "Fit a random sample of its rows."
        )
    with path.open("rb") as file:
        start = file.read(16)
    for marks, description in _UNREAD_FORMATS.items():
        if start.startswith(marks):
            raise InputError(f"This file is {description}.")
    return next((read for marks, read in _READERS.items() if start.startswith(marks)), read_text)
