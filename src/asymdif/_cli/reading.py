"""The options of `read_responses`, for the commands that read a file."""

import argparse
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from asymdif._cli.parsing import SEVERAL, OptionsOf, given_to
from asymdif._reading import read_responses
from asymdif._reading.roles import pick_among
from asymdif._reading.table import Table

FILE_HELP = "text, a workbook, or an SPSS, Stata, SAS or Parquet file; - for standard input"


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (its layout is detected unless given)")
    add = OptionsOf(read_responses, group).add
    add("id", "the column that identifies respondents; it is kept as text", metavar="COL")
    add("missing", "further codes that mean no answer, such as 9", metavar="CODE", **SEVERAL)
    add("key", "score raw choices by this key: BADC, q1=B,q2=A, or a file")
    add("choices", "with --key, every choice that could be given", metavar="CHOICE", **SEVERAL)
    add(
        "levels",
        "the answers from lowest to highest; for some items only, Q1:Q5:low,mid,high",
        metavar="ANSWER",
        **SEVERAL,
    )
    add(
        "recode",
        "scores for what is in the file, as in 10=1 11=1 70=0 99=NA; for one item, Q1:10=1,70=0",
        metavar="OLD=NEW",
        **SEVERAL,
    )
    add(
        "long",
        "the file has a row per answer, in these columns",
        nargs=3,
        metavar=("PERSON", "ITEM", "RESPONSE"),
    )
    add("sheet", "the workbook's sheet, by name or by number from 1; or the file in an archive")
    add("encoding", "the text encoding, such as cp1251")
    add("delimiter", "one character, 'tab' or 'space'", metavar="CHAR")
    add("decimal", "the decimal mark, '.' or ','", metavar="MARK")
    add("header", "whether the first row holds names", action=argparse.BooleanOptionalAction)
    add("skip", "how many lines lie above the table", type=int, metavar="N")
    add("blank", "what an empty cell of an item is", choices=["missing", "wrong"])
    add(
        "transpose",
        "whether the file has a row per item and a column per person",
        action=argparse.BooleanOptionalAction,
    )
    add(
        "layout",
        "fixed columns, as in id=1-5,sex=7,answers=8-19; or 'plain' to recognise no layout",
        metavar="FIELD",
        **SEVERAL,
    )


def add_item_options(group: Any) -> None:
    add = OptionsOf(read_responses, group).add
    add(
        "items",
        "the columns that are items: names, ranges such as Q1:Q12, or wildcards such as 'Q*' "
        "(default: all that no other option names)",
        metavar="COL",
        **SEVERAL,
    )
    add("ignore", "columns that are not items, in the same forms", metavar="COL", **SEVERAL)


def read_file(
    arguments: argparse.Namespace, keep: Sequence[Any], missing: Sequence[Any] = ()
) -> pd.DataFrame:
    """`keep` names the columns that the command uses, though they are not items."""
    options = given_to(read_responses, arguments)
    options |= {"keep": keep, "missing": [*missing, *options.get("missing", ())]}
    if len(options.get("choices", ())) == 1:  # ABCD, or A,B,C,D
        options["choices"] = options["choices"][0]
    return read_responses(arguments.file, **options)


def column_named(table: pd.DataFrame, name: str, option: str) -> str:
    """Find a column as --id does: in any letter case, with a suggestion for a misspelling."""
    columns: dict[str, Any] = dict.fromkeys(table.columns)
    return Table(columns).find(name, option.replace("_", "-"))


def columns_picked(
    table: pd.DataFrame, words: Sequence[str], option: str, taken: Collection[str]
) -> list[str]:
    """Find columns as --items does, with ranges and wildcards."""
    return pick_among(table.columns, words, option.replace("_", "-"), taken)


def identifies_rows(table: pd.DataFrame) -> bool:
    """Whether the index came from the file, and so belongs in the output."""
    return not isinstance(table.index, pd.RangeIndex)
