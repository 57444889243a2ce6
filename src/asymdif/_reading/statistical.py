"""Reading the data files of SPSS and Stata."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.advice import option
from asymdif._base.errors import InputError
from asymdif._base.limits import check_size
from asymdif._reading.cells import as_text
from asymdif._reading.options import FileOptions, optional_module
from asymdif._reading.table import Column, Table

# SPSS's N8 and Stata's %08.0f show a number with leading zeros.
_ZERO_PADDED = re.compile(r"(?:N|%0)(\d{1,2})(?:\.0[fg]?)?")
# SPSS's compression stores a cell in one byte, and zlib shrinks that about 1,000-fold at best.
_MOST_CELLS_PER_BYTE = 1100


def read_spss(path: Path, options: FileOptions) -> Table:
    return _read(optional_module("pyreadstat", "an SPSS file").read_sav, "SPSS", path, options)


def read_stata(path: Path, options: FileOptions) -> Table:
    return _read(optional_module("pyreadstat", "a Stata file").read_dta, "Stata", path, options)


def _read(reader: Callable[..., Any], program: str, path: Path, options: FileOptions) -> Table:
    def call(**settings: bool) -> Any:
        try:
            return reader(str(path), encoding=options.encoding, **settings)
        except MemoryError:
            raise
        except Exception as error:  # Besides its own errors, it lets decoding errors through.
            raise InputError(
                f"This is not a readable {program} file ({error}). Save it again from {program}; "
                f"for an old file with accented text, try {option('encoding', 'cp1252')}."
            ) from error

    _, about = call(metadataonly=True)
    n_rows = about.number_rows or 0
    check_size(n_rows, about.number_columns)
    if n_rows * about.number_columns > _MOST_CELLS_PER_BYTE * path.stat().st_size:
        raise InputError(
            f"The file declares {n_rows:,} rows, more than it can hold. It is damaged or cut "
            f"short: save it again from {program}."
        )
    # By default declared missing values arrive as NaN, and labelled values as their codes.
    frame, about = call()
    if frame.empty:
        raise InputError(f"The {program} file has no rows of responses.")
    formats = about.original_variable_types
    return Table(
        {as_text(name): _column(cells, formats.get(name)) for name, cells in frame.items()}
    )


def _column(cells: pd.Series, display_format: str | None) -> Column:
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    padded = _ZERO_PADDED.fullmatch(display_format or "")
    texts = ["" if pd.isna(value) else as_text(value) for value in values]
    if padded:
        texts = [text.zfill(int(padded[1])) if text.isdigit() else text for text in texts]
    return Column.join([Column(codes, np.array(texts, dtype=object))])
