"""Print the error rates and the time of audits against observed variables, as Markdown.

    python benchmarks/against.py designs time [--replications 100] [--seed 0]
    python benchmarks/against.py drawn hidden raschtree mirt --generator FILE
    python benchmarks/against.py real --data DIR

The generator is a Python file with `VARIABLES` and `labelled(seed, dif)`, which returns an object
with a `table` and the set of its `biased` pairs of item and variable. The peers need Rscript.
"""

import os

# These must be settled before NumPy loads.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

import argparse
import runpy
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from accuracy_tables.markdown import print_table
from scipy.special import expit
from speed_parts.timing import least_seconds
from verdict_parts.common import verdict_counts
from verdict_parts.real import BFI

import asymdif

Pairs = set[tuple[str, str]]
Found = tuple[str, Pairs, float]  # the verdict, the flags and the seconds
Method = Callable[[pd.DataFrame, list[str]], Found]
REAL: dict[str, dict[str, Any]] = {
    "bfi": {"against": ["gender", "education", "age"], **BFI},
    "youth_depression": {"against": ["race"], "item_type": "graded"},
    "pisa09_reading": {"against": ["female", "hisei", "migra"], "clusters": "idschool"},
    "anxiety": {"against": ["age", "gender", "education"], "item_type": "graded"},
    "pirls": {"against": ["country"], "weights": "studwgt", "missing": 9},
    "msatb": {"against": ["gender"]},
}
# What each design changes in 2,000 people who answer 24 items, and have a label and a number.
DESIGNS: dict[str, dict[str, Any]] = {
    "plain": {},
    "400 people": {"n": 400},
    "30,000 people": {"n": 30_000},
    "impact of 1.5 SD": {"impact": 1.5},
    "60 levels, many tiny": {"n_levels": 60},
    "five categories": {"n_steps": 4},
    "booklets of 8 items": {"n": 6000, "n_booklets": 3},
    "uneven weights": {"weight_sd": 0.8},
    "50 schools that teach items unevenly": {"school_sd": 0.5},
}


def ours(table: pd.DataFrame, variables: list[str], **options: Any) -> Found:
    start = time.process_time()
    result = asymdif.audit(table, against=variables, n_jobs=1, progress=False, **options)
    flags = result.variable_tests.query("flagged")
    pairs = set(zip(flags["item"], flags["variable"], strict=True))
    return str(result.verdict), pairs, time.process_time() - start


def in_r(peer: str, table: pd.DataFrame, variables: list[str]) -> Found:
    with tempfile.TemporaryDirectory() as folder:
        path, script = Path(folder) / "test.csv", Path(__file__).with_name("against_peers.R")
        table.to_csv(path, index=False)
        command = ["Rscript", str(script), peer, str(path), *variables]
        lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    seconds, *flags = lines.splitlines()
    pairs = {(item, variable) for item, _, variable in (x.partition("\t") for x in flags)}
    return "dif" if pairs else "no-dif", pairs, float(seconds)


def scored(name: str, runs: Iterable[tuple[Found, Pairs]]) -> dict[str, object]:
    found, truths = zip(*runs, strict=True)
    verdicts, flags, seconds = zip(*found, strict=True)
    n_right = sum(len(own & truth) for own, truth in zip(flags, truths, strict=True))
    n_true, n_flags = sum(map(len, truths)), sum(map(len, flags))
    return {
        "tests": name,
        "verdicts": verdict_counts(pd.Series(verdicts)),
        "pairs found": f"{n_right / n_true:.3f}" if n_true else "",
        "false share": f"{1 - n_right / n_flags:.3f}" if n_true and n_flags else "",
        "seconds": f"{np.mean(seconds):.2f}",
    }


def drawn(method: Method, options: argparse.Namespace) -> None:
    module, rows = runpy.run_path(str(options.generator)), []
    for name, dif in (("fair", False), ("biased", True)):
        tests = (module["labelled"](seed, dif) for seed in options.seeds)
        rows.append(scored(name, ((method(x.table, module["VARIABLES"]), x.biased) for x in tests)))
    print_table("Tests of random kinds", rows, "Verdicts are dif / no-dif / inconclusive.")


