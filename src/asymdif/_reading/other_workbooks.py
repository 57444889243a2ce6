"""Reading xls, xlsb and ods workbooks."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from asymdif._base.limits import check_size
from asymdif._reading.cells import as_text
from asymdif._reading.options import FileOptions, optional_module
from asymdif._reading.sheets import Sheet, choose_sheet, read_sheet, refusing_damage
from asymdif._reading.table import Table


def read_other_workbook(path: Path, options: FileOptions) -> Table:
    calamine = optional_module("python_calamine", "an xls, xlsb or ods workbook")
    # Given a file rather than a path, calamine goes by its content.
    with refusing_damage("xls, xlsb or ods workbook"), path.open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [
            Sheet(
                about.name,
                about.visible == calamine.SheetVisibleEnum.Visible,
                partial(_texts, book, about.name),
            )
            for about in book.sheets_metadata
            if about.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        return read_sheet(choose_sheet(sheets, options.sheet), options)


def _texts(book: Any, name: str) -> Iterator[list[str]]:
    sheet = book.get_sheet_by_name(name)
    check_size(sheet.height, sheet.width)
    for values in sheet.to_python(skip_empty_area=False):
        yield list(map(as_text, values))
