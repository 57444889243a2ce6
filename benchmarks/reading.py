"""Time and memory of read_responses, against pandas.read_csv on the same files.

Run: python benchmarks/reading.py [--rows 1000000] [--items 50]
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from asymdif._reading import read_responses

MOST_TIME_RATIO = 2
MOST_GROWTH = 12


def write_responses(path: Path, n_rows: int, n_items: int, survey: bool) -> None:
    """Bare answers, or a survey: an identifier, a label, a weight and 10% of answers missing."""
    rng = np.random.default_rng(0)
    cells = np.full((n_rows, 2 * n_items), ord(","), dtype=np.uint8)
    cells[:, ::2] = rng.integers(ord("0"), ord("2"), (n_rows, n_items), dtype=np.uint8)
    cells[:, -1] = ord("\n")
    header = ",".join(f"q{item}" for item in range(n_items)).encode() + b"\n"
    if not survey:
        path.write_bytes(header + cells.tobytes())
        return
    cells[:, ::2][rng.integers(10, size=(n_rows, n_items), dtype=np.uint8) == 0] = ord("?")
    countries = (b"Austria", b"Japan", b'"Korea, Rep."')
    with path.open("wb") as file:
        file.write(b"id,country,weight," + header)
        for row, weight in enumerate(rng.lognormal(size=n_rows)):
            answers = cells[row].tobytes().replace(b"?", b"")
            file.write(b"%08d,%b,%.5f,%b" % (row, countries[row % 3], weight, answers))


def best_seconds(reads: list[Callable[[], object]], repeats: int) -> list[float]:
    """The readers take turns, so that a busy spell on the machine slows them alike."""
    seconds = np.empty((repeats, len(reads)))
    for repeat, reader in np.ndindex(seconds.shape):
        start = time.perf_counter()
        reads[reader]()
        seconds[repeat, reader] = time.perf_counter() - start
    return seconds.min(axis=0).tolist()


def peak_megabytes(read: Callable[[], object]) -> float:
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(folder: Path, n_rows: int, n_items: int, survey: bool, repeats: int) -> bool:
    small, large = folder / "small.csv", folder / "large.csv"
    write_responses(small, n_rows // 10, n_items, survey)
    write_responses(large, n_rows, n_items, survey)
    read = partial(read_responses, id="id" if survey else None)
    read_small, read_large = partial(read, small), partial(read, large)
    tenth, whole, pandas = best_seconds(
        [read_small, read_large, partial(pd.read_csv, large)], repeats
    )
    tenth_memory, whole_memory = peak_megabytes(read_small), peak_megabytes(read_large)
    print(f"{'survey' if survey else 'answers only'}, {n_rows:,} x {n_items}")
    print(f"  read_responses {whole:.2f} s, {whole_memory:.0f} MB; pandas.read_csv {pandas:.2f} s")
    figures = (
        ("time against pandas", whole / pandas, MOST_TIME_RATIO),
        ("time for ten times the rows", whole / tenth, MOST_GROWTH),
        ("memory for ten times the rows", whole_memory / tenth_memory, MOST_GROWTH),
    )
    for name, ratio, most in figures:
        print(f"  {name}: {ratio:.2f} (at most {most}){'' if ratio <= most else ' MISSED'}")
    return all(ratio <= most for _, ratio, most in figures)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--items", type=int, default=50)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = [
            measure(Path(folder), args.rows, args.items, survey, args.repeats)
            for survey in (False, True)
        ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
