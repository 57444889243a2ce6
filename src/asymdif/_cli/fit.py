"""`asymdif fit`: the model that the user states."""

from functools import partial
from typing import Any

from asymdif._api import fit
from asymdif._cli import fit_options, fitting

_DESCRIPTION = """\
Find latent classes and DIF items in a file with a row per respondent and a column per item,
holding 0, 1 and missing answers. Prints a summary, and writes items.csv, dif.csv, classes.csv,
persons.csv, models.csv, screening.csv, fit.json and report.html. Earlier results stay whole if
the run fails. This fits the model that you state; 'asymdif audit' asks whether a test is fair."""
_EXAMPLES = """\
examples:
  asymdif fit exam.csv --out results
  asymdif fit exam.csv --ignore sex --validate country --out results
  asymdif fit exam.xlsx --id student --key BADCABDA --missing 9 --out results
  asymdif fit exam.sav --groups sex --reference-group male --out results
  asymdif fit exam.csv --n-classes 2 --reference-scale 1 --selection lasso --out results"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit",
        help="find latent classes and DIF items under a model that you state",
        usage="%(prog)s FILE --out DIR [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    fit_options.add_fit_options(parser)
    parser.set_defaults(run=partial(fitting.run, fit))
