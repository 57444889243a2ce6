"""Reading a sheet of an xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from asymdif._base.advice import option
from asymdif._base.errors import InputError, listing
from asymdif._base.limits import MAX_FILE_BYTES, check_size
from asymdif._reading.cells import WORD_VALUES, as_text
from asymdif._reading.layout import HEAD_ROWS, Layout, Row, find_layout, name_columns
from asymdif._reading.options import FileOptions, optional_module
from asymdif._reading.table import Column, Table, columns_of_rows, join_blocks

_BLOCK_CELLS = 2**20
_SHEET_ROWS = 2**20
_ZERO_PADDED = re.compile(r"0{2,}")


def read_workbook(path: Path, options: FileOptions) -> Table:
    optional_module("openpyxl", "an xlsx workbook")
    try:
        # Given a file rather than a path, openpyxl does not insist on the extension.
        with path.open("rb") as file, warnings.catch_warnings():
            # Its warnings concern styles and extensions, which hold no responses.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(file, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook raises almost anything, from zlib to XML.
        raise InputError(
            f"This is not a readable xlsx workbook ({error}). "
            "Open it in a spreadsheet program, and save it again as xlsx or CSV."
        ) from error


def _read(file: BinaryIO, options: FileOptions) -> Table:
    unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
    if unpacked > MAX_FILE_BYTES:
        raise InputError(
            f"The workbook unpacks to {unpacked:,} bytes; the limit is {MAX_FILE_BYTES:,}. "
            "Save a sample of its rows as CSV."
        )
    with closing(_open(file, formulas=False)) as book:
        sheet = _choose_sheet(book, options.sheet)
        valueless: set[int] = set()
        rows = (row for row in _rows(sheet, valueless) if row.first_line > (options.skip or 0))
        head = list(islice((row for row in rows if row.cells), HEAD_ROWS))
        _refuse_uncalculated(file, sheet.title, valueless)
        width = max((len(row.cells) for row in head), default=0)
        layout = find_layout([_padded(row, width) for row in head], options, "row")
        columns = join_blocks(_blocks(chain(head, rows), layout))
        _refuse_uncalculated(file, sheet.title, valueless)
    return name_columns(layout, columns)


def _open(file: BinaryIO, formulas: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(file, read_only=True, data_only=not formulas, keep_links=False)


def _choose_sheet(book: Any, wanted: str | int | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is None:
        filled = [
            title
            for title, sheet in sheets.items()
            if sheet.sheet_state == "visible" and any(row.cells for row in _rows(sheet, set()))
        ]
        filled = [title for title in filled if not _is_notes(sheets[title])] or filled
        if len(filled) > 1:
            raise InputError(
                f"The workbook has several sheets with data: {listing(filled)}. "
                f"Pass the one with the responses, such as {option('sheet', filled[0])}."
            )
        return sheets[filled[0]] if filled else book.worksheets[0]
    # A sheet named "2" wins over the second sheet only when it is asked for as text.
    by_number = {str(number): sheet for number, sheet in enumerate(sheets.values(), 1)}
    known = by_number | sheets if isinstance(wanted, str) else sheets | by_number
    if str(wanted) not in known:
        raise InputError(
            f"sheet (--sheet) is {wanted!r}, but the workbook's sheets are {listing(sheets)}."
        )
    return known[str(wanted)]


def _is_notes(sheet: Any) -> bool:
    """A few lines of prose, perhaps with a label before each, and no row of answers."""
    rows = (list(filter(None, row.cells)) for row in _rows(sheet, set()) if row.cells)
    return all(
        len(cells) <= 2 and not all(len(cell) == 1 or cell.lower() in WORD_VALUES for cell in cells)
        for cells in islice(rows, HEAD_ROWS)
    )


def _cells_by_row(sheet: Any) -> Iterator[tuple[int, Any]]:
    # Some programs declare the wrong size, and openpyxl would cut the sheet to it.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > _SHEET_ROWS:
            raise InputError(
                f"The sheet runs past the xlsx limit of {_SHEET_ROWS:,} rows. Save it as CSV."
            )
        yield number, cells


def _rows(sheet: Any, valueless: set[int]) -> Iterator[Row]:
    """Rows without their empty last cells, noting in `valueless` where a formula may hide."""
    from openpyxl.cell.read_only import EMPTY_CELL

    for number, cells in _cells_by_row(sheet):
        if any(c is not EMPTY_CELL and c.value is None and c.data_type == "n" for c in cells):
            valueless.add(number)
        texts = [_cell_text(cell) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        yield Row(number, number, texts)


def _cell_text(cell: Any) -> str:
    text = as_text(cell.value)
    # An identifier shown as 00123 is often the number 123 with the format 00000.
    if cell.data_type == "n" and text.isdigit() and _ZERO_PADDED.fullmatch(cell.number_format):
        return text.zfill(len(cell.number_format))
    return text


def _refuse_uncalculated(file: BinaryIO, title: str, valueless: set[int]) -> None:
    """A formula that no spreadsheet has calculated would pass for a missing answer."""
    if not valueless:
        return
    with closing(_open(file, formulas=True)) as formulas, closing(_open(file, False)) as values:
        pairs = zip(_cells_by_row(formulas[title]), _cells_by_row(values[title]), strict=True)
        for (_, written), (_, calculated) in islice(pairs, max(valueless)):
            for formula, result in zip(written, calculated, strict=True):
                if formula.data_type == "f" and result.value is None and result.data_type == "n":
                    raise InputError(
                        f"Cell {formula.coordinate} holds a formula that has not been calculated. "
                        "Open the workbook in a spreadsheet program and save it again."
                    )
    valueless.clear()


def _padded(row: Row, width: int) -> Row:
    return row._replace(cells=row.cells + [""] * (width - len(row.cells)))


def _blocks(rows: Iterator[Row], layout: Layout) -> Iterator[list[Column]]:
    block: list[list[str]] = []
    previous = layout.lines_before_data
    for row in rows:
        if row.first_line <= previous or not row.cells:
            continue
        if len(row.cells) > layout.width:
            raise InputError(
                f"Row {row.first_line} has {row.cells[-1]!r} to the right of the table's "
                f"{layout.width} columns. Delete it, or give its column a name."
            )
        n_empty = row.first_line - previous - 1
        if n_empty or len(block) * layout.width >= _BLOCK_CELLS:
            check_size(row.first_line, layout.width)
            yield columns_of_rows(block, layout.width)
            block = []
        if n_empty:
            yield [Column.of(np.full(n_empty, "", dtype=object))] * layout.width
        block.append(_padded(row, layout.width).cells)
        previous = row.first_line
    yield columns_of_rows(block, layout.width)
