"""Spelling an option in a message, so that it can be pasted into Python or a shell."""

import re
import shlex
from collections.abc import Iterable

# argparse takes such a word for an option, unless it is joined to its flag.
_LIKE_AN_OPTION = re.compile(r"-(?!\d*\.?\d+$)\S+")


def flag(name: str, values: Iterable[object]) -> str:
    name = name.replace("_", "-")
    words = [str(value) for value in values]
    plain = [word for word in words if not _LIKE_AN_OPTION.fullmatch(word)]
    joined = [f"--{name}={word}" for word in words if _LIKE_AN_OPTION.fullmatch(word)]
    return shlex.join([f"--{name}", *plain, *joined] if plain else joined)


def option(name: str, value: object) -> str:
    """Spell an option for both Python and the command line."""
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{name})"
    return f"{name}={value!r} ({flag(name, value if isinstance(value, list) else [value])})"
