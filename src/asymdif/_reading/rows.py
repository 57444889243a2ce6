"""The first rows of a file, and what is learned from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

HEAD_ROWS = 200


class Row(NamedTuple):
    first_line: int
    last_line: int
    cells: list[str]


@dataclass(frozen=True)
class Export:
    """What a recognised layout says of its columns."""

    description: str = ""
    # Columns that are not items, and are left out unless they are asked for.
    extras: tuple[str, ...] = ()
    # Columns that may identify the respondents, the likeliest first.
    identifiers: tuple[str, ...] = ()
    full_marks: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    names: list[str] | None
    width: int
    lines_before_data: int
    export: Export = field(default_factory=Export)
    # Rows of the table that stand above its header, as a key may.
    rows_above: tuple[list[str], ...] = ()
