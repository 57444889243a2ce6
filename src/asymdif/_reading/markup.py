"""Reading the tables of a web page or of Excel 2003 XML, which many sites hand out as ".xls"."""

import codecs
import re
from html.parser import HTMLParser
from pathlib import Path

from asymdif._base.errors import InputError
from asymdif._base.limits import MAX_ITEMS
from asymdif._reading.cells import tidy
from asymdif._reading.encoding import decoding_error, find_encoding
from asymdif._reading.options import FileOptions
from asymdif._reading.sheets import Sheet, choose_sheet, read_sheet
from asymdif._reading.table import Table

_START = re.compile(
    rb"[\s\xef\xbb\xbf\xff\xfe]*<(!--|(!doctype|\?xml|html|head|body|meta|link|style|title|div|p"
    rb"|h\d|center|table|workbook)[\s>])",
    re.IGNORECASE,
)
_CHARSET = re.compile(rb"""(?:charset|encoding)=["']?([\w-]+)""", re.IGNORECASE)
_ROWS, _CELLS = ("tr", "row"), ("td", "th", "cell")
_UNSEEN = ("script", "style", "comment")
# Menus and headings are tables too, but much smaller than the responses.
_LEAST_SHARE_OF_CELLS = 0.1


def is_markup(start: bytes) -> bool:
    return bool(_START.match(start.replace(b"\0", b"")))


def read_markup(path: Path, options: FileOptions) -> Table:
    content = path.read_bytes()
    encoding = find_encoding(path, options.encoding or _declared_encoding(content))
    parser = _TableParser()
    try:
        parser.feed(content.decode(encoding))
    except UnicodeError:
        raise decoding_error(path, encoding) from None
    except AssertionError:  # how html.parser refuses a broken declaration
        raise InputError("This HTML or XML is damaged. Export the table again.") from None
    if parser.open or not parser.tables:
        raise InputError(
            "This is HTML or XML with no complete table in it, such as a login page or a download "
            "that was cut short. Export the responses again."
        )
    tables = [grid.texts() for grid in parser.tables]
    sizes = [sum(map(len, rows)) for rows in tables]
    sheets = [
        Sheet(str(number), size >= _LEAST_SHARE_OF_CELLS * max(sizes), rows.__iter__)
        for number, (rows, size) in enumerate(zip(tables, sizes, strict=True), 1)
    ]
    sheet = choose_sheet(sheets, options.sheet)
    which = f"table {sheet.name} of {len(sheets)}" if sheets[1:] else "the table"
    return read_sheet(sheet, options).noting(f"read {which} in this HTML or XML file")


def _declared_encoding(content: bytes) -> str | None:
    declared = _CHARSET.search(content, 0, 4096)
    try:
        name = codecs.lookup(declared[1].decode()).name if declared else None
        "a".encode(name or "ascii")
    except (LookupError, ValueError):
        return None
    # A declaration that could be read byte by byte is not in UTF-16, whatever it says.
    return None if name and name.startswith("utf") else name


class _Grid:
    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.open_cell: int | None = None
        self._last_row_covered: dict[int, int] = {}

    def add_cell(self, attributes: dict[str, str | None]) -> None:
        def count(name: str, default: int) -> int:
            text = attributes.get(name) or ""
            return min(int(text[:9]), MAX_ITEMS) if text.isdecimal() else default

        row = self.rows[-1]
        row += [""] * (count("ss:index", 0) - 1 - len(row))
        while self._last_row_covered.get(len(row), 0) >= len(self.rows):
            row.append("")
        self.open_cell = len(row)
        row += [""] * max(1, count("colspan", count("ss:mergeacross", 0) + 1))
        if len(row) > 2 * MAX_ITEMS:
            raise InputError(f"A row has more cells than the limit of {MAX_ITEMS:,} items.")
        for column in range(self.open_cell, len(row)):
            self._last_row_covered[column] = len(self.rows) + count("rowspan", 1) - 1

    def texts(self) -> list[list[str]]:
        rows = [[tidy(" ".join(cell.split())) for cell in row] for row in self.rows]
        # pandas puts the name of its index in a row of its own, below the other names.
        if len(rows) > 1 and rows[0][:1] == [""] and rows[1][1:] and not any(rows[1][1:]):
            rows[:2] = [[rows[1][0], *rows[0][1:]]]
        return rows


class _TableParser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Grid] = []
        self.open: list[_Grid] = []
        self._is_unseen = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        self._is_unseen |= tag in _UNSEEN
        if tag == "table":
            self.tables.append(_Grid())
            self.open.append(self.tables[-1])
        elif tag == "br":
            self.handle_data(" ")
        elif self.open and tag in _ROWS + _CELLS:
            grid = self.open[-1]
            if tag in _ROWS or not grid.rows:
                grid.rows.append([])
                grid.open_cell = None
            if tag in _CELLS:
                grid.add_cell(dict(attrs))

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        self._is_unseen &= tag not in _UNSEEN
        if self.open and tag == "table":
            self.open.pop()
        elif self.open and tag in _ROWS + _CELLS:
            self.open[-1].open_cell = None

    def handle_data(self, data: str) -> None:
        if self.open and not self._is_unseen and (grid := self.open[-1]).open_cell is not None:
            grid.rows[-1][grid.open_cell] += data
