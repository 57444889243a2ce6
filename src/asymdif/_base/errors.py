"""The one exception that every refusal of input raises, and help with wording it."""

import re
import shlex
from collections.abc import Iterable, Sequence

# argparse takes such a word for an option, unless it is joined to its flag.
# Control characters, lone surrogates and non-characters, which no font or XML file can hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_OPTION = re.compile(r"-(?!\d*\.?\d+$)\S+")


class InputError(ValueError):
    """The responses, a file or an argument cannot be used; the message says why and what to do."""

    __module__ = "asymdif"


def listing(values: Iterable[object], most: int = 8) -> str:
    """Name the first few values, for a message."""
    names = [repr(str(value)) if isinstance(value, str) else str(value) for value in values]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def joined(values: Sequence[object], most: int | None = None) -> str:
    """The values as a phrase: a, b and c."""
    names = [str(value) for value in values[:most]]
    if len(values) > len(names):
        names.append(f"{len(values) - len(names):,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def printable(name: object) -> str:
    return _UNPRINTABLE.sub(lambda found: " " if found[0].isspace() else "\ufffd", str(name))


def shortened(name: object, most: int = 28) -> str:
    """Long names lose their middle, as either end may be what tells them apart."""
    text = printable(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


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
