"""`read_responses`: from a file to a DataFrame that `fit` takes."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from asymdif._base.arguments import one_of
from asymdif._base.errors import InputError, joined, listing, option
from asymdif._base.memory import explaining_memory
from asymdif._reading.answer_key import resolve_key, split_answers
from asymdif._reading.formats import read_table
from asymdif._reading.formulas import refuse_uncalculated
from asymdif._reading.key_check import doubt_key
from asymdif._reading.long_format import long_columns, widen
from asymdif._reading.options import as_list, check_file_options
from asymdif._reading.orientation import doubt_orientation, transposed
from asymdif._reading.recoding import Recoding, usual_scales
from asymdif._reading.recognisers.marks import unguarded, with_marks_as_scores
from asymdif._reading.recognisers.platforms import respondents_of
from asymdif._reading.recognisers.special_rows import find_special_rows, without_special_rows
from asymdif._reading.recognisers.strings import with_strings_split
from asymdif._reading.roles import (
    Roles,
    assign_roles,
    doubt_identifiers,
    evident_identifier,
    present,
)
from asymdif._reading.scoring import Key, score, with_blanks_wrong
from asymdif._reading.source import as_path, shown
from asymdif._reading.table import Table
from asymdif._reading.values import MissingCodes, Values, codes_by_item, column_values
from asymdif._responses.screening import attach_key_notes


@explaining_memory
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
    items: Sequence[str] | str | None = None,
    ignore: Sequence[str] | str = (),
    keep: Sequence[str] | str = (),
    blank: str = "missing",
    transpose: bool | None = None,
    layout: Sequence[str] | str | None = None,
    levels: Sequence[object] | Mapping[Any, Sequence[object]] | str | None = None,
    recode: Mapping[Any, Any] | Sequence[str] | str | None = None,
) -> pd.DataFrame:
    """Read responses from text, a workbook, a web page, or an SPSS, Stata, SAS or Parquet file.

    Parameters
    ----------
    path
        The file, which may be compressed, or ``"-"`` for standard input.
        Its content, not its extension, decides how it is read.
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
        The workbook's sheet, by name or by number from 1; or the file in an archive.
    encoding, delimiter, decimal
        The text encoding, the character between cells, and the decimal mark.
    header
        Whether the first row holds column names. Without one they are item_1, item_2, ...
    skip
        How many lines lie above the table.
    items, ignore
        The columns that are items, or some that are not, by name, range (``"Q1:Q12"``) or wildcard
        (``"Q*"``). Columns that are not items are left out.
    keep
        Columns that are not items but are wanted, such as a group or a weight, in the same forms.
        They are returned unscored, if the file has them.
    blank
        ``"wrong"`` counts an empty cell of an item as a wrong answer.
    transpose
        Whether the file has a row per item and a column per person.
    layout
        The columns of a fixed-width file, as in ``"id=1-5,sex=7,answers=8-19"``; or ``"plain"``
        to take every row and column as it stands.
    levels
        The answers from lowest to highest, or such a list by item. The usual scales of agreement
        and frequency need none. The items become ordered categoricals.
    recode
        A map from what is in the file to scores, or such a map by item. None means no answer.
        A value that neither `recode` nor `levels` covers is refused.

    Options left as None are worked out from the file. One warning says what was recognised in it,
    such as a platform's export or a row that holds the key, and what was left out.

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
    options = check_file_options(sheet, encoding, delimiter, header, skip, layout)
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    if transpose not in (None, True, False):
        raise InputError(f"transpose must be True or False, not {transpose!r}.")
    blank_is_wrong = one_of(blank, "blank", ("missing", "wrong")) == "wrong"
    codes, possible = MissingCodes.of(missing), split_answers(choices)
    try:
        table = read_table(file, options)
        if not options.plain and long is None:
            table = respondents_of(table)
        table, id = _by_person(table, id, long, transpose)
        if not options.plain and long is None:
            spared = [id, *as_list(keep), *as_list(ignore), *table.export.extras]
            table = with_strings_split(table, present(table, spared))
        roles = assign_roles(table, id, items, ignore, keep)
        answers = {}
        if key is not None:
            answers = resolve_key(key, table, roles, codes, possible, options.encoding)
        if not options.plain:
            table, answers = _without_special_rows(unguarded(table, roles.items), roles, answers)
        recoding = Recoding.of(table, levels, recode)
        unkeyed = [name for name in roles.items if name not in answers]
        recoded = recoding.items_among(table, unkeyed)
        others = [name for name in unkeyed if name not in recoded]
        if recoded and others:
            table = table.noting(f"did not recode {listing(others)}")
        worded: dict[str, Values] = {}
        if not options.plain:
            table = with_marks_as_scores(table, others, codes, blank_is_wrong)
            worded, notes = usual_scales(table, others, codes)
            table = replace(table, notes=(*table.notes, *notes))
        if choices is not None and not answers:
            raise InputError(f"choices needs an answer key, such as {option('key', 'BADC')}.")
        refuse_uncalculated(table, [*roles.wanted, *filter(None, [id])])
        if blank_is_wrong:
            table = with_blanks_wrong(table, roles.items, {*answers, *recoded})
        scored = score(table, answers, codes, possible, blank_is_wrong)
        for name in recoded:
            worded[name] = recoding.values(name, table.columns[name], codes, blank_is_wrong)
        responses = _frame(table, roles, scored | worded, codes, decimal)
    except InputError as error:
        raise InputError(f"{shown(file)}: {error}") from error.__cause__
    attach_key_notes(responses, doubt_key(table, answers, scored))
    messages = [_account(table, roles)]
    if id is not None:
        messages.append(doubt_identifiers(responses.index))
    if transpose is None and long is None:
        messages.append(doubt_orientation(responses))
    for message in filter(None, messages):
        warnings.warn(f"{shown(file)}: {message}", stacklevel=3)
    return responses


