"""`asymdif study`: simulate and fit many data sets, and tabulate how well the truth is found."""

import argparse
import json
import os
from pathlib import Path
from typing import Any

from asymdif._api import fit, load
from asymdif._base.errors import InputError, listing
from asymdif._base.executors import connect
from asymdif._cli import console
from asymdif._cli.parsing import SEVERAL, OptionsOf, add_flags, given_to
from asymdif._options import MODEL, SEARCH
from asymdif._simulation.designs import DESIGNS, spelled
from asymdif._storage.document import FORMAT
from asymdif._study import study
from asymdif._study.methods import NAMED_METHODS

_DESCRIPTION = """\
Run a simulation study. Prints a summary, and writes its tables as CSV and its figures as PNG.
Fits are saved as they finish: the same command takes up a study that was stopped, and a larger
--n-replications adds to it. The options of the model describe what is fitted; the design alone
describes the data. From a saved fit or audit, it repeats that analysis and gives its power."""
_EXAMPLES = """\
examples:
  asymdif study --design A B --n-respondents 500 1000 3000 --proportion 0.1 0.3 0.5 \\
      --methods lasso default oracle --n-classes 2 --reference-scale 1 --out paper
  asymdif study --design 2pl guessing --proportion 0 0.3 --methods audit --out verdicts
  asymdif study results --n-respondents 1000 2000 4000 --out planning"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "study",
        help="measure accuracy by simulation, or plan a sample size",
        usage="%(prog)s [FIT] --out DIR [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
    parser.add_argument(
        "pilot",
        nargs="?",
        metavar="FIT",
        help="a fit.json to plan from, or the folder that holds it",
    )
    add = OptionsOf(study, parser.add_argument_group("the grid")).add
    add(
        "design",
        f"{', '.join(DESIGNS)}, a saved fit or its folder, or a JSON file of designs",
        metavar="DESIGN",
        **SEVERAL,
    )
    add("n_respondents", "sample sizes (default: the design's)", type=int, metavar="N", **SEVERAL)
    add("proportion", "focal shares (default: the design's)", type=float, metavar="X", **SEVERAL)
    add(
        "methods",
        f"{', '.join(NAMED_METHODS)}, or a JSON file that maps names to options of fit",
        metavar="METHOD",
        **SEVERAL,
    )
    add("n_replications", "data sets for each condition", type=int, metavar="N")
    add("seed", "the seed of the whole study", type=int, metavar="N")
    add_flags(parser.add_argument_group("the model"), MODEL)
    running = parser.add_argument_group("the work")
    add_flags(running, {"n_starts": SEARCH["n_starts"]})
    running.add_argument("--scheduler", help="run on this Dask scheduler", metavar="ADDRESS")
    add = OptionsOf(study, running).add
    add("n_jobs", "threads to use without a scheduler (default: all cores)", type=int, metavar="N")
    add(
        "progress",
        "show progress on standard error (default: in a terminal)",
        action=argparse.BooleanOptionalAction,
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    options = given_to(fit, arguments) | given_to(study, arguments)
    if words := [*filter(None, [arguments.pilot]), *(arguments.design or ())]:
        options["design"] = [design for word in words for design in _designs(word)]
    if arguments.methods:
        options["methods"] = _methods(arguments.methods)
    with connect(arguments.scheduler) as executor:
        result = study(**options, folder=arguments.out, executor=executor)
    console.stage("Writing the tables and the figures", arguments.progress)
    result.save(arguments.out)
    print(result.summary())
    console.note(f"Wrote the tables and the figures to {arguments.out}")


def _designs(word: str) -> list[Any]:
    if spelled(word) in DESIGNS:
        return [word]
    path = _saved_fit(Path(word).expanduser())
    content = _read_json(str(path), "--design", DESIGNS)
    if isinstance(content, dict) and content.get("format") == FORMAT:
        return [{"name": Path(word).as_posix(), "model": load(path)}]
    return [
        design | {"model": load(_saved_fit(path.parent / design["model"]))}
        if isinstance(design, dict) and isinstance(design.get("model"), str)
        else design
        for design in (content if isinstance(content, list) else [content])
    ]


def _saved_fit(path: Path) -> Path:
    return path / "fit.json" if os.path.isdir(path) else path  # noqa: PTH112 (never raises)


def _methods(words: list[str]) -> dict[str, Any]:
    methods: dict[str, Any] = {}
    for word in dict.fromkeys(words):
        named = word in NAMED_METHODS
        more = (
            {word: NAMED_METHODS[word]} if named else _read_json(word, "--methods", NAMED_METHODS)
        )
        if not isinstance(more, dict):
            raise InputError(
                f'{word} must map names to options, as in {{"2PL": {{"slopes": true}}}}.'
            )
        if twice := [name for name in more if name in methods]:
            raise InputError(f"Two methods are called {listing(twice)}. Rename one.")
        methods |= more
    return methods


def _read_json(word: str, flag: str, names: Any) -> Any:
    try:
        return json.loads(Path(word).expanduser().read_bytes())
    except OSError as error:
        raise InputError(
            f"{flag} takes {listing(names, len(names))} or a JSON file, and {word!r} cannot be "
            f"read: {error.strerror or error}."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{word} is not valid JSON: {error}.") from None
