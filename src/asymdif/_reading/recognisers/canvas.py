"""Canvas's student analysis: answers under "91000: Question", then marks under the points."""

import re
import textwrap
from itertools import pairwise

from asymdif._reading.recognisers.platforms import exported
from asymdif._reading.rows import Layout, Row

_QUESTION = re.compile(r"\d+:( |\D|$)")
# pandas tells equal headings apart as 1.0, 1.0.1 and so on.
_POINTS = re.compile(r"(\d+(?:[.,]\d+)?)(?:\.\d+)?")
_LONGEST_NAME = 50


def recognise(top: Row, body: list[Row], header: bool | None) -> Layout | None:
    names, items, full_marks = list(top.cells), [], {}
    for position, (question, after) in enumerate(pairwise(top.cells)):
        if _QUESTION.match(question) and not _QUESTION.match(after):
            items.append(name := textwrap.shorten(question, _LONGEST_NAME, placeholder="..."))
            names[position : position + 2] = f"{question.partition(':')[0]} answer", name
            if points := _POINTS.fullmatch(after):
                full_marks[name] = float(points[1].replace(",", "."))
    if header is False or len(full_marks) < 2:
        return None
    return exported("Canvas", names, top, items, full_marks)
