"""What each column is for: items, the identifier, and others that are wanted or left out.

Options pick columns by name, by range (Q1:Q12) or by wildcard (Q*).
"""

import fnmatch
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from asymdif._base.errors import InputError, counted, listing
from asymdif._reading.cells import as_text
from asymdif._reading.options import as_list
from asymdif._reading.table import Table

_FEW_LABELS = 5


@dataclass(frozen=True)
class Roles:
    id: str | None
    # The columns to return, in order, and whether each is an item.
    wanted: dict[str, bool]
    # A platform's own columns, which are left out though no option says so.
    unasked: list[str]

    @property
    def items(self) -> list[str]:
        return [name for name, is_item in self.wanted.items() if is_item]


def assign_roles(
    table: Table, id: str | None, items: object, ignore: object, keep: object
) -> Roles:
    kept = [name for name in _kept(table, keep) if name != id]
    ignored = set(pick(table, ignore, "ignore"))
    taken = {*ignored, *kept, *([id] if id else [])}
    if items is None:
        extras = [name for name in table.export.extras if name in table.columns]
        left_out = {*taken, *extras} - set(kept)
        wanted = {name: name not in kept for name in table.columns if name not in left_out}
        return Roles(id, wanted, [name for name in extras if name not in taken])
    chosen = pick(table, items, "items", {*taken, *table.export.extras})
    for others, role in ((ignored, "ignore (--ignore)"), ({id}, "id (--id)")):
        if both := [name for name in chosen if name in others]:
            raise InputError(
                f"{listing(both)} is given to both items (--items) and {role}. Remove it from one."
            )
    return Roles(id, dict.fromkeys(chosen, True) | dict.fromkeys(kept, False), [])


def _kept(table: Table, words: object) -> list[str]:
    """Words that pick no column are passed over."""
    found = present(table, as_list(words))
    for word in as_list(words):
        with suppress(InputError):
            found += pick(table, word, "keep")
    return found


def pick_among(
    names: Iterable[str], words: object, option_name: str, taken: Collection[str]
) -> list[str]:
    columns: dict[str, Any] = dict.fromkeys(names)
    return pick(Table(columns), words, option_name, taken)


def pick(table: Table, words: object, option_name: str, taken: Collection[str] = ()) -> list[str]:
    """A range or wildcard passes over the `taken` columns, which only their own names pick."""
    picked: list[str] = []
    for word in map(as_text, as_list(words)):
        is_list = "," in word and not present(table, [word])
        for part in map(str.strip, word.split(",")) if is_list else [word]:
            spanned = _spanned(table, part, option_name)
            if spanned is None:
                picked.append(table.find(part, option_name))
            else:
                picked += [name for name in spanned if name not in taken]
    return list(dict.fromkeys(picked))


def present(table: Table, words: Iterable[object]) -> list[str]:
    """The columns of these names, in any letter case. Other names are passed over."""
    found: list[str] = []
    for word in map(as_text, words):
        alike = (name for name in table.columns if name.casefold() == word.casefold())
        found += [word] if word in table.columns else alike
    return found


def _spanned(table: Table, word: str, option_name: str) -> list[str] | None:
    if present(table, [word]):
        return None
    names = list(table.columns)
    # Names may hold colons themselves.
    cuts = [(word[: colon.start()], word[colon.end() :]) for colon in re.finditer(":", word)]
    whole = [cut for cut in cuts if all(present(table, [end]) for end in cut)]
    if not whole and re.search(r"[*?]", word):
        pattern = re.compile(fnmatch.translate(word.replace("[", "[[]")), re.IGNORECASE)
        if matching := [name for name in names if pattern.match(name)]:
            return matching
        raise InputError(
            f"{option_name} (--{option_name.replace('_', '-')}) has {word!r}, which matches no "
            f"column. The columns are {listing(names)}."
        )
    if not whole and len(cuts) != 1:
        return None
    first, last = sorted(names.index(table.find(end, option_name)) for end in (whole or cuts)[0])
    return names[first : last + 1]


def evident_identifier(table: Table) -> str | None:
    """The likeliest of the columns that a recognised layout offers, if its values mostly differ."""
    names = [name for name in table.export.identifiers if name in table.columns]
    if len(names) == 1 and not table.export.description:
        return names[0]
    for name in names:
        cells = table.columns[name].cells()
        filled = cells[cells != ""]
        # A platform's heading says what the column is, however many attempts each person made.
        fewest = min(0.25 * len(cells), _FEW_LABELS if table.export.is_platform else len(cells))
        if len(filled) > 0.75 * len(cells) and len(set(filled)) > fewest:
            return name
    return None


def doubt_identifiers(index: pd.Index) -> str | None:
    if index.is_unique:
        return None
    repeats = index[index.duplicated() & (index != "")]
    if repeats.empty:
        return None
    repeated = repeats.unique()
    return (
        f"{counted(len(repeated), 'identifier')} in {index.name!r} "
        f"{'occur' if len(repeated) > 1 else 'occurs'} more than once, in "
        f"{counted(len(repeats), 'further row')}: {listing(repeated)}. Each row counts as a "
        "respondent, so delete any copies or later attempts."
    )
