"""Find what each column of a table is for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arguments import several
from asymdif._base.arrays import Label
from asymdif._base.errors import InputError, listing
from asymdif._responses.covariates import TARGETS
from asymdif._responses.r_input import from_r
from asymdif._responses.table import plain_label


@dataclass(frozen=True, eq=False)
class Columns:
    table: pd.DataFrame
    items: list[Label]
    # By the argument that gave them: a value per row, and its column's name if it has one.
    others: dict[str, tuple[pd.Series, Label | None]]
    covariates: dict[str, dict[Label, pd.Series]]  # by argument, and then by name
    replicates: dict[Label, pd.Series] = field(default_factory=dict)
    replicate_columns: tuple[Label, ...] = ()  # those that are the table's own
    variables: dict[str, dict[Label, pd.Series]] = field(default_factory=dict)  # and their columns

    @classmethod
    def of(cls, table: pd.DataFrame, items: Any = None, **others: Any) -> "Columns":
        if not len(table):
            raise InputError("The responses have no rows. Give a row per respondent.")
        covariates = {name: _several(others.pop(name, ()), table, name) for name in TARGETS}
        replicates, own = _replicates(others.pop("replicate_weights", None), table)
        variables = _variables(others.pop("against", ()), table)
        given = {
            name: per_row(value, table, name) for name, value in others.items() if value is not None
        }
        taken = tuple(column for _, column in given.values())
        several_of = *covariates.values(), *variables.values()
        taken += (*own, *(name for each in several_of for name in each))
        items = _item_names(table, items, taken)
        return cls(table, items, given, covariates, replicates, own, variables)

    def also_predicting_ability(self) -> "Columns":
        both = self.covariates["ability_covariates"] | self.covariates["covariates"]
        return replace(self, covariates=self.covariates | {"ability_covariates": both})


def columns_of_variable(name: Any, columns: Collection[Label]) -> list[Any]:
    """The parts of an intersection such as "gender:language", unless a column has that name."""
    if not isinstance(name, str) or name in columns:
        return [name]
    return [part.strip() for part in name.split(":")]


def _variables(value: Any, table: pd.DataFrame) -> dict[str, dict[Label, pd.Series]]:
    value = () if value is None else from_r(value)
    if isinstance(value, str | list | tuple) and len(several(value)) != len(table):
        parts = {str(name): columns_of_variable(name, table.columns) for name in several(value)}
        return {name: _several(own, table, "against") for name, own in parts.items()}
    return {str(name): {name: own} for name, own in _several(value, table, "against").items()}


def _several(value: Any, table: pd.DataFrame, argument: str) -> dict[Label, pd.Series]:
    """Columns by their names, or a table of their own with the same rows."""
    value = from_r(value)
    if isinstance(value, pd.Series) and value.name is not None and len(value) == len(table):
        value = value.to_frame()
    if isinstance(value, pd.DataFrame | Mapping):
        return {plain_label(name): per_row(own, table, argument)[0] for name, own in value.items()}
    if getattr(value, "ndim", 1) > 1 or len(several(value)) == len(table) > table.shape[1]:
        raise InputError(
            f"{argument} takes column names, or a DataFrame with the same rows, since each "
            "needs a name. Add these values to the responses as columns."
        )
    return {name: table[name] for name in named(value, list(table.columns), argument, "columns")}


def _replicates(
    value: Any, table: pd.DataFrame
) -> tuple[dict[Label, pd.Series], tuple[Label, ...]]:
    """By name, and the names that are the table's: two bare arrays share names but no columns."""
    value = from_r(value)
    value = pd.DataFrame(value) if isinstance(value, np.ndarray) and value.ndim == 2 else value
    given = {} if value is None else _several(value, table, "replicate_weights")
    shared = (name for name in given if name in table.columns)
    return given, tuple(name for name in shared if table[name].array.equals(given[name].array))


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
            f"Column {listing(both)} is given both in items and as counts, weights, groups, "
            "clusters, strata, against, a replicate weight or a covariate. Remove it from items."
        )
    return names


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
