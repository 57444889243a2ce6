"""One timed job, under whichever asymdif this interpreter has. It prints the CPU seconds.

python benchmarks/release_jobs.py JOB DATA
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import asymdif

Work = Callable[[], object]
_WORLDS = "2pl", "guessing", "skewed", "cll-slopes", "uneven", "testlets"


def _read(result: asymdif.Fit) -> object:
    return result.dif, result.persons


def real_audit(name: str, others: list[str], data: Path, n_jobs: int = 1, **options: Any) -> Work:
    table = pd.read_csv(data / f"{name}.csv").drop(columns=others)
    return lambda: _read(asymdif.audit(table, **options, n_jobs=n_jobs))


def long_testlet(_: Path) -> Work:
    testlets = {"passage": [f"item_{j + 1}" for j in range(20)]}
    stated = {"n_items": 40, "testlets": testlets, "testlet_sd": 0.8}
    y = asymdif.simulate("A", 3000, **stated).responses
    return lambda: _read(asymdif.fit(y, 2, testlets=testlets, n_jobs=1))


def item_tests(data: Path) -> Work:
    table = pd.read_csv(data / "anxiety.csv").drop(columns=["age", "gender", "education"])
    testlets = {"a": list(table.columns[:4]), "b": list(table.columns[10:14])}
    model = {"link": "logit", "slopes": True, "item_type": "graded", "testlets": testlets}
    return asymdif.fit(table, 2, **model, n_jobs=1).item_tests


def worlds(_: Path, n_jobs: int = 1) -> Work:
    tests = [asymdif.simulate(w, 3000, proportion=p).responses for w in _WORLDS for p in (0, 0.3)]
    return lambda: [_read(asymdif.audit(y, n_jobs=n_jobs)) for y in tests]


def standard(_: Path) -> Work:
    tests = [asymdif.simulate("A", 1000, seed=seed).responses for seed in range(5)]
    return lambda: [_read(asymdif.fit(y, 2, reference_scale=1.0, n_jobs=1)) for y in tests]


# With the least speed against the release that each must have.
JOBS: dict[str, tuple[Callable[..., Work], float]] = {
    "pirls": (partial(real_audit, "pirls", ["country"], weights="studwgt", missing=9), 5),
    "anxiety": (
        partial(real_audit, "anxiety", ["age", "gender", "education"], item_type="graded"),
        5,
    ),
    "timss": (partial(real_audit, "timss2011_austria", ["booklet"], weights="weight"), 3),
    "credential": (partial(real_audit, "credential", ["flagged", "country"]), 3),
    "testlet": (long_testlet, 5),
    "item-tests": (item_tests, 20),
    "worlds": (worlds, 0.6),
    "standard": (standard, 0.9),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    work, seconds = JOBS[sys.argv[1]][0](Path(sys.argv[2])), list[float]()
    while sum(seconds) < 4:  # quick jobs get several runs
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    print(np.min(seconds))
