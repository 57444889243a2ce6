"""Accept the shapes that responses come in, and find named columns in them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from asymdif._arguments import several
from asymdif._errors import InputError, listing
from asymdif._limits import check_size
from asymdif._responses.coding import code_column
from asymdif._responses.r_input import from_r
from asymdif._types import Integers, Label

_SHAPES = "a DataFrame, a 2-D array or a dict of columns, with a row per respondent"
_COLUMNS_PER_PASS = 32


def plain_label(value: Any) -> Label:
    """A name or label as a built-in value, so that it can be stored and compared."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, str | int | float) else str(value)


def as_table(responses: Any) -> pd.DataFrame:
    """The responses as a DataFrame with plain, distinct column names. Data is not copied."""
    table = _frame(responses)
    check_size(*table.shape)
    names = [plain_label(name) for name in table.columns]
    repeated = [name for name, count in Counter(map(str, names)).items() if count > 1]
    if repeated:
        raise InputError(
            f"Duplicate column names: {listing(repeated)}. Give every item a name of its own."
        )
    table = table.copy(deep=False)
    table.columns = pd.Index(names, dtype=object)
    return table


def _frame(responses: Any) -> pd.DataFrame:
    responses = from_r(responses)
    if isinstance(responses, pd.DataFrame):
        return responses
    if isinstance(responses, str) or hasattr(responses, "__fspath__"):
        raise InputError(f"responses must be {_SHAPES}. For a file, use read_responses(path).")
    if isinstance(responses, Mapping):
        try:
            return pd.DataFrame(dict(responses))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The columns of responses must be lists of equal length ({error})."
            ) from None
    if isinstance(responses, np.ma.MaskedArray):
        return pd.DataFrame(responses)
    try:
        array = np.asarray(responses)
    except ValueError:
        raise InputError(
            "The rows of responses differ in length. Pad them with None for no answer."
        ) from None
    if array.ndim != 2:
        raise InputError(
            f"responses must be {_SHAPES}; got a {type(responses).__name__} "
            f"with {array.ndim} dimensions."
        )
    check_size(*array.shape)
    return pd.DataFrame(array, columns=getattr(responses, "columns", None), copy=False)


def named(wanted: Any, names: Sequence[Label], argument: str, among: str) -> list[Label]:
    """The names that an argument lists, each of which must exist."""
    by_text = {str(name): name for name in names}
    texts = [str(plain_label(name)) for name in several(wanted)]
    unknown = [text for text in texts if text not in by_text]
    if unknown:
        raise InputError(
            f"{argument} names {listing(unknown)}, which is not among the {among} "
            f"({listing(names)}). Check the spelling."
        )
    return [by_text[text] for text in texts]


def per_row(value: Any, table: pd.DataFrame, argument: str) -> tuple[pd.Series, Label | None]:
    """A column's name or one value per row, as a Series, and the name if it was one."""
    value = from_r(value)
    if np.isscalar(value):
        (name,) = named(value, list(table.columns), argument, "columns")
        return table[name], name
    try:
        values = value if isinstance(value, pd.Series) else pd.Series(value)
    except (TypeError, ValueError):
        raise InputError(f"{argument} must be a column name or one value per row.") from None
    return aligned(values, table.index, argument), None


def aligned(values: pd.Series, index: pd.Index, argument: str) -> pd.Series:
    """Values in the order of the rows: by index if it is theirs reordered, else by position."""
    if len(values) != len(index):
        raise InputError(
            f"{argument} has {len(values):,} values for {len(index):,} rows. Give one per row."
        )
    positional = values.index.equals(pd.RangeIndex(len(index))) or values.index.equals(index)
    if not positional and index.is_unique and values.index.is_unique:
        places = values.index.get_indexer(index)
        if (places >= 0).all():
            return values.iloc[places]
    return values


def code_items(table: pd.DataFrame, names: Sequence[Label], missing: tuple[Label, ...]) -> Integers:
    """The named columns as a matrix of 0, 1 and -1."""
    answers = np.empty((len(table), len(names)), np.int8)
    for first in range(0, len(names), _COLUMNS_PER_PASS):
        some = names[first : first + _COLUMNS_PER_PASS]
        coded = np.array([code_column(table[name], name, missing) for name in some])
        answers[:, first : first + len(some)] = coded.T
    return answers
