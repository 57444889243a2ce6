"""The options of `read_responses`, for the commands that read a file."""

import argparse
from collections.abc import Sequence
from typing import Any

import pandas as pd

from asymdif._cli.parsing import SEVERAL, OptionsOf, given_to, number_or_word
from asymdif._reading import read_responses
from asymdif._reading.table import Table

FILE_HELP = "CSV or other delimited text, xlsx, SPSS .sav or Stata .dta"


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (its layout is detected unless given)")
    add = OptionsOf(read_responses, group).add
    add("id", "the column that identifies respondents; it is kept as text", metavar="COL")
    add("missing", "further codes that mean no answer, such as 9", metavar="CODE", **SEVERAL)
    add("key", "score raw choices by this key: BADC, q1=B,q2=A, or a file")
    add("choices", "with --key, every choice that could be given", metavar="CHOICE", **SEVERAL)
    add(
        "long",
        "the file has a row per answer, in these columns",
        nargs=3,
        metavar=("PERSON", "ITEM", "RESPONSE"),
    )
    add("sheet", "the workbook's sheet, by name or by number from 1")
    add("encoding", "the text encoding, such as cp1251")
    add("delimiter", "one character, 'tab' or 'space'", metavar="CHAR")
    add("decimal", "the decimal mark, '.' or ','", metavar="MARK")
    add("header", "whether the first row holds names", action=argparse.BooleanOptionalAction)
    add("skip", "how many lines lie above the table", type=int, metavar="N")


def read_file(arguments: argparse.Namespace, missing: Sequence[Any]) -> pd.DataFrame:
    options = given_to(read_responses, arguments)
    options["missing"] = missing
    if len(options.get("choices", ())) == 1:  # ABCD, or A,B,C,D
        options["choices"] = options["choices"][0]
    return read_responses(arguments.file, **options)


def codes_to_read(codes: Sequence[Any], arguments: argparse.Namespace) -> list[Any]:
    """The fit's missing codes that the reader needs too.

    The fit applies numbers to items alone, whereas the reader would blank a count or label of 9.
    """
    scoring = arguments.key is not None
    return [code for code in codes if scoring or isinstance(number_or_word(code), str)]


def column_named(table: pd.DataFrame, name: str, option: str) -> str:
    """Find a column as --id does: in any letter case, with a suggestion for a misspelling."""
    columns: dict[str, Any] = dict.fromkeys(table.columns)
    return Table(columns).find(name, option.replace("_", "-"))


def identifies_rows(table: pd.DataFrame) -> bool:
    """Whether the index came from the file, and so belongs in the output."""
    return not isinstance(table.index, pd.RangeIndex)
