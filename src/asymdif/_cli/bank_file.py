"""An item bank: a saved fit, or a table such as the items.csv of an earlier run."""

from pathlib import Path

import pandas as pd

from asymdif._api import load
from asymdif._base.csv_files import unguarded
from asymdif._base.errors import InputError, listing
from asymdif._fit import Fit
from asymdif._model.bank import OTHER_SPELLINGS
from asymdif._reading.cells import MISSING_LABELS
from asymdif._reading.formats import read_cells

_NUMBERS = ("difficulty", "threshold", "step", "slope", "guessing")


def bank_path(text: str | None) -> Path | None:
    if text is None:
        return None
    return Path(text) / "fit.json" if Path(text).is_dir() else Path(text)


def read_bank(path: Path, encoding: str | None) -> Fit | pd.DataFrame:
    if path.suffix.lower() == ".json":
        return load(path)
    try:
        return _table([row for row in zip(*read_cells(path, encoding), strict=True) if any(row)])
    except InputError as error:
        raise InputError(f"--fixed file {path}: {error}") from error


def _table(rows: list[tuple[str, ...]]) -> pd.DataFrame:
    words = [[cell.casefold() for cell in row] for row in rows]
    header = next((row for row in words if "item" in row and set(_NUMBERS[:2]) & set(row)), None)
    if header is None:
        raise InputError(
            f"No row has the headings 'item' and 'difficulty'; the first holds {listing(rows[0])}. "
            "Put them above a row for each item, with 'slope' and 'guessing' if it has those."
        )
    others = [name for names in OTHER_SPELLINGS.values() for name in names]
    wanted = [name for name in ("item", *_NUMBERS, *others) if name in header]
    if repeated := [name for name in wanted if header.count(name) > 1]:
        raise InputError(f"More than one column is headed {repeated[0]!r}. Keep one of them.")
    below = [rows[i] for i in range(words.index(header), len(rows)) if words[i] != header]
    table = pd.DataFrame(
        {name: [row[header.index(name)] for row in below] for name in wanted}, dtype=str
    )
    for name in wanted[1:]:
        texts = table[name].str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
        table[name] = texts.mask(texts.isin(MISSING_LABELS))
    return table.assign(item=table["item"].map(unguarded))
