"""From a table's columns to `Responses`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arguments import several
from asymdif._base.arrays import Floats
from asymdif._base.errors import InputError, listing
from asymdif._base.limits import MAX_CLASSES
from asymdif._responses.coding import code_amounts, code_items, code_labels, missing_codes
from asymdif._responses.columns import Columns
from asymdif._responses.responses import Responses


def prepare(columns: Columns, missing: Any = ()) -> Responses:
    (counts, count_column), (weights, weight_column), (labels, group_column) = (
        columns.others.get(name, (None, None)) for name in ("counts", "weights", "groups")
    )
    codes = missing_codes(several(missing))
    coded = Responses(
        counts=None if counts is None else code_amounts(counts, "counts"),
        weights=None if weights is None else code_amounts(weights, "weights"),
        answers=code_items(columns.table, columns.items, codes),
        item_names=tuple(columns.items),
        missing=codes,
        count_column=count_column,
        weight_column=weight_column,
        group_column=group_column,
    ).without_constant_items()
    coded.answers.flags.writeable = False
    if labels is None:
        return coded
    known, group_labels = _code_groups(labels, coded.frequency)
    return replace(coded, known=known, group_labels=group_labels)


def _code_groups(labels: pd.Series, frequency: Floats) -> Any:
    places, names = code_labels(labels)
    if not names:
        return None, ()
    if len(names) > MAX_CLASSES:
        raise InputError(
            f"groups has {len(names):,} different labels; the limit is {MAX_CLASSES}. "
            "Check that it is not an ID column, or merge small groups."
        )
    sizes = np.bincount(places + 1, frequency, len(names) + 1)[1:]
    if not sizes.all():
        empty = [names[place] for place in np.flatnonzero(sizes == 0)]
        raise InputError(
            f"Nobody in group {listing(empty)} has an answer and a positive weight. "
            "Remove those rows, or their labels."
        )
    order = np.argsort(-sizes, kind="stable")
    known = np.append(np.argsort(order), -1).astype(np.int32)[places]
    return known, tuple(names[place] for place in order)
