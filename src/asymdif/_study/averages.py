"""Averages over replications, with their Monte Carlo errors. NaN is a value not defined."""

import math
from typing import Any

import numpy as np

from asymdif._base.arrays import Floats


def mean_and_se(values: Any) -> tuple[float, float]:
    known = np.array(values, float)
    known = known[~np.isnan(known)]
    mean = float(known.mean()) if len(known) else math.nan
    return mean, float(known.std(ddof=1) / math.sqrt(len(known))) if len(known) > 1 else math.nan


def bias_and_rmse(errors: Floats) -> dict[str, float]:
    """From replications (rows) by parameters. Only the rows are independent."""
    known = ~np.isnan(errors)
    sizes = known.sum(axis=1)
    filled, sizes = np.where(known, errors, 0.0)[sizes > 0], sizes[sizes > 0]
    bias, bias_se = mean_and_se(filled.sum(axis=1) / sizes)
    square, square_se = mean_and_se((filled**2).sum(axis=1) / sizes)
    rmse = math.sqrt(square)
    return {
        "n_used": len(sizes),
        "bias": bias,
        "bias_se": bias_se,
        "rmse": rmse,
        "rmse_se": square_se / (2 * rmse) if rmse else square_se,
    }
