"""Match the classes of one model to those of another, by the respondents that they hold."""

from typing import Any

import numpy as np


def matching_order(
    probabilities: Any, target_probabilities: Any, weight: Any = None
) -> tuple[int, ...]:
    """The `relabel` order that brings the class probabilities closest to the target's.

    Both are rows by classes, for the same rows. The order maximises the expected number of
    respondents whom the two put in the same class. If the class counts differ, the matched
    classes come first, in the target's order.
    """
    from scipy.optimize import linear_sum_assignment  # slow to load, and seldom needed

    own, target = np.asarray(probabilities, float), np.asarray(target_probabilities, float)
    if weight is not None:
        target = target * np.asarray(weight, float)[:, None]
    matched = linear_sum_assignment(target.T @ own, maximize=True)[1].tolist()
    return (*matched, *(k for k in range(own.shape[1]) if k not in matched))
