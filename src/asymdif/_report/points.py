"""What the items are worth, and what the respondents earned."""

import math
from typing import Any

import numpy as np

from asymdif._base.arguments import is_number
from asymdif._base.arrays import Flags, Integers
from asymdif._base.errors import InputError
from asymdif._responses.responses import Responses


def worth(responses: Responses) -> Integers:
    """Per item, the highest score that anybody earned."""
    return responses.answers.max(axis=0).astype(int)


def totals(responses: Responses, items: Flags) -> Integers:
    """Per row, the summed score on these items. No answer earns nothing."""
    answers = responses.answers
    return answers.sum(axis=1, dtype=np.int64, where=(answers > 0) & items)


def checked_cut_score(cut_score: Any, responses: Responses) -> int | None:
    """The lowest whole score that passes."""
    if cut_score is None:
        return None
    most = int(worth(responses).sum())
    if not (is_number(cut_score) and 1 <= cut_score <= most):
        raise InputError(
            f"cut_score must be the lowest passing score in points, from 1 to the {most:,} that "
            f"the analysed items are worth; got {cut_score!r}. For a pass mark of 60%, give "
            f"{math.ceil(3 * most / 5)}."
        )
    return math.ceil(cut_score)
