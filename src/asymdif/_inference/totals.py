"""The sampling variance of a weighted total over some of the respondents."""

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.survey import variance_of_total
from asymdif._responses.responses import Responses


def variance_of_totals(responses: Responses, rows: Integers, influence: Floats) -> Floats:
    """Per column of `influence`, which has a line for each of these rows. The others add zero."""
    values = np.zeros((len(responses.answers), influence.shape[1]))
    values[rows] = influence - np.average(influence, axis=0, weights=responses.row_weight[rows])
    return np.maximum(variance_of_total(responses, values).diagonal(), 0)
