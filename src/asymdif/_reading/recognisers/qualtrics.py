"""Qualtrics: a row of names, a row of wordings, and usually a row of import codes."""

import re

from asymdif._reading.cells import number_in
from asymdif._reading.recognisers.platforms import exported
from asymdif._reading.rows import Layout, Row

_RECORDED = re.compile(
    r"(start|end|recorded)date|status|ipaddress|progress|duration(inseconds)?|finished"
    r"|(response|record)(id|set)|recipient(lastname|firstname|email)|external(data)?reference"
    r"|location(latitude|longitude|accuracy)|distributionchannel|userlanguage|lastmodifieddate"
)
# Scores, fraud checks, timers, display orders and the text beside an "Other".
_DERIVED = re.compile(
    r"^SC\d+(_\d)?$|^Q_[A-Z][A-Za-z]{2}|_(First Click|Last Click|Page Submit|Click Count|DO)(_|$)"
    r"|_\d+_TEXT$"
)
_IMPORT_CODE = re.compile(r"""\{\s*["']?ImportId["']?\s*:\s*["']?([^"',}]*)""")


def recognise(top: Row, body: list[Row], header: bool | None) -> Layout | None:
    if header is False or not body:
        return None
    coded = next((row for row in body[:2] if any(map(_IMPORT_CODE.match, row.cells))), None)
    if coded is not None:
        codes = [found[1] if (found := _IMPORT_CODE.match(cell)) else "" for cell in coded.cells]
    elif sum(map(_is_recorded, top.cells)) >= 2 or top.cells[0] == "V1":
        # Older exports, and workbooks, have no codes; the oldest name their own columns V1, V2.
        codes = body[0].cells
        if sum(map(_is_recorded, codes)) < 2 or any(number_in(c) in (0, 1) for c in codes):
            return None
    else:
        return None
    items = {
        name
        for name, code in zip(top.cells, codes, strict=True)
        if not (_is_recorded(name) or _is_recorded(code) or _DERIVED.search(name))
        and not (coded is None and re.fullmatch(r"V([1-9]|10)", name))
    }
    return exported("Qualtrics", top.cells, coded or body[0], items)


def _is_recorded(name: str) -> bool:
    return bool(_RECORDED.fullmatch(re.sub("[^a-z]", "", name.lower())))
