"""The column that identifies the respondents."""

import pandas as pd

from asymdif._base.errors import counted, listing
from asymdif._reading.table import Table


def evident_identifier(table: Table) -> str | None:
    """The likeliest of the columns that a recognised layout offers, if its values mostly differ."""
    names = [name for name in table.export.identifiers if name in table.columns]
    if len(names) == 1 and not table.export.description:
        return names[0]
    for name in names:
        cells = table.columns[name].cells()
        filled = cells[cells != ""]
        if len(filled) > 0.75 * len(cells) and len(set(filled)) > 0.25 * len(cells):
            return name
    return None


def doubt_identifiers(index: pd.Index) -> str | None:
    if index.is_unique:
        return None
    repeats = index[index.duplicated() & (index != "")]
    if repeats.empty:
        return None
    repeated = repeats.unique()
    return (
        f"{counted(len(repeated), 'identifier')} in {index.name!r} "
        f"{'occur' if len(repeated) > 1 else 'occurs'} more than once, in "
        f"{counted(len(repeats), 'further row')}: {listing(repeated)}. Each row counts as a "
        "respondent, so delete any copies or later attempts."
    )
