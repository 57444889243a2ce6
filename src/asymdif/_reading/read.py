"""`read_responses`: from a file to a DataFrame that `fit` takes."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from asymdif._base.advice import option
from asymdif._base.errors import InputError
from asymdif._reading.answer_key import resolve_key, split_answers
from asymdif._reading.formats import as_path, read_table
from asymdif._reading.key_check import doubt_key
from asymdif._reading.long_format import long_columns, widen
from asymdif._reading.options import as_list, check_file_options
from asymdif._reading.scoring import score
from asymdif._reading.table import Table
from asymdif._reading.values import MissingCodes, column_values
from asymdif._responses.screening import attach_key_notes


def read_responses(
    path: str | os.PathLike[str],
    *,
    id: str | None = None,
    key: Mapping[Any, object] | Sequence[object] | str | os.PathLike[str] | None = None,
    choices: Sequence[object] | str | None = None,
    long: Sequence[str] | None = None,
    missing: Iterable[object] | str | float = (),
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip: int | None = None,
) -> pd.DataFrame:
    """Read responses from delimited text, an xlsx workbook, or an SPSS or Stata file.

    Parameters
    ----------
    path
        The file. Its content, not its extension, decides how it is read.
    id
        The column that identifies respondents. It becomes the index, as text.
    key
        The correct answers, to score raw choices as 0 and 1: a mapping from item to answer,
        the answers in column order (``"BADC"``), or the path of a key file.
    choices
        With `key`, every choice a respondent could give. By default A to E, or 1 to 5.
    long
        For a file with a row per answer, its person, item and response columns.
    missing
        Further codes that mean "no answer". A numeric code applies only to columns of answers.
    sheet
        The workbook's sheet, by name or by number from 1.
    encoding, delimiter, decimal
        The text encoding, the character between cells, and the decimal mark.
    header
        Whether the first row holds column names. Without one they are item_1, item_2, ...
    skip
        How many lines lie above the table.

    Options left as None are worked out from the file.

    Returns
    -------
    A row per respondent. Columns of small whole numbers are int8, or Int8 if any is missing.
    Stray values, such as a 2 or a word among the answers, are kept for `fit` to point out.
    So are any doubts about the key, in the table's ``attrs``.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in more than one way.
    """
    file = as_path(path)
    options = check_file_options(sheet, encoding, delimiter, header, skip)
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    if choices is not None and key is None:
        raise InputError(f"choices needs an answer key, such as {option('key', 'BADC')}.")
    missing_codes = MissingCodes.of(missing)
    try:
        table = read_table(file, options)
        if long is not None:
            person, item, response = long_columns(table, as_list(long))
            table = widen(table, person, item, response)
            id = person if id is None else id
        table, index = _split_index(table, id)
        scored, key_notes = {}, []
        if key is not None:
            possible = split_answers(choices)
            answers = resolve_key(key, table, missing_codes, possible, options.encoding)
            scored = score(table, answers, missing_codes, possible)
            key_notes = doubt_key(table, answers, scored)
        columns = {
            name: scored[name]
            if name in scored
            else column_values(name, column, missing_codes, decimal, table.delimiter)
            for name, column in table.columns.items()
        }
    except InputError as error:
        raise InputError(f"{file}: {error}") from error.__cause__
    responses = pd.DataFrame(columns, index=index, copy=False)
    attach_key_notes(responses, key_notes)
    return responses


def _split_index(table: Table, id: str | None) -> tuple[Table, pd.Index | None]:
    if id is None:
        return table, None if table.row_names is None else pd.Index(table.row_names.cells())
    name = table.find(id, "id")
    others = dict(table.without_empty_rows(name).columns)
    index = pd.Index(others.pop(name).cells(), name=name)
    return replace(table, columns=others), index
