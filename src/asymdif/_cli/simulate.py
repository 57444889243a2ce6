"""`asymdif simulate`: a simulated test, with the truth beside it."""

import argparse
from typing import Any

from asymdif._base.csv_files import write_csv
from asymdif._cli import console
from asymdif._cli.destination import single_file
from asymdif._cli.folder import Folder
from asymdif._cli.parsing import SEVERAL, OneOrSeveral, OptionsOf, given_to
from asymdif._simulation import simulate

_DESCRIPTION = """\
Simulate a test from one of the paper's designs, or from given parameters. Writes responses.csv,
and the truth in true_items.csv, true_dif.csv, true_classes.csv and true_persons.csv."""
_EXAMPLES = """\
examples:
  asymdif simulate --out demo
  asymdif simulate --design B --n-respondents 3000 --seed 1 --out responses.csv
  asymdif simulate --difficulties -1 0 0.5 1 --shifts 0.8 0 0 0 --out demo"""
_TRUTH = ("items", "dif", "classes", "persons")
_NO_ANSWER = "NA"  # a last row of empty cells would not be read as a respondent


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "simulate",
        help="simulate a test whose classes and DIF items are known",
        usage="%(prog)s --out PATH [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "--out",
        metavar="PATH",
        required=True,
        help="a folder, or a .csv file for the responses alone",
    )
    options = OptionsOf(simulate, parser.add_argument_group("the design"))
    add = options.add
    add("design", "A has DIF in its first items, and B has none", type=str.upper, metavar="A|B")
    add("n_respondents", "the number of rows", type=int, metavar="N")
    add("proportion", "the focal class's share of the respondents", type=float, metavar="SHARE")
    add("n_items", "the number of items (default: the design's)", type=int, metavar="N")
    add("n_dif", "the number of DIF items (default: the design's)", type=int, metavar="N")
    options.add_family()
    add("missing_rate", "the share of the cells to blank", type=float, metavar="SHARE")
    add("seed", "the seed of the random numbers", type=int, metavar="N")
    add = OptionsOf(simulate, parser.add_argument_group("parameters in place of the design's")).add
    for name in ("difficulties", "slopes"):
        add(name, "a value per item", type=float, metavar="X", **SEVERAL)
    add(
        "guessing",
        "a floor, or one per item",
        type=float,
        nargs="+",
        action=OneOrSeveral,
        metavar="X",
    )
    add(
        "shifts",
        "a value per item; give the option once for each focal class",
        type=float,
        nargs="+",
        action="append",
        metavar="X",
    )
    for name in ("proportions", "locations", "scales"):
        add(name, "a value per class", type=float, metavar="X", **SEVERAL)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    file = single_file(arguments.out)
    names = ["responses.csv", *(f"true_{name}.csv" for name in _TRUTH)]
    folder = Folder(arguments.out, "simulate", names)
    if file is None:
        folder.check()
    simulation = simulate(**given_to(simulate, arguments))
    # With blanks the answers are floats, which would be written as 1.0.
    responses = simulation.responses.astype("Int8" if arguments.missing_rate else "int8")
    if file is not None:
        write_csv(responses, file, missing=_NO_ANSWER)
        console.note(f"Wrote {file}")
        return
    tables = [responses, *(getattr(simulation, name) for name in _TRUTH)]
    with folder.writing() as staging:
        for name, table in zip(names, tables, strict=True):
            write_csv(table, staging / name, missing=_NO_ANSWER)
