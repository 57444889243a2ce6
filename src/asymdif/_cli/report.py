"""`asymdif report`: write the report again from a saved fit, with no new analysis."""

import argparse
import os
from pathlib import Path
from typing import Any

from asymdif._api import load
from asymdif._cli import console
from asymdif._cli.folder import out_path, refuse_overwriting
from asymdif._cli.parsing import SEVERAL
from asymdif._reading.roles import pick_among
from asymdif._results.fitted import fitted_model

_DESCRIPTION = """\
Write a report from a saved fit, with no new analysis. With --drop it shows the scores, passes and
reliability that follow from removing those items. The folder's own report.html stays as it is."""
_EXAMPLES = """\
examples:
  asymdif report results --drop Q7 Q12 --cut-score 60
  asymdif report results/fit.json --drop --out keep-all.html"""
_FILE = "decision.html"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "report",
        help="write a report from a saved fit, for your own choice of items to drop",
        usage="%(prog)s FOLDER [--out FILE] [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    parser.add_argument("fit", metavar="FOLDER", help="the folder of an audit, or its fit.json")
    parser.add_argument(
        "--out", metavar="FILE", help=f"the file to write (default: {_FILE}, beside the fit)"
    )
    add_options(parser)
    parser.set_defaults(run=run)


def add_options(group: Any) -> None:
    group.add_argument("--title", help="the title of the report", metavar="TEXT")
    group.add_argument(
        "--cut-score",
        help="the lowest passing score; the report counts whose result the dropped items change",
        type=float,
        metavar="POINTS",
    )
    group.add_argument(
        "--drop",
        help="the items that you mean to remove; none if no name follows (default: those flagged)",
        metavar="ITEM",
        **SEVERAL | {"nargs": "*"},
    )


def options(arguments: argparse.Namespace, items: Any) -> dict[str, Any]:
    """The arguments of `Fit.report`, with ranges and wildcards among these items."""
    drop = arguments.drop and pick_among([str(name) for name in items], arguments.drop, "drop", ())
    return {"title": arguments.title, "cut_score": arguments.cut_score, "drop": drop}


def saved_fit(given: str) -> Path:
    return Path(given) / "fit.json" if os.path.isdir(given) else Path(given)  # noqa: PTH112 (never raises)


def run(arguments: argparse.Namespace) -> None:
    saved = saved_fit(arguments.fit)
    fit = load(saved)
    path = saved.with_name(_FILE) if arguments.out is None else out_path(arguments.out)
    path = path / _FILE if os.path.isdir(path) else path  # noqa: PTH112
    refuse_overwriting(path, [saved])
    responses = fitted_model(fit).responses
    fit.report(path, **options(arguments, [*responses.item_names, *dict(responses.left_out)]))
    console.note(f"Wrote {path}")