def designed(
    seed: int,
    shift: float,
    n: int = 2000,
    impact: float = 0.5,
    n_levels: int = 2,
    n_steps: int = 1,
    n_booklets: int = 1,
    weight_sd: float = 0.0,
    school_sd: float = 0.0,
) -> tuple[Found, Pairs]:
    """With a `shift` in logits, q0 is harder for the second level, and q1 for a higher number."""
    random, n_items = np.random.default_rng([seed, n, n_levels]), 24
    school, shares = np.arange(n) * 50 // n, 1 / np.arange(1, n_levels + 1)
    level = random.choice(n_levels, n, p=shares / shares.sum())
    level = level[school] if school_sd else level
    number, focal = random.lognormal(0, 0.5, n), level == 1
    ability = random.normal(size=n) * np.exp(0.2 * focal) - impact * focal + 0.5 * np.log(number)
    z = random.lognormal(0.25, 0.3, n_items) * (ability[:, None] - random.normal(size=n_items))
    z += random.normal(0, school_sd, (50, n_items))[school]
    z[:, :2] -= shift * np.column_stack([focal, np.log(number)])
    steps = np.arange(n_steps) - (n_steps - 1) / 2
    scores = (random.random((*z.shape, 1)) < expit(z[..., None] - steps)).sum(axis=2)
    unseen = (np.arange(n)[:, None] - np.arange(n_items)) % n_items >= n_items / n_booklets
    table = pd.DataFrame(scores).add_prefix("q").mask(unseen)
    table = table.assign(label=[f"level {each}" for each in level], number=number)
    options = {
        "item_type": "graded" if n_steps > 1 else "binary",
        "weights": random.lognormal(0, weight_sd, n) if weight_sd else None,
        "clusters": school if school_sd else None,
    }
    truth = {("q0", "label"), ("q1", "number")} if shift else set()
    return ours(table, ["label", "number"], n_classes=1, **options), truth


def designs(options: argparse.Namespace) -> None:
    rows = (
        scored(f"{name}, {kind}", (designed(seed, shift, **changes) for seed in options.seeds))
        for name, changes in DESIGNS.items()
        for kind, shift in (("fair", 0.0), ("biased", 0.9))
    )
    print_table("Designs", rows, "Verdicts are dif / no-dif / inconclusive.")


def times(options: argparse.Namespace) -> None:
    y, random = asymdif.simulate("2pl", 3000, proportion=0).responses, np.random.default_rng(0)
    kinds = [
        lambda: random.choice(["a", "b"], len(y)),
        lambda: random.normal(size=len(y)),
        lambda: random.choice(list("abcdef"), len(y)),
        lambda: random.integers(18, 70, len(y)),
        lambda: random.choice(["a", "b"], len(y), p=[0.8, 0.2]),
    ]
    people, rows = pd.DataFrame({f"x{v}": kinds[v % 5]() for v in range(40)}), []
    for name, n_classes in (("with the hidden search", (1, 2, 3)), ("n_classes=1", 1)):
        counts = 0, 5, 10, 20, 40
        audit = partial(asymdif.audit, y, n_classes, n_jobs=1, progress=False)
        works = [partial(audit, against=people.iloc[:, :count]) for count in counts]
        seconds = least_seconds(*works, clock=time.process_time)
        cells = (f"{each / seconds[0]:.2f} ({each:.2f} s)" for each in seconds)
        rows.append({"variables": name, **dict(zip(map(str, counts), cells, strict=True))})
    print_table("CPU time against that without variables, 3,000 x 25", rows)


def real(options: argparse.Namespace) -> None:
    for name, arguments in REAL.items():
        table = pd.read_csv(options.data / f"{name}.csv")
        print(f"\n{name}\n{asymdif.audit(table, 1, progress=False, **arguments).summary()}")


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "drawn": partial(drawn, partial(ours, n_classes=1)),
    "hidden": partial(drawn, ours),
    "raschtree": partial(drawn, partial(in_r, "raschtree")),
    "mirt": partial(drawn, partial(in_r, "mirt")),
    "designs": designs,
    "time": times,
    "real": real,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--generator", type=Path)
    parser.add_argument("--data", type=Path)
    options = parser.parse_args()
    options.seeds = range(options.seed, options.seed + options.replications)
    for part in options.parts:
        PARTS[part](options)


if __name__ == "__main__":
    main()
