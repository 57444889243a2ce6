"""`--testlets`: ranges and lists of items, or a file of them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from asymdif._base.errors import InputError
from asymdif._cli.reading import column_named
from asymdif._cli.testlet_file import read_testlets
from asymdif._reading.source import as_path

_FILE_ENDING = re.compile(r"\.(csv|tsv|txt|xlsx?|ods)$", re.IGNORECASE)
_FORMS = "Give ranges or lists with spaces between the testlets, as in sea=Q1:Q5 Q6,Q8,Q9."


def file_among(words: Sequence[str] | None) -> Path | None:
    """One item is no testlet, so a lone word with no range or list in it must be a file."""
    if not words or len(words) > 1:
        return None
    (word,) = words
    is_file = os.path.isfile(as_path(word))  # noqa: PTH113 (never raises)
    is_file = is_file or bool(_FILE_ENDING.search(word)) or not re.search("[:,=]", word)
    return as_path(word) if is_file else None


def declared(
    words: Sequence[str], table: pd.DataFrame, items: Sequence[str], encoding: str | None
) -> dict[str, list[str]]:
    """The argument `testlets` of `fit`."""
    if (file := file_among(words)) is not None:
        return read_testlets(file, table, encoding)
    chosen = set(items)
    in_order = [name for name in table if name in chosen]
    testlets: dict[str, list[str]] = {}
    for word in words:
        name, parts = _name_and_parts(word, table)
        if name in testlets:
            raise InputError(
                f"--testlets has {name!r} twice. Give each testlet once, with commas between its "
                "ranges, as in sea=Q1:Q3,Q7:Q9."
            )
        testlets[name] = [item for part in parts for item in _items_in(part, table, in_order)]
    return testlets


def _name_and_parts(word: str, table: pd.DataFrame) -> tuple[str, list[str]]:
    name, is_named, listed = (text.strip() for text in word.partition("="))
    parts = [part.strip() for part in (listed if is_named else word).split(",")]
    if not (name and all(parts)) or any("=" in part and part not in table for part in parts):
        raise InputError(f"--testlets cannot read {word!r}. {_FORMS}")
    if not is_named and len(parts) > 1 and all(_is_range(part, table) for part in parts):
        raise InputError(
            f"--testlets {word} could be one testlet or {len(parts)}. Put spaces between "
            f"testlets, or name the one: sea={word}."
        )
    if len(parts) == 1 and not _is_range(parts[0], table):
        raise InputError(
            f"--testlets has {word!r}, which is not a range or list of items. {_FORMS} "
            "A file must be the only value."
        )
    return name, parts


def _is_range(part: str, table: pd.DataFrame) -> bool:
    return ":" in part and part not in table


def _items_in(part: str, table: pd.DataFrame, items: list[str]) -> list[str]:
    if not _is_range(part, table):
        return [column_named(table, part, "testlets")]
    ends = [column_named(table, end, "testlets") for end in _ends(part, table)]
    for end in ends:
        if end not in items:
            raise InputError(
                f"--testlets has the range {part}, but {end!r} is not among the items. "
                "Start and end a range at items."
            )
    first, last = map(items.index, ends)
    if first > last:
        raise InputError(
            f"--testlets has the range {part}, but {ends[1]!r} comes before {ends[0]!r} in the "
            f"file. Write {ends[1]}:{ends[0]}, or list the items with commas."
        )
    return items[first : last + 1]


def _ends(part: str, table: pd.DataFrame) -> tuple[str, str]:
    """Item names may hold colons themselves."""
    cuts = [(part[: colon.start()], part[colon.end() :]) for colon in re.finditer(":", part)]
    if len(cuts) > 1:
        cuts = [cut for cut in cuts if all(end in table for end in cut)]
    if len(cuts) != 1 or not all(cuts[0]):
        raise InputError(f"--testlets cannot tell the first and last item of {part!r}. {_FORMS}")
    return cuts[0]
