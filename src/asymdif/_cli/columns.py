"""What each column of the file is for."""

import argparse
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.errors import InputError, listing
from asymdif._cli import console, item_sets
from asymdif._cli.parsing import flag_of
from asymdif._cli.reading import column_named, columns_picked
from asymdif._options import Form, names_of
from asymdif._responses.coding import code_labels
from asymdif._responses.columns import columns_of_variable
from asymdif._responses.strays import label_doubts
from asymdif._results.validation import validate

_ONE_COLUMN = names_of(Form.COLUMN)
_RANGES = names_of(Form.COLUMN_RANGE)
_SEVERAL_COLUMNS = names_of(Form.COLUMNS, Form.COLUMN_RANGE)
_AFTER_FIT = ("validate", "relate")
_ITEM_LISTS = names_of(Form.ITEMS)


@dataclass(frozen=True, eq=False)
class Columns:
    for_fit: dict[str, Any]  # the arguments of `fit` that name columns
    labels: pd.Series | None  # the column to validate against


def roles_given(arguments: argparse.Namespace) -> dict[str, str]:
    """The columns that are not items but are used, as each option spells them."""
    given = {option: getattr(arguments, option, None) for option in (*_ONE_COLUMN, *_AFTER_FIT)}
    return {option: name for option, name in given.items() if name is not None}


def columns_used(arguments: argparse.Namespace) -> list[str]:
    """Those, and any covariates, variables or replicate weights."""
    several = _several_given(vars(arguments)).values()
    return [*roles_given(arguments).values(), *(name for names in several for name in names)]


def _several_given(given: dict[str, Any]) -> dict[str, list[str]]:
    """In against, a colon joins the columns of an intersection and spans no range."""
    words = {option: given.get(option) or [] for option in _SEVERAL_COLUMNS}
    parts = [part for word in words["against"] for part in columns_of_variable(word, ())]
    return words | {"against": parts}


def _columns_named(table: pd.DataFrame, word: str, option: str) -> list[str]:
    parts = columns_of_variable(word, table.columns) if option == "against" else [word]
    return [column_named(table, part, option) for part in parts]


def assign(table: pd.DataFrame, arguments: argparse.Namespace) -> Columns:
    """Match the options to the file's columns, and refuse now what would fail after the fit."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    _refuse_two_uses(given, roles_given(arguments))
    roles = {
        option: column_named(table, name, option) for option, name in roles_given(arguments).items()
    }
    named = {
        option: [_columns_named(table, word, option) for word in given[option]]
        for option in _SEVERAL_COLUMNS
        if option in given and option not in _RANGES
    }
    for_fit: dict[str, Any] = {option: list(map(":".join, own)) for option, own in named.items()}
    taken = [*roles.values(), *(name for own in named.values() for parts in own for name in parts)]
    for option in filter(given.get, _RANGES):
        for_fit[option] = columns_picked(table, given[option], option, taken)
        taken += for_fit[option]
    for_fit["items"] = [name for name in table if name not in taken]
    for option in _ITEM_LISTS:
        if option in given:
            for_fit[option] = columns_picked(table, given[option], option, taken)
    for_fit |= {option: roles[option] for option in _ONE_COLUMN if option in roles}
    for option in filter(given.get, names_of(Form.ITEM_SETS)):
        # An ignored column is no item, which is a better reason than that it is no column.
        names = pd.DataFrame(columns=list(dict.fromkeys([*table, *given.get("ignore", ())])))
        for_fit[option] = item_sets.declared(
            option, given[option], names, for_fit["items"], arguments.encoding
        )
    labels = table[roles["validate"]] if "validate" in roles else None
    if labels is not None:
        _check_labels(labels, table, for_fit)
        for doubt in label_doubts(code_labels(labels)[1], repr(labels.name)):
            console.warn(doubt)
    return Columns(for_fit, labels)


def _refuse_two_uses(given: dict[str, Any], roles: dict[str, str]) -> None:
    uses = {"ignore": given.get("ignore", ())} | {role: [name] for role, name in roles.items()}
    uses |= _several_given(given)
    for option in ("items", *_ITEM_LISTS):
        for role, taken in uses.items():
            if both := [name for name in given.get(option, ()) if name in taken]:
                raise InputError(
                    f"{listing(both)} is given to both {flag_of(option)} and {flag_of(role)}. "
                    "Remove it from one."
                )


def _check_labels(labels: pd.Series, table: pd.DataFrame, for_fit: dict[str, Any]) -> None:
    """Validate against classes that say nothing, which fails exactly when the real ones would."""
    amounts = {name: table[for_fit[name]] for name in ("counts", "weights") if name in for_fit}
    weight = np.ones(len(table))
    for column in amounts.values():
        # `fit` names a bad weight itself.
        weight *= pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=1.0) != 0
    try:
        validate(np.ones((len(table), 1)), labels, weight if weight.any() else weight + 1)
    except InputError as error:
        raise InputError(f"--validate {labels.name}: {error}") from None
