"""Reading an xlsx workbook.

python-calamine is faster, but shows neither formulas, nor errors, nor the format that gives an
identifier its leading zeros.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from asymdif._base.errors import InputError
from asymdif._reading.cells import as_text
from asymdif._reading.formulas import asks_for_calculation, uncalculated_cells
from asymdif._reading.options import FileOptions, optional_module
from asymdif._reading.sheets import Sheet, choose_sheet, read_sheet, refusing_damage
from asymdif._reading.table import Table

_SHEET_ROWS = 2**20
_ZERO_PADDED = re.compile(r"0{2,}")
# Control characters, space and underscore. openpyxl has already undone the escape that tells any
# other code from the same text typed by a user.
_ESCAPE = re.compile(r"_x(00(?:[01][0-9A-Fa-f]|20|5[Ff]))_")


def read_xlsx(path: Path, options: FileOptions) -> Table:
    openpyxl = optional_module("openpyxl", "an xlsx workbook")
    # Given a file rather than a path, openpyxl does not insist on the extension.
    with refusing_damage("xlsx workbook"), path.open("rb") as file, warnings.catch_warnings():
        # Its warnings concern styles and extensions, which hold no responses.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            is_stale = asks_for_calculation(path)
            sheets = [
                Sheet(sheet.title, sheet.sheet_state == "visible", partial(_texts, sheet, {}))
                for sheet in book.worksheets
            ]
            chosen = choose_sheet(sheets, options.sheet)
            sheet = book[chosen.name]
            with sheet._get_source() as xml:  # noqa: SLF001 (openpyxl has no public way to it)
                marked = uncalculated_cells(xml, is_stale)
            return read_sheet(chosen._replace(cells_by_row=partial(_texts, sheet, marked)), options)


def _texts(sheet: Any, marked: Mapping[tuple[int, int], str]) -> Iterator[list[str]]:
    # Some programs declare the wrong size, and openpyxl would cut the sheet to it.
    sheet.reset_dimensions()
    for row, cells in enumerate(sheet.iter_rows(), 1):
        if row > _SHEET_ROWS:
            raise InputError(
                f"The sheet runs past the xlsx limit of {_SHEET_ROWS:,} rows. Save it as CSV."
            )
        yield [marked.get((row, column)) or _text(cell) for column, cell in enumerate(cells, 1)]


def _text(cell: Any) -> str:
    if isinstance(cell.value, str):
        text = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), cell.value)
        return as_text(re.sub(r"\r+\n?", "\n", text))
    text = as_text(cell.value)
    # An identifier shown as 00123 is often the number 123 with the format 00000.
    if cell.data_type == "n" and text.isdigit() and _ZERO_PADDED.fullmatch(cell.number_format):
        return text.zfill(len(cell.number_format))
    return text
