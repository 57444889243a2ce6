"""Quizzes in Google Forms and Microsoft Forms: each question is followed by its points.

Those are headed "Question [Score]" or "Points - Question", with the word in the user's language.
"""

import re

from asymdif._reading.recognisers.platforms import exported
from asymdif._reading.rows import Layout, Row

_POINTS = re.compile(r"[\d.,/ -]*")


def recognise(top: Row, body: list[Row], header: bool | None) -> Layout | None:
    items = [
        name
        for position, (question, name) in enumerate(zip(top.cells, top.cells[1:], strict=False), 1)
        if question
        and (
            name.startswith(f"{question} [")
            or name.endswith((f" - {question}", f" \u2013 {question}"))
        )
        and all(_POINTS.fullmatch(row.cells[position]) for row in body)
        # A question without points, such as the name, is no item.
        and any(re.search("[0-9]", re.sub(r".*/ *0$", "", row.cells[position])) for row in body)
    ]
    if header is False or len(items) < 2:
        return None
    return exported("Google or Microsoft Forms", top.cells, top, items)
