"""Picking columns by name, by range (Q1:Q12) or by wildcard (Q*)."""

import fnmatch
import re
from collections.abc import Collection, Iterable

from asymdif._base.errors import InputError, listing
from asymdif._reading.cells import as_text
from asymdif._reading.options import as_list
from asymdif._reading.table import Table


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
            f"{option_name} (--{option_name}) has {word!r}, which matches no column. "
            f"The columns are {listing(names)}."
        )
    if not whole and len(cuts) != 1:
        return None
    first, last = sorted(names.index(table.find(end, option_name)) for end in (whole or cuts)[0])
    return names[first : last + 1]
