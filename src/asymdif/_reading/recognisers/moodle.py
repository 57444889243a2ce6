"""Moodle's quiz grades. In every language, a question is headed like "Q. 3 /1.25"."""

import re

from asymdif._reading.recognisers.platforms import exported
from asymdif._reading.rows import Layout, Row

_QUESTION = re.compile(r"\D{1,12}\d+(?:\s+/\s*|\s*/\s*(?=\d+[.,]\d))(\d+(?:[.,]\d+)?)")


def recognise(top: Row, body: list[Row], header: bool | None) -> Layout | None:
    full_marks = {
        name: float(found[1].replace(",", "."))
        for name in top.cells
        if (found := _QUESTION.fullmatch(name))
    }
    if header is False or len(full_marks) < 2:
        return None
    return exported("Moodle", top.cells, top, full_marks, full_marks)
