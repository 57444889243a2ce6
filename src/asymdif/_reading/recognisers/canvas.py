"""Canvas's student analysis: answers under "91000: Question", then marks under the points."""

import re
import textwrap

from asymdif._reading.recognisers.platforms import exported
from asymdif._reading.rows import Layout, Row

_QUESTION = re.compile(r"(\d+): ?\S")
# pandas tells equal headings apart as 1.0, 1.0.1 and so on.
_POINTS = re.compile(r"(\d+(?:[.,]\d+)?)(?:\.\d+)?")
_LONGEST_NAME = 50


def recognise(top: Row, body: list[Row], header: bool | None) -> Layout | None:
    names, full_marks = list(top.cells), {}
    for position, (question, after) in enumerate(zip(top.cells, top.cells[1:], strict=False)):
        is_question = _QUESTION.match(question) and any(map(str.isalpha, question))
        if is_question and (points := _POINTS.fullmatch(after)):
            name = textwrap.shorten(question, _LONGEST_NAME, placeholder="...")
            names[position : position + 2] = f"{question.partition(':')[0]} answer", name
            full_marks[name] = float(points[1].replace(",", "."))
    if header is False or len(full_marks) < 2:
        return None
    return exported("Canvas", names, top, full_marks, full_marks)
