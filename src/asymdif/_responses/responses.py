"""Responses, checked and coded: all that the rest of the package knows of a user's table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from asymdif._base.arrays import Flags, Floats, Integers, Label
from asymdif._base.errors import InputError
from asymdif._model.regression import Regression
from asymdif._responses.covariates import Covariates
from asymdif._responses.scales import Scale
from asymdif._responses.survey import Survey
from asymdif._responses.variables import Variable

_WHY_CONSTANT = ("nobody answered it", "everybody got it wrong", "everybody got it right")
_ALL_ALIKE = "everybody gave the same answer"

_CELLS_PER_PASS = 2**20


@dataclass(frozen=True, eq=False)
class Responses:
    answers: Integers  # rows by items: scores from 0, or -1 for no answer
    item_names: tuple[Label, ...]
    counts: Floats | None = None
    weights: Floats | None = None  # sampling weights as given
    known: Integers | None = None  # each row's place in group_labels, or -1
    group_labels: tuple[Label, ...] = ()  # largest group first
    group_column: Label | None = None
    missing: tuple[Label, ...] = ()
    left_out: tuple[tuple[Label, str], ...] = ()  # items that carry no information, and why
    count_column: Label | None = None
    weight_column: Label | None = None
    scales: tuple[Scale, ...] = ()  # per item, if the answers were given as ordered ones
    turned: tuple[Label, ...] = ()  # items whose scores run against their given order
    covariates: Covariates | None = None
    survey: Survey | None = None
    variables: tuple[Variable, ...] = ()  # that an audit tests the items against
    # What each row earned on a left-out item. Fits that earlier releases saved do not have it.
    left_out_points: Mapping[Label, Floats | Integers] = field(default_factory=dict)

    def of_rows(self, rows: Any, counts: Any) -> "Responses":
        """These rows, with new counts."""
        covariates = self.covariates and replace(
            self.covariates, values=self.covariates.values[rows]
        )
        return replace(
            self,
            answers=self.answers.take(rows, axis=0),
            counts=None if counts is None else counts.astype(float),
            weights=None if self.weights is None else self.weights[rows],
            known=None if self.known is None else self.known[rows],
            covariates=covariates,
            survey=self.survey and self.survey.of_rows(rows),
            variables=tuple(each.of_rows(rows) for each in self.variables),
            left_out_points={name: own[rows] for name, own in self.left_out_points.items()},
        )

    def covariates_of(self, rows: Any) -> Floats | None:
        return self.covariates.values[rows] if self.covariates and self.covariates.terms else None

    @property
    def regression(self) -> Regression | None:
        if not (self.covariates and self.covariates.terms):
            return None
        spread = np.array([term.spread for term in self.covariates.terms])
        n_membership = len(self.covariates.names("membership"))
        return Regression.of(n_membership, spread, self.covariates.values, self.row_weight)

    @property
    def n_steps(self) -> tuple[int, ...]:
        """Per item, the highest score."""
        return tuple(scale.n_steps for scale in self.scales) or (1,) * len(self.item_names)

    def turn(self, answers: Integers) -> Integers:
        """Reverse the turned items' scores, in place."""
        for j, (name, highest) in enumerate(zip(self.item_names, self.n_steps, strict=True)):
            if name in self.turned:
                answers[:, j] = np.where(answers[:, j] < 0, -1, highest - answers[:, j])
        return answers

    def points(self, j: int) -> Floats | Integers:
        """What each row earned on item j as it was given, before unused categories were merged.

        No answer is -1.
        """
        if not self.scales:
            return self.answers[:, j].copy()
        return np.array([*self._points_by_score(j), -1], float)[self.answers[:, j]]

    @property
    def marks(self) -> tuple[tuple[float, ...], ...]:
        """By item and score, the owner's points. Empty if every step is a point."""
        if not any(scale.is_marked for scale in self.scales):
            return ()
        return tuple(tuple(self._points_by_score(j)) for j in range(len(self.scales)))

    def _points_by_score(self, j: int) -> list[float]:
        return self.scales[j].points(self._scored_from_zero, self.item_names[j] in self.turned)

    @cached_property
    def _scored_from_zero(self) -> bool:
        return 2 * sum(scale.values[:1] == (0,) for scale in self.scales) > len(self.scales)

    @property
    def counted(self) -> Any:
        counted = True if self.counts is None else self.counts > 0
        return counted & (True if self.weights is None else self.weights > 0)

    @cached_property
    def informative(self) -> Flags:
        """The rows that enter the likelihood."""
        return (self.answers.max(axis=1) >= 0) & self.counted

    @cached_property
    def frequency(self) -> Floats:
        """How many respondents each row stands for: zero if it does not enter the likelihood."""
        return np.where(self.informative, 1.0 if self.counts is None else self.counts, 0.0)

    @cached_property
    def n_respondents(self) -> int:
        return round(self.frequency.sum())

    @cached_property
    def row_weight(self) -> Floats:
        """Each row's weight in the likelihood; these sum to the number of respondents."""
        if self.weights is None:
            return self.frequency
        weight = self.frequency * (self.weights / self.weights[self.informative].max())
        # Sorted, so that not even the sum's rounding depends on the order of the rows.
        return weight * (self.n_respondents / np.sort(weight).sum())

    @property
    def stated_weight(self) -> Floats:
        """Counts times weights as they were given, for rows without answers too."""
        weight = np.ones(len(self.answers)) if self.counts is None else self.counts
        return weight if self.weights is None else weight * self.weights

    @cached_property
    def all_known(self) -> bool:
        return self.known is not None and bool((self.known[self.informative] >= 0).all())

    def leaves_room_for_latent(self, n_classes: int) -> bool:
        """Whether a model with so many classes has one that is no known group."""
        return not self.all_known and n_classes > max(len(self.group_labels), 1)

    def without(self, reasons: Mapping[int, str]) -> "Responses":
        """Leave out the items in these places, and keep the reason for each."""
        if not reasons:
            return self
        kept = [j for j in range(len(self.item_names)) if j not in reasons]
        return replace(
            self,
            answers=self.answers.take(kept, axis=1),
            item_names=tuple(self.item_names[j] for j in kept),
            scales=tuple(self.scales[j] for j in kept) if self.scales else (),
            left_out=(*self.left_out, *((self.item_names[j], why) for j, why in reasons.items())),
            left_out_points={
                **self.left_out_points,
                **{self.item_names[j]: self.points(j) for j in reasons},
            },
        )

    def without_constant_items(self) -> "Responses":
        """Leave out the items that no counted row answered, or that all answered alike."""
        rows = self.answers if np.all(self.counted) else self.answers[self.counted]
        highest = rows.max(axis=0, initial=-1)
        varied = highest > rows.view(np.uint8).min(axis=0, initial=255)
        if not varied.any():
            answers = "two different" if self.scales else "both right and wrong"
            raise InputError(
                f"No item has {answers} answers, so there is nothing to fit. "
                "Check the scoring and the missing codes, and that there are enough rows."
            )
        reasons = {
            j: _ALL_ALIKE if self.scales and highest[j] >= 0 else _WHY_CONSTANT[highest[j] + 1]
            for j in np.flatnonzero(~varied).tolist()
        }
        return self.without(reasons)


def runs_backwards(responses: Responses) -> bool:
    """Whether to start from the last item. Reversing the columns reverses the answer.

    The end with the higher scores comes first, or on a tie, the end whose scores go to higher
    totals. The sums are of whole numbers, so the order of the rows does not matter.
    """
    n_rows, n_items = responses.answers.shape
    sums, step = np.zeros((3, n_items)), max(1, _CELLS_PER_PASS // n_items)
    for first in range(0, n_rows, step):
        scores = responses.answers[first : first + step] + 1.0
        powers = scores.sum(axis=1) ** np.arange(len(sums))[:, None]
        sums += (powers * responses.frequency[first : first + step]) @ scores
    return bool(sums.tolist() < sums[:, ::-1].tolist())
