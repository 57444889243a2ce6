"""What averaging over models gains, how far it is from the ceiling, and whether it tells the truth.

    python benchmarks/averaging.py [A] [varied] [B] [--tests N] [--seed 0] [--folder DIR]

The tests cycle through the paper's nine conditions. With --folder, finished trials are kept and not
run again, so use a new one after changing the estimator.
"""

import argparse
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from averaging_parts import tables
from averaging_parts.trials import Trial, run

TESTS = {"A": 270, "varied": 270, "B": 90}
GROUPS = {
    "mixed signs": lambda row: row["mixed"],
    "3 DIF items": lambda row: row["n_dif"] == 3,
}


def kept_or_run(folder: Path | None, trial: Trial) -> dict[str, Any]:
    if folder is None:
        return run(trial)
    path = folder / f"{trial.design}-{trial.seed}-{trial.number}-{trial.method}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(run(trial)))
    return pickle.loads(path.read_bytes())


def show(design: str, results: tables.Results) -> None:
    tables.detection(f"{design}: flags", results)
    for name, belongs in GROUPS.items() if design == "varied" else ():
        some = {method: list(filter(belongs, rows)) for method, rows in results.items()}
        tables.detection(f"{design}: {name}", some)
    tables.false_discoveries(f"{design}: averaged, by fdr", results["averaged"])
    tables.calibration(design, results)
    tables.coverage(f"{design}: coverage of 95% intervals", results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help=f"any of {', '.join(TESTS)}")
    parser.add_argument("--tests", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    if unknown := set(options.designs) - set(TESTS):
        parser.error(f"no such design: {', '.join(unknown)}")
    if options.folder:
        options.folder.mkdir(exist_ok=True)
    work = partial(kept_or_run, options.folder)
    with ProcessPoolExecutor(options.n_jobs) as pool:
        for design in options.designs or TESTS:
            numbers = range(options.tests or TESTS[design])
            results = {
                method: list(
                    pool.map(work, [Trial(design, n, options.seed, method) for n in numbers])
                )
                for method in ["pooled", "averaged", *["oracle"] * (design == "A")]
            }
            show(design, results)


if __name__ == "__main__":
    main()
