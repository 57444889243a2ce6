"""How often class_count_test rejects one class at the 5% level, when there is one class.

Run: python benchmarks/class_count.py [--replications 100] [--seed 0]
"""

import argparse
import time

import numpy as np

import asymdif
from asymdif._base.executors import run_tasks

N_DRAWS = 19


def p_value(seed: int) -> float:
    truth = asymdif.simulate("B", 400, proportion=0, n_items=10, missing_rate=0.1, seed=seed)
    fit = asymdif.fit(
        truth.responses, 1, selection="stepwise", n_starts=3, n_jobs=1, progress=False
    )
    return fit.class_count_test(N_DRAWS, seed, n_jobs=1, progress=False).p_value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    seeds = np.random.SeedSequence(options.seed).generate_state(options.replications).tolist()
    p_values = np.array([p for _, p in run_tasks(p_value, seeds, n_jobs=options.n_jobs)])
    for level in (0.05, 0.25, 0.5):
        rate = (p_values <= level).mean()
        print(f"p <= {level}: {rate:.3f} ({np.sqrt(rate * (1 - rate) / len(seeds)):.3f})")
    print(f"{time.process_time():.0f} s of CPU time.")


if __name__ == "__main__":
    main()
