"""`asymdif audit`: a verdict on whether a test is fair."""

from functools import partial
from typing import Any

from asymdif._api import audit
from asymdif._cli import fit_options, fitting

_DESCRIPTION = """\
Say whether some items work differently for part of the people, in a file with a row per
respondent and a column per item. The audit chooses the model itself, and reports DIF only if no
rival explanation does as well. Prints the verdict and a summary, and writes report.html, fit.json,
and as CSV files the tables items, dif, classes, persons, models, baselines, screening and testlets.
Earlier results stay whole if the run fails."""
_EXAMPLES = """\
examples:
  asymdif audit exam.csv --out results
  asymdif audit exam.csv --ignore sex --validate country --out results
  asymdif audit exam.xlsx --id student --key BADCABDA --missing 9 --out results
  asymdif audit reading.csv --testlets sea=Q1:Q5 sky=Q6:Q10 --out results"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "audit",
        help="give a verdict on whether a test is fair, from a file of answers",
        usage="%(prog)s FILE --out DIR [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    fit_options.add_audit_options(parser)
    parser.set_defaults(run=partial(fitting.run, audit, own_tables=("baselines", "testlets")))
