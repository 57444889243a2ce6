"""Print how well seeds agree, and how often the search matches a thorough one, as Markdown.

    python benchmarks/search.py [PART ...] [--data-sets 40] [--long-tests 6] [--seed 0]

It runs on one thread. Each seed of the benchmark gives other data sets.
"""

import os

# These must be settled before NumPy loads.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

import argparse
import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from accuracy_tables.markdown import print_table
from scipy.special import expit
from speed_parts.timing import least_seconds, numpy_e_step

import asymdif
from asymdif._simulation.designs import WORLDS

Analysis = Callable[..., asymdif.Fit]
Design = Callable[[int, int], pd.DataFrame]  # from the data set's number and its seed

N_SEEDS = 5
CONDITIONS = list(itertools.product((0.1, 0.3, 0.5), (500, 1000, 3000), "AB"))
SIZES = (750, 1500, 3000)
LONG = (1600, 170)
THREE_CLASSES = {"proportions": [0.45, 0.33, 0.22], "locations": [0, 0.3, -0.3]}


def paper(number: int, seed: int) -> pd.DataFrame:
    proportion, n, design = CONDITIONS[number % len(CONDITIONS)]
    return asymdif.simulate(design, n, proportion=proportion, seed=seed).responses


def world(number: int, seed: int) -> pd.DataFrame:
    turn, place = divmod(number, len(WORLDS))
    return asymdif.simulate(list(WORLDS)[place], SIZES[turn % len(SIZES)], seed=seed).responses


def three_classes(design: str, least_shift: float, number: int, seed: int) -> pd.DataFrame:
    """Each focal class has six items of its own, which are all harder or all easier."""
    random, shifts = np.random.default_rng([seed, 1]), np.zeros((2, 25))
    for row, items in zip(shifts, random.permutation(25)[:12].reshape(2, 6), strict=True):
        row[items] = random.choice([-1, 1]) * random.uniform(least_shift, least_shift + 0.8, 6)
    n = SIZES[number % len(SIZES)]
    return asymdif.simulate(
        design, n, shifts=shifts, scales=[1, 0.8, 0.9], seed=seed, **THREE_CLASSES
    ).responses


def long_test(_: int, seed: int) -> pd.DataFrame:
    """Three overlapping classes, with small shifts on half of the items."""
    random, (n, n_items) = np.random.default_rng([seed, 1]), LONG
    shifts = random.normal(0, 0.4, (2, n_items)) * (random.random((2, n_items)) < 0.5)
    given = {"shifts": shifts, "difficulties": random.uniform(-0.8, 1.3, n_items)}
    return asymdif.simulate(
        "A", n, scales=[0.45, 0.4, 0.4], seed=seed, **given, **THREE_CLASSES
    ).responses


def classless_test(_: int, seed: int) -> pd.DataFrame:
    """Unequal slopes, guessing and two minor traits, all of which classes can only imitate."""
    random, (n, n_items) = np.random.default_rng([seed, 1]), LONG
    loadings = np.vstack(
        [random.lognormal(-0.55, 0.45, n_items), random.normal(0, 0.2, (2, n_items))]
    )
    chance = 0.1 + 0.9 * expit(
        random.normal(size=(n, 3)) @ loadings + random.normal(1, 0.8, n_items)
    )
    return pd.DataFrame((random.random(chance.shape) < chance).astype(int))


# The analysis, the data, and the BIC points within which seeds should agree.
AGREEMENT: dict[str, tuple[Analysis, Design, int]] = {
    "fit-two": (asymdif.fit, paper, 2),
    "fit-three": (asymdif.fit, partial(three_classes, "A", 0.8), 2),
    "fit-long": (asymdif.fit, long_test, 10),
    "fit-classless": (asymdif.fit, classless_test, 10),
    "audit-two": (asymdif.audit, world, 2),
    "audit-three": (asymdif.audit, partial(three_classes, "2pl", 1.4), 2),
    "audit-long": (asymdif.audit, long_test, 10),
}


def data_sets(design: Design, count: int, seed: int) -> Iterator[pd.DataFrame]:
    return (design(number, 1000 * seed + number) for number in range(count))


def timed(analysis: Analysis, y: pd.DataFrame, **options: object) -> tuple[asymdif.Fit, float]:
    start = time.process_time()
    return analysis(y, n_jobs=1, progress=False, **options), time.process_time() - start


def agreement(part: str, options: argparse.Namespace) -> dict[str, object]:
    analysis, design, within = AGREEMENT[part]
    count = options.long_tests if design in (long_test, classless_test) else options.data_sets
    spreads, same_items, units = [], 0, []
    for y in data_sets(design, count, options.seed):
        fits = []
        for seed in range(N_SEEDS):
            fit, seconds = timed(analysis, y, seed=seed)
            fits.append(fit)
            units.append(seconds / least_seconds(numpy_e_step(y), rounds=1)[0])
        spreads.append(np.ptp([fit.bic for fit in fits]))
        same_items += len({frozenset(fit.dif["item"]) for fit in fits}) == 1
    return {
        "part": part,
        "data sets": count,
        "within": within,
        "agree": sum(spread < within for spread in spreads),
        "widest spread": f"{max(spreads):.1f}",
        "same items flagged": same_items,
        "median units": f"{np.median(units):,.0f}",
    }


def against_thorough(count: int, seed: int) -> dict[str, object]:
    """The thorough search has 200 starts from another seed, which widens every later stage too."""
    stepwise = partial(asymdif.fit, n_classes=2, reference_scale=1.0, selection="stepwise")
    gaps, seconds = [], np.zeros(2)
    for y in data_sets(paper, count, seed):
        usual, thorough = timed(stepwise, y), timed(stepwise, y, n_starts=200, seed=1)
        gaps.append(usual[0].bic - thorough[0].bic)
        seconds += usual[1], thorough[1]
    return {
        "data sets": count,
        "within 0.5 of the thorough BIC, or below": sum(gap < 0.5 for gap in gaps),
        "widest miss": f"{max(gaps):.1f}",
        "time, thorough / default": f"{seconds[1] / seconds[0]:.1f}",
    }


def main() -> None:
    every_part = [*AGREEMENT, "thorough"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"among {', '.join(every_part)}")
    parser.add_argument("--data-sets", type=int, default=40, help="of 25 items, for agreement")
    parser.add_argument("--long-tests", type=int, default=6)
    parser.add_argument("--thorough-sets", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    parts = options.parts or every_part
    if unknown := set(parts) - set(every_part):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    if rows := [agreement(part, options) for part in parts if part in AGREEMENT]:
        print_table(f"Agreement among {N_SEEDS} seeds", rows)
    if "thorough" in parts:
        rows = [against_thorough(options.thorough_sets, options.seed)]
        print_table("Against a thorough search", rows)


if __name__ == "__main__":
    main()
