"""Print one of the accuracy tables as Markdown, with the time that it took.

Run: python benchmarks/accuracy.py TABLE [--seed 0] [--folder DIR] [--replications N]
                                         [--methods lasso oracle] [--scheduler ADDRESS]
     python benchmarks/accuracy.py paper --csv docs/accuracy-conditions.csv

With --folder, a run that was stopped goes on where it was, and replications or methods can be
added. A folder does not notice edits to the code, so use a new one after changing the estimator.
"""

import argparse
import platform
import sys
import time
from pathlib import Path

from accuracy_tables import class_counts, harder, misspecified, paper
from accuracy_tables.runner import DEFAULT_SELECTION, Runner

import asymdif
from asymdif._base.executors import connect
from asymdif._base.workers import available_cores
from asymdif._selection.settings import SELECTIONS

# Each table's printer, and its replications unless others are asked for.
TABLES = {
    "paper": (paper.show, 100),
    "misspecified": (misspecified.show, 40),
    "shifts": (harder.show_shifts, 100),
    "structure": (harder.show_structure, 20),
    "counts": (class_counts.show, 30),
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=list(TABLES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--replications", type=int, help="per condition")
    parser.add_argument("--methods", nargs="+", choices=[*SELECTIONS, "oracle"])
    parser.add_argument("--folder", type=Path, help="where results are saved as they finish")
    parser.add_argument("--figures", action="store_true", help="also write figures to the folder")
    parser.add_argument("--csv", type=Path, help="with paper: a file for each condition's figures")
    parser.add_argument("--n-jobs", type=int)
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = parser.parse_args()
    if options.csv and options.table != "paper":
        parser.error("--csv goes with paper only")
    if options.csv and (options.csv.is_dir() or not options.csv.parent.is_dir()):
        parser.error("--csv must name a file in a folder that exists")
    if options.figures and options.folder is None:
        parser.error("--figures needs --folder")
    return options


def main() -> None:
    options, began = parse(), time.perf_counter()
    print(f"The default selection is `{DEFAULT_SELECTION}`.\n")
    show, replications = TABLES[options.table]
    if options.replications is None:
        options.replications = replications
    with connect(options.scheduler) as client:
        runner = Runner(options, client)
        show(runner)
    print(
        f"`python benchmarks/accuracy.py {options.table}`, seed {options.seed}, asymdif "
        f"{asymdif.__version__}: this run took {time.perf_counter() - began:.0f} s on "
        f"{options.n_jobs or available_cores()} {platform.machine()} core(s). {runner.account()}"
    )


if __name__ == "__main__":
    try:
        main()
    except asymdif.InputError as error:
        sys.exit(str(error))
