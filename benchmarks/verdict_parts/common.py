"""What the parts share."""

import argparse

import numpy as np
import pandas as pd

from asymdif._results.verdict import VERDICTS

SIZE, FOCAL_SHARE = 3000, 0.3


def streams(options: argparse.Namespace, cell: str) -> list[np.random.Generator]:
    """One per replication, whatever the other cells and the number of processes."""
    return np.random.default_rng([options.seed, *cell.encode()]).spawn(options.slow_replications)


def verdict_counts(verdicts: pd.Series) -> str:
    return " / ".join(str((verdicts == verdict).sum()) for verdict in VERDICTS)
