"""Formulas that no spreadsheet has calculated, which would pass for wrong or missing answers.

Their cells are marked while reading and refused later, so that an unused column does no harm.
"""

import re
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from asymdif._base.errors import InputError, joined
from asymdif._reading.table import Table

# No XML file can hold the first character, so no real cell is taken for a marked one.
_MARK = "\ufffeformula "
_FORMULA = re.compile(rb"[<:]f[\s>/]")
_CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""")


def asks_for_calculation(path: Path) -> bool:
    """Programs that cannot calculate set this flag, and store 0 for every result."""
    with zipfile.ZipFile(path) as archive:
        books = [name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name)]
        return any(_CALCULATE_ON_LOAD.search(archive.read(name)) for name in books)


def uncalculated_cells(sheet: IO[bytes], is_stale: bool) -> dict[tuple[int, int], str]:
    """A mark for each such cell of a sheet's XML, by its row and column."""
    from openpyxl.utils import get_column_letter

    if not _may_hold_formulas(sheet):
        return {}
    valueless, zeros, calculated_columns = [], [], set()
    for row, column, cell in _formula_cells(sheet):
        result = cell.findtext("{*}v", cell.findtext("{*}is/{*}t"))
        # A formula that gave empty text has an empty result; one that never ran has none.
        if result is None or (not result and cell.get("t") != "str"):
            valueless.append((row, column))
        elif result in ("", "0"):
            zeros.append((row, column))
        else:
            calculated_columns.add(column)
    stale = [place for place in zeros if is_stale and place[1] not in calculated_columns]
    return {(row, at): f"{_MARK}{get_column_letter(at)}{row}" for row, at in valueless + stale}


def refuse_uncalculated(table: Table, names: Iterable[str]) -> None:
    cells = [
        found[1]
        for name in names
        if (
            found := re.search(
                rf"{_MARK}(\w+)", "\n".join([name, *table.columns[name].texts.tolist()])
            )
        )
    ]
    if cells:
        holds = (
            "Cells {} hold formulas that have" if cells[1:] else "Cell {} holds a formula that has"
        )
        raise InputError(
            f"{holds.format(joined(cells))} not been calculated. Open the workbook in a "
            "spreadsheet program, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it again."
        )


def _may_hold_formulas(sheet: IO[bytes]) -> bool:
    """A search of the bytes spares most sheets a second parsing."""
    tail = b""
    for block in iter(partial(sheet.read, 2**20), b""):
        if _FORMULA.search(tail + block):
            sheet.seek(0)
            return True
        tail = block[-2:]
    return False


def _formula_cells(sheet: IO[bytes]) -> Iterator[tuple[int, int, Element]]:
    from openpyxl.utils import coordinate_to_tuple

    row = 0
    for _, element in iterparse(sheet):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
            if cell.find("{*}f") is not None:
                yield row, column, cell
        element.clear()
