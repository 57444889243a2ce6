"""What the subcommands' parsers share. Defaults come from the functions that they call."""

import argparse
import inspect
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from asymdif._options import MODEL, Form, Option

SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}


class UsageError(Exception):
    """The command line itself is wrong."""


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later release adds an option.
        options.setdefault("allow_abbrev", False)
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(**options)
        self.given: dict[str, tuple[str, Any]] = {}  # by argument: its flag and its value
        # Every kind of flag that does not add up. argparse would keep the last value in silence.
        for kind in (None, "store", argparse.BooleanOptionalAction, OneOrSeveral):
            self.register("action", kind, _once(self._registry_get("action", kind, kind)))

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuse an unknown option in the subcommand, so that the message points to its help."""
        self.given.clear()
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        required = message.partition("arguments are required: ")[2].split(", ")
        if "FILE" in required:
            message += ". Put files before options that take several values"
        raise UsageError(f"{message}. See '{self.prog} --help'.")


class OneOrSeveral(argparse.Action):
    """True for the flag alone, one value as it is, and several as a list."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        words = {"true": True, "false": False}
        one = words.get(str(values[0]).lower(), values[0]) if values else True
        setattr(namespace, self.dest, values if len(values) > 1 else one)


def _once(kind: Any) -> Any:
    """The same action, which refuses to replace one value of its own by another."""

    class Once(kind):
        def __call__(self, parser: Parser, namespace: Any, values: Any, flag: Any = None) -> None:
            super().__call__(parser, namespace, values, flag)
            words = values if isinstance(values, list) else [values]
            now = " ".join(map(str, [flag, *words])), getattr(namespace, self.dest)
            first = parser.given.setdefault(self.dest, now)
            if first is not now and first[1] != now[1]:
                parser.error(f"'{first[0]}' and '{now[0]}' cannot both hold. Give this option once")

    return Once


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def in_flags(message: str, arguments: argparse.Namespace) -> str:
    """A refusal that opens with an argument's Python name, opening with its flag instead."""
    name, space, rest = message.partition(" ")
    if getattr(arguments, name.replace("-", "_"), None) is None:
        return message
    return flag_of(name) + space + rest.removeprefix(f"({flag_of(name)}) ")


class OptionsOf:
    """Adds flags for a function's arguments. One that is not given is None, and is not passed."""

    def __init__(self, function: Callable[..., Any], group: Any) -> None:
        self._parameters, self._group = inspect.signature(function).parameters, group

    def add(self, name: str, help: str, **options: Any) -> None:
        _add_flag(self._group, name, help, self._parameters[name].default, **options)

    def add_family(self) -> None:
        add_flags(self._group, {name: MODEL[name] for name in ("link", "trait")})


def _add_flag(group: Any, name: str, help: str, default: Any, /, **options: Any) -> None:
    if default not in (None, ()) and not isinstance(default, bool):
        shown = " ".join(map(str, default)) if isinstance(default, tuple) else default
        help += f" (default: {shown})"
    group.add_argument(flag_of(name), help=help, default=None, **options)


def given_to(function: Callable[..., Any], arguments: argparse.Namespace) -> dict[str, Any]:
    """The function's arguments that were given on the command line."""
    names = inspect.signature(function).parameters
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


_PARSED_AS: dict[Form, dict[str, Any]] = {
    Form.COLUMN: {"metavar": "COL"},
    Form.COLUMNS: {"metavar": "COL", **SEVERAL},
    Form.COLUMN_RANGE: {"metavar": "COL", **SEVERAL},
    Form.ITEMS: {"metavar": "ITEM", **SEVERAL},
    Form.ITEM_SETS: {"metavar": "ITEMS", **SEVERAL},
    Form.ASYMPTOTE: {"metavar": "X", "type": number_or_word, "nargs": "*", "action": OneOrSeveral},
    Form.BANK: {"metavar": "FILE"},
    Form.SWITCH: {"action": argparse.BooleanOptionalAction},
    Form.WHOLE: {"metavar": "N", "type": int},
    Form.WHOLES: {"metavar": "N", "type": int, **SEVERAL},
    Form.NUMBER: {"metavar": "X", "type": float},
    Form.NUMBERS: {"metavar": "X", "type": float, **SEVERAL},
    Form.NUMBER_OR_WORD: {"metavar": "X", "type": number_or_word},
}
_SPELLED_AS = {
    Form.COLUMN_RANGE: ": names, a range such as w1:w80, or a wildcard such as 'w*'",
    Form.ITEM_SETS: ". Give ranges or lists such as Q1:Q5 sea=Q6,Q8,Q9, or one file with the "
    "columns {} and item",
    Form.ASYMPTOTE: ": one per item if no value follows, 'shared' for one in all, or the value or "
    "values to hold",
    Form.BANK: ": a table like items.csv, or a fit.json",
}


def add_flags(group: Any, options: Mapping[str, Option]) -> None:
    """For these options of `fit` or `audit`."""
    for name, option in options.items():
        if option.form is Form.READING:
            continue
        parsed = {"choices": list(option.choices)} if option.choices else _PARSED_AS[option.form]
        if option.form is Form.ITEMS and option.default is None:
            parsed = parsed | {"nargs": "*"}  # no items is then not the same as no flag
        help = option.help + _SPELLED_AS.get(option.form, "").format(name.removesuffix("s"))
        _add_flag(group, name, help, option.default, **parsed)
