"""What the exports of testing platforms share."""

import re
from collections.abc import Collection, Mapping

from asymdif._reading.rows import Export, Layout, Row

# From the surest sign of an identifier to the weakest.
_IDENTIFIERS = (
    r"\bid\b|_id\b|^id|id$",
    r"matri|number|num[eé]ro|nummer",
    r"user|mail|correo|courriel",
)


def exported(
    program: str,
    names: list[str],
    last_header: Row,
    items: Collection[str],
    full_marks: Mapping[str, float] | None = None,
) -> Layout:
    """The layout in which every column but the items is the platform's own."""
    names, seen = list(names), set(items)
    for position, name in enumerate(names):
        if name not in items:
            # No user could rename a column that they never see.
            names[position] = name if name and name not in seen else f"column_{position + 1}"
            seen.add(name)
    extras = tuple(name for name in names if name not in items)
    identifiers = tuple(
        name for sign in _IDENTIFIERS for name in extras if re.search(sign, name, re.IGNORECASE)
    )
    export = Export(f"a {program} export", extras, identifiers, full_marks or {})
    return Layout(names, len(names), last_header.last_line, export)