def _by_person(
    table: Table, id: str | None, long: Sequence[str] | None, transpose: bool | None
) -> tuple[Table, str | None]:
    """The table with a row per person, and the column that identifies them."""
    if transpose:
        table, id = transposed(table, id), None
    if long is not None:
        person, item, response = long_columns(table, as_list(long))
        refuse_uncalculated(table, (person, item, response))
        table = widen(table, person, item, response)
        id = person if id is None else id
    id = evident_identifier(table) if id is None else table.find(id, "id")
    return (table, None) if id is None else (table.without_empty_rows(id), id)


def _without_special_rows(table: Table, roles: Roles, key: Key) -> tuple[Table, Key]:
    """The respondents alone, and the given key or else the file's own."""
    identifiers = table.row_names if roles.id is None else table.columns[roles.id]
    return without_special_rows(table, find_special_rows(table, roles.items, identifiers, key), key)


def _frame(
    table: Table, roles: Roles, scored: dict[str, Values], codes: MissingCodes, decimal: str | None
) -> pd.DataFrame:
    # A count or a label of 9 is not a missing answer.
    words = replace(codes, numbers=())
    own = codes_by_item({n: table.columns[n] for n in roles.items if n not in scored}, codes)
    columns = {
        name: scored[name]
        if name in scored
        else column_values(
            name, table.columns[name], own.get(name, words), decimal, table.delimiter
        )
        for name in roles.wanted
    }
    labels = table.row_names if roles.id is None else table.columns[roles.id]
    index = labels and pd.Index(labels.cells(), name=roles.id)
    return pd.DataFrame(columns, index=index, copy=False)


def _account(table: Table, roles: Roles) -> str | None:
    """What was recognised and left out, in one line."""
    notes = list(table.notes)
    if table.export.description:
        identified = f", with {roles.id!r} as the identifier" if roles.id else ""
        notes.insert(0, f"read as {table.export.description}{identified}")
    if roles.unasked:
        notes.append(f"left out {joined([repr(name) for name in roles.unasked], most=12)}")
    return "; ".join(notes) + "." if notes else None
