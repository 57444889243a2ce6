"""Accept the shapes that responses come in."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arrays import Label
from asymdif._base.errors import InputError, listing
from asymdif._base.limits import check_size
from asymdif._responses.r_input import from_r

_SHAPES = "a DataFrame, a 2-D array or a dict of columns, with a row per respondent"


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
