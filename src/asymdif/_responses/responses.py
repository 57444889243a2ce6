"""Responses, checked and coded: all that the rest of the package knows of a user's table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from asymdif._arguments import several
from asymdif._errors import InputError, listing
from asymdif._limits import MAX_CLASSES
from asymdif._responses.coding import missing_codes
from asymdif._responses.table import as_table, code_items, named, per_row, plain_label
from asymdif._types import Flags, Floats, Integers, Label


@dataclass(frozen=True, eq=False)
class Responses:
    answers: Integers  # rows by items: 0, 1, or -1 for no answer
    item_names: tuple[Label, ...]
    counts: Floats | None = None
    weights: Floats | None = None  # sampling weights as given
    known: Integers | None = None  # each row's place in group_labels, or -1
    group_labels: tuple[Label, ...] = ()  # largest group first
    group_column: Label | None = None
    missing: tuple[Label, ...] = ()
    left_out: tuple[tuple[Label, str], ...] = ()  # items that carry no information, and why
    count_column: Label | None = None
    weight_column: Label | None = None

    @cached_property
    def informative(self) -> Flags:
        """The rows that enter the likelihood."""
        return (self.answers.max(axis=1) >= 0) & _counted(self.counts, self.weights)

    @cached_property
    def frequency(self) -> Floats:
        """How many respondents each row stands for: zero if it does not enter the likelihood."""
        return np.where(self.informative, 1.0 if self.counts is None else self.counts, 0.0)

    @cached_property
    def n_respondents(self) -> int:
        return round(self.frequency.sum())

    @cached_property
    def row_weight(self) -> Floats:
        """Each row's weight in the likelihood; these sum to the number of respondents."""
        if self.weights is None:
            return self.frequency
        weight = self.frequency * (self.weights / self.weights[self.informative].max())
        return weight * (self.n_respondents / weight.sum())

    @property
    def stated_weight(self) -> Floats:
        """Counts times weights as they were given, for rows without answers too."""
        weight = np.ones(len(self.answers)) if self.counts is None else self.counts
        return weight if self.weights is None else weight * self.weights

    @cached_property
    def all_known(self) -> bool:
        return self.known is not None and bool((self.known[self.informative] >= 0).all())


def prepare(
    responses: Any,
    *,
    items: Any = None,
    missing: Any = (),
    counts: Any = None,
    weights: Any = None,
    groups: Any = None,
) -> tuple[Responses, pd.Index]:
    """Check and code what was passed to `fit`. Also returns the rows' index."""
    table = as_table(responses)
    if not len(table):
        raise InputError("The responses have no rows. Give a row per respondent.")
    count_values, count_column = _amounts(counts, table, "counts")
    weight_values, weight_column = _amounts(weights, table, "weights")
    labels, group_column = (None, None) if groups is None else per_row(groups, table, "groups")
    names = _item_names(table, items, (count_column, weight_column, group_column))
    codes = missing_codes(several(missing))
    answers = code_items(table, names, codes)
    counted = _counted(count_values, weight_values)
    answers, names, left_out = without_constant_items(answers, names, counted)
    known, group_labels = None, ()
    if labels is not None:
        frequency = Responses(answers, names, count_values, weight_values).frequency
        known, group_labels = _code_groups(labels, frequency)
    answers.flags.writeable = False
    coded = Responses(
        answers,
        names,
        count_values,
        weight_values,
        known,
        group_labels,
        group_column,
        codes,
        left_out,
        count_column,
        weight_column,
    )
    return coded, table.index


def _counted(counts: Floats | None, weights: Floats | None) -> Any:
    return (True if counts is None else counts > 0) & (True if weights is None else weights > 0)


def _item_names(table: pd.DataFrame, items: Any, taken: tuple[Label | None, ...]) -> Any:
    if items is None:
        names = [name for name in table.columns if name not in taken]
    else:
        names = named(items, list(table.columns), "items", "columns")
    if not names:
        raise InputError("The responses have no item columns. Give a column per item.")
    if len(set(names)) < len(names):
        repeated = {name for name in names if names.count(name) > 1}
        raise InputError(f"items has duplicate names: {listing(repeated)}. Name each item once.")
    if both := [name for name in names if name in taken]:
        raise InputError(
            f"Column {listing(both)} is given both in items and as counts, weights or groups. "
            "Remove it from items."
        )
    return names


def _amounts(value: Any, table: pd.DataFrame, argument: str) -> tuple[Floats | None, Label | None]:
    if value is None:
        return None, None
    given, column = per_row(value, table, argument)
    if isinstance(given.dtype, pd.CategoricalDtype):
        given = given.astype(object)
    amounts = np.array(pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan))
    bad = ~(np.isfinite(amounts) & (amounts >= 0))
    need = "numbers that are not negative or missing. Correct it, or remove the row"
    if argument == "counts" and not bad.any():
        bad = (amounts % 1 != 0) | (amounts > 1e12)
        need = "whole numbers up to 1e12. For sampling weights, use weights"
    if bad.any():
        row = int(np.argmax(bad))
        raise InputError(
            f"{argument} holds {given.iloc[row]} in row {row + 1}, but {argument} must be {need}."
        )
    if not amounts.any():
        raise InputError(f"All {argument} are zero. Give at least some rows a positive value.")
    return amounts, column


def without_constant_items(answers: Integers, names: Any, counted: Any = True) -> Any:
    """Drop the items that no counted row answered, or all answered alike, and say why."""
    rows = answers if np.all(counted) else answers[counted]
    right = rows.max(axis=0, initial=-1) == 1
    wrong = rows.view(np.uint8).min(axis=0, initial=1) == 0
    keep = right & wrong
    if not keep.any():
        raise InputError(
            "No item has both right and wrong answers, so there is nothing to fit. "
            "Check the scoring and the missing codes, and that there are enough rows."
        )
    reasons = ("nobody answered it", "everybody got it wrong", "everybody got it right")
    left_out = tuple((names[j], reasons[2 * right[j] + wrong[j]]) for j in np.flatnonzero(~keep))
    kept = answers if keep.all() else np.ascontiguousarray(answers[:, keep])
    return kept, tuple(names[j] for j in np.flatnonzero(keep)), left_out


def code_labels(labels: pd.Series) -> tuple[Integers, list[Label]]:
    """Each row's place among the distinct labels, or -1 where it has none."""
    try:
        places, kinds = pd.factorize(labels)
    except TypeError:
        raise InputError("Labels must be text or numbers, one per row.") from None
    names = [plain_label(kind) for kind in kinds]
    distinct = sorted(
        {name for name in names if str(name).strip()},
        key=lambda name: (isinstance(name, str), name),
    )
    place_of = {name: place for place, name in enumerate(distinct)}
    return np.array([*(place_of.get(name, -1) for name in names), -1], np.int32)[places], distinct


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
