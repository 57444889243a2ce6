"""What the items are worth, and what the respondents earned."""

import math
import sys
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from asymdif._base.arguments import is_number
from asymdif._base.arrays import Floats, Integers, Label
from asymdif._base.errors import InputError
from asymdif._responses.columns import named
from asymdif._responses.responses import Responses

_FINEST = 100  # parts of a point


def worth(responses: Responses) -> Floats:
    """Per analysed item, the highest score that anybody earned, as the model counts it."""
    if marks := responses.marks:
        return np.array([own[-1] for own in marks], float)
    return responses.answers.max(axis=0).astype(float)


def in_points(number: float) -> str:
    return f"{number:,g} point{'' if number == 1 else 's'}"


@dataclass(frozen=True, eq=False)
class Totals:
    """Counted in whole units, so that sums of part marks compare exactly."""

    most: int
    earned: Integers  # per row; no answer earns nothing
    unit: float  # in points
    alpha: float  # Cronbach's

    @classmethod
    def of(cls, responses: Responses, dropped: Collection[Label | None] = ()) -> "Totals":
        """On the test as it was given, left-out items included, less those dropped."""
        left_out = responses.left_out_points
        marks = np.concatenate([[1], *responses.marks, *map(np.unique, left_out.values())])
        unit = np.gcd.reduce(np.round(_FINEST * marks).astype(int)) / _FINEST
        weight = responses.row_weight / responses.row_weight.sum()

        def variance(units: Integers) -> float:
            return float(weight @ (units - weight @ units) ** 2)

        most, earned, variances = 0, np.zeros(len(responses.answers), np.int64), []
        for j, name in enumerate([*responses.item_names, *left_out]):
            if name in dropped:
                continue
            points = left_out[name] if name in left_out else responses.points(j)
            if (highest := float(points.max())) >= 0:
                own = np.round(np.maximum(points, 0) / unit).astype(np.int64)
                most, earned = most + round((highest or 1) / unit), earned + own
                variances.append(variance(own))
        n, alpha = len(variances), math.nan
        if n > 1 and (total := variance(earned)) > 1e-12:
            alpha = n / (n - 1) * (1 - sum(variances) / total)
        return cls(most, earned, unit, alpha)

    def shown(self, units: int) -> str:
        return f"{units * self.unit:,.10g}"


def unrecorded(responses: Responses) -> list[Label]:
    """The left-out items whose points an earlier release did not save."""
    return [name for name, _ in responses.left_out if name not in responses.left_out_points]


def checked_drop(drop: Any, responses: Responses) -> list[Label]:
    items = [*responses.item_names, *dict(responses.left_out)]
    chosen = list(dict.fromkeys(named(drop, items, "drop", "items")))
    if set(chosen) >= set(responses.item_names):
        raise InputError("drop names every item, which leaves no test to score. Keep some.")
    return chosen


def checked_cut_score(cut_score: Any, responses: Responses) -> int | None:
    """The lowest score that passes, in the units of `Totals`."""
    if cut_score is None:
        return None
    whole = Totals.of(responses)
    most = round(whole.most * whole.unit, 2)
    limit = sys.maxsize if unrecorded(responses) else most
    if not (is_number(cut_score) and whole.unit <= cut_score <= limit):
        raise InputError(
            f"cut_score must be the lowest passing score in points, from {whole.unit:g} to the "
            f"{most:,g} that the items are worth; got {cut_score!r}. For a pass mark of 60%, give "
            f"{whole.shown(math.ceil(3 * whole.most / 5))}."
        )
    return math.ceil(round(cut_score / whole.unit, 6))
