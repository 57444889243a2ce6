"""`asymdif audit` and `asymdif fit`: their help and their flags."""

import argparse
from functools import partial
from typing import Any

from asymdif._api import audit, fit
from asymdif._cli import fitting, follow_ups, reading, report
from asymdif._cli.parsing import add_flags
from asymdif._options import AUDIT, DATA, MODEL, SEARCH

_AUDIT = """\
Say whether some items work differently for part of the people, in a file with a row per
respondent and a column per item. The audit chooses the model itself, and reports DIF only if no
rival explanation does as well. Prints the decision, and writes report.html, summary.txt, fit.json,
and as CSV files the tables review, items, dif, classes, persons, models, baselines, screening and
testlets, and with --against variable_tests. Earlier results stay whole if the run fails."""
_AUDIT_EXAMPLES = """\
examples:
  asymdif audit exam.csv --out results
  asymdif audit exam.csv --against sex age language sex:language --out results
  asymdif audit exam.xlsx --id student --key BADCABDA --missing 9 --out results
  asymdif audit reading.csv --testlets sea=Q1:Q5 sky=Q6:Q10 --out results"""
_FIT = """\
Find latent classes and DIF items in a file with a row per respondent and a column per item,
holding 0, 1 and missing answers. Prints a summary, and writes items.csv, dif.csv, classes.csv,
persons.csv, models.csv, screening.csv, fit.json and report.html. Earlier results stay whole if
the run fails. This fits the model that you state; 'asymdif audit' asks whether a test is fair."""
_FIT_EXAMPLES = """\
examples:
  asymdif fit exam.csv --out results
  asymdif fit exam.csv --ignore sex --validate country --out results
  asymdif fit exam.xlsx --id student --key BADCABDA --missing 9 --out results
  asymdif fit exam.sav --groups sex --reference-group male --out results
  asymdif fit exam.csv --n-classes 2 --reference-scale 1 --selection lasso --out results"""


def add_parser(subparsers: Any) -> None:
    add = partial(subparsers.add_parser, usage="%(prog)s FILE --out DIR [options]")
    summary = "give a verdict on whether a test is fair, from a file of answers"
    parser = add("audit", help=summary, description=_AUDIT, epilog=_AUDIT_EXAMPLES)
    _add_options(parser, "the audit", {n: each for n, each in AUDIT.items() if n not in DATA})
    parser.set_defaults(
        run=partial(fitting.run, audit, own_tables=("review", "baselines", "testlets"))
    )

    summary = "find latent classes and DIF items under a model that you state"
    parser = add("fit", help=summary, description=_FIT, epilog=_FIT_EXAMPLES)
    _add_options(parser, "the model", MODEL)
    add_flags(parser.add_argument_group("the search"), SEARCH)
    parser.set_defaults(run=partial(fitting.run, fit))


def _add_options(parser: argparse.ArgumentParser, title: str, own: dict[str, Any]) -> None:
    parser.add_argument("file", metavar="FILE", help=reading.FILE_HELP)
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
    group = parser.add_argument_group("columns")
    reading.add_item_options(group)
    group.add_argument(
        "--validate",
        help="an observed label to compare the classes with, after the fit",
        metavar="COL",
    )
    add_flags(group, DATA)
    add_flags(parser.add_argument_group(title), own)
    _add_results(parser)
    reading.add_options(parser)


def _add_results(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the results")
    reference = group.add_mutually_exclusive_group()
    reference.add_argument(
        "--reference-class",
        help="state the results against this class, as numbered without the option",
        type=int,
        metavar="K",
    )
    reference.add_argument(
        "--reference-group",
        help="state the results against this label of --groups, or against the class that best "
        "matches this label of --validate",
        metavar="LABEL",
    )
    group.add_argument("--item-fit", help="also write fit statistics per item", action="store_true")
    follow_ups.add_options(group)
    group.add_argument(
        "--bootstrap",
        help="also repeat the selection on N resamples, for intervals that account for it",
        type=int,
        metavar="N",
    )
    group.add_argument(
        "--scheduler", help="run the bootstrap on this Dask scheduler", metavar="ADDRESS"
    )
    report.add_options(group)
