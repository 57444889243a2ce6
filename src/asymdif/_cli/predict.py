"""`asymdif predict`: classes and abilities for new respondents, from a saved fit."""

import argparse
import io
import sys
from collections import defaultdict
from typing import Any

import pandas as pd

from asymdif._api import load
from asymdif._base.files import print_csv, write_csv
from asymdif._cli import console, reading
from asymdif._cli.folder import Folder, single_file
from asymdif._cli.report import saved_fit
from asymdif._fit import Fit
from asymdif._responses.coding import missing_codes
from asymdif._responses.responses import Responses
from asymdif._results.fitted import fitted_model

_DESCRIPTION = """\
Give each respondent in a new file a class, the class probabilities and an ability, from a saved
fit. Items are matched by name, and other columns are ignored."""
_EXAMPLES = """\
examples:
  asymdif predict results new.csv --out scores.csv
  asymdif predict results/fit.json new.xlsx --id student --key BADCABDA"""
_FILE = "predictions.csv"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "predict",
        help="score new respondents with a saved fit",
        usage="%(prog)s FIT FILE [--out PATH] [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    parser.add_argument("fit", metavar="FIT", help="a fit.json, or the folder that holds it")
    parser.add_argument("file", metavar="FILE", help=reading.FILE_HELP)
    parser.add_argument(
        "--out",
        metavar="PATH",
        help=f"a .csv file, or a folder for {_FILE} (default: standard output)",
    )
    parser.add_argument(
        "--n-classes",
        type=int,
        metavar="N",
        help="use the fit's model with this class count (default: the one that it shows)",
    )
    parser.add_argument(
        "--groups",
        metavar="COL",
        help="known class labels (default: the fit's own column, if the file has it)",
    )
    reading.add_item_options(parser)
    reading.add_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    saved = saved_fit(arguments.fit)
    inputs = [saved, arguments.file, arguments.key]
    file = folder = None
    if arguments.out is not None and (file := single_file(arguments.out, inputs)) is None:
        folder = Folder(arguments.out, "predict", [_FILE])
        folder.check(inputs)
    fit = load(saved)
    if arguments.n_classes is not None:
        fit = fit.model(arguments.n_classes)
    responses = fitted_model(fit).responses
    if arguments.key is None and not (arguments.recode or arguments.levels):
        missing_codes(arguments.missing or (), bool(responses.scales))  # may refuse 0 and 1
    keep = [name for name in (arguments.groups, responses.group_column) if name is not None]
    keep += _covariate_columns(responses)
    table = reading.read_file(arguments, keep, responses.missing)
    groups = None
    if arguments.groups is not None:
        groups = table[reading.column_named(table, arguments.groups, "groups")]
    table = _named_as_in(fit, table)
    persons = fit.predict(table, groups=groups).rename_axis(table.index.name or "id")
    indexed = reading.identifies_rows(table)
    if folder is not None:
        with folder.writing() as staging:
            write_csv(persons, staging / _FILE, indexed)
    elif file is not None:
        write_csv(persons, file, indexed)
        console.note(f"Wrote {file}")
    elif sys.stdout is not None:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            # Data, unlike a message, must keep its identifiers whatever the locale.
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        with console.printing():
            print_csv(persons, sys.stdout, indexed)


def _covariate_columns(responses: Responses) -> list[str]:
    terms = responses.covariates.terms if responses.covariates else ()
    return list(dict.fromkeys(str(term.column) for term in terms))


def _named_as_in(fit: Fit, table: pd.DataFrame) -> pd.DataFrame:
    """Give the fit's names to columns that differ from them in letter case alone."""
    responses = fitted_model(fit).responses
    used = (*responses.item_names, responses.group_column, *_covariate_columns(responses))
    names = [str(name) for name in used if name is not None]
    exact = set(names) & set(table.columns)
    absent: dict[str, list[str]] = defaultdict(list)
    spare: dict[str, list[str]] = defaultdict(list)
    for group, candidates in ((absent, names), (spare, table.columns)):
        for name in candidates:
            if name not in exact:
                group[name.casefold()].append(name)
    unique = [key for key in absent if len(absent[key]) == len(spare[key]) == 1]
    return table.rename(columns={spare[key][0]: absent[key][0] for key in unique})
