"""How often the default search reaches the BIC of a far more thorough one.

    python benchmarks/search.py [--data-sets 100] [--seed 0]

The data sets cycle through the paper's 18 conditions. The thorough search has 200 starts from
another seed, which also widens every later stage.
"""

import argparse
import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd

import asymdif

CONDITIONS = list(itertools.product((0.1, 0.3, 0.5), (500, 1000, 3000), "AB"))


def compare(number: int, seed: int) -> dict[str, object]:
    proportion, n, design = CONDITIONS[number % len(CONDITIONS)]
    y = asymdif.simulate(design, n, proportion=proportion, seed=1000 * seed + number).responses
    row: dict[str, object] = {"design": design, "n": n, "proportion": proportion}
    for name, options in {"default": {}, "thorough": {"n_starts": 200, "seed": 1}}.items():
        start = time.thread_time()
        fit = asymdif.fit(y, 2, reference_scale=1.0, selection="stepwise", n_jobs=1, **options)
        row |= {name: fit.bic, f"{name}_seconds": time.thread_time() - start}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with ThreadPoolExecutor(2) as pool:
        rows = pd.DataFrame(
            pool.map(compare, range(options.data_sets), itertools.repeat(options.seed))
        )
    rows["gap"] = rows["default"] - rows["thorough"]
    missed = rows[rows["gap"] > 0.5]
    print(f"Within 0.5 of the thorough BIC, or below it: {len(rows) - len(missed)} of {len(rows)}")
    print(f"Below it by more than 0.5: {(rows['gap'] < -0.5).sum()}")
    cost = rows["thorough_seconds"].sum() / rows["default_seconds"].sum()
    print(f"Time, thorough / default: {cost:.1f}")
    if len(missed):
        print(missed[["design", "n", "proportion", "gap"]].round(2).to_string())


if __name__ == "__main__":
    main()
