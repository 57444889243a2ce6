"""One model of an analysis, as plain data: what storage, plots, the report and R read."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from asymdif._base.arguments import is_number, several, whole_number
from asymdif._base.arrays import Flags, Label
from asymdif._base.errors import InputError, listing
from asymdif._inference.estimates import Estimates
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution
from asymdif._responses.responses import Responses
from asymdif._responses.table import plain_label
from asymdif._results.analysis import Analysis, Criteria
from asymdif._results.verdict import Verdict
from asymdif._rivals.models import Model
from asymdif._selection.records import Choice
from asymdif._selection.settings import Settings
from asymdif._solver.posterior import Posterior


@dataclass(eq=False)
class Reported:
    """Worked out when first asked for, unless a saved fit supplies it."""

    estimates: Estimates | None = None
    warnings: tuple[str, ...] | None = None
    doubt: str | None = None  # empty if there is none


@dataclass(frozen=True, eq=False)
class FittedModel:
    analysis: Analysis
    order: tuple[int, ...]  # for each class shown, its place in the solution
    reported: Reported = field(default_factory=Reported)

    @classmethod
    def selected_by(cls, analysis: Analysis) -> "FittedModel":
        return cls(analysis, tuple(range(analysis.selected)))

    @property
    def n_classes(self) -> int:
        return len(self.order)

    @property
    def responses(self) -> Responses:
        return self.analysis.responses

    @property
    def settings(self) -> Settings:
        return self.analysis.settings

    @property
    def family(self) -> Family:
        return self.settings.family

    @property
    def choice(self) -> Choice:
        return self.analysis.choices[self.n_classes]

    @property
    def solution(self) -> Solution:
        """With the classes in the order of the search."""
        return self.choice.solution

    @cached_property
    def as_model(self) -> Model:
        """As the rivals take one, though without a BIC on their scale."""
        return Model(self.family, self.solution, np.nan)

    @property
    def criteria(self) -> Criteria:
        return self.analysis.criteria_of(self.n_classes)

    @property
    def verdict(self) -> Verdict | None:
        """An audit's verdict belongs to the model that it reported, and to none of the others."""
        return self.analysis.verdict if self.n_classes == self.analysis.selected else None

    def shape(self, name: str) -> float | None:
        return float(self.parameters[name]) if name in self.parameters.layout.starts else None

    @cached_property
    def parameters(self) -> Parameters:
        return self.solution.parameters.reordered(self.order)

    @cached_property
    def posterior(self) -> Posterior:
        found = self.analysis.posterior(self.n_classes)
        return found.reordered(self.solution.parameters, self.order)

    @property
    def estimates(self) -> Estimates:
        if self.reported.estimates is None:
            self.reported.estimates = self.analysis.estimates(self.order)
        return self.reported.estimates

    @property
    def affected(self) -> Flags:
        """Classes by items: where there is DIF. Effects that an audit left in question are none."""
        if self.verdict is None:
            return self.parameters.affected
        review = self.verdict.review
        doubted = {row.item for row in review if row.status != "flagged" or row.by_variables_alone}
        stand = np.array([name not in doubted for name in self.responses.item_names])
        return self.parameters.affected & stand & (self.verdict.verdict == "dif")

    @property
    def flagged(self) -> Flags:
        """Per item: whether it has DIF in any class."""
        return np.logical_or.reduce(self.affected)

    @property
    def free_effects(self) -> Flags:
        """The effects that were estimated. Under a `direction`, one may have ended at zero."""
        return self.solution.structure.reordered(self.order).support

    @property
    def tested(self) -> Flags:
        """Classes by items: where an effect of any kind was estimated."""
        return np.logical_or.reduce(self.free_effects.reshape(-1, *self.parameters.shift.shape))

    @property
    def anchors(self) -> Flags:
        """Per item: whether the model holds it alike in every class."""
        return np.logical_not(self.free_effects.any(axis=0))

    @property
    def groups(self) -> list[Label | None]:
        """The label of each class, or None for a latent one."""
        labels = self.responses.group_labels
        return [labels[place] if place < len(labels) else None for place in self.order]

    def with_count(self, n_classes: Any) -> "FittedModel":
        count = whole_number(n_classes, "n_classes")
        if count not in self.analysis.choices:
            raise InputError(
                f"No model with n_classes={count} was fitted; the counts tried are "
                f"{listing(self.analysis.choices)}. Fit again with that count."
            )
        return self if count == self.n_classes else FittedModel(self.analysis, tuple(range(count)))

    def relabelled(self, order: Any) -> "FittedModel":
        given, numbers = several(order), list(range(self.n_classes))
        place_of = {str(label): k for k, label in enumerate(self.groups) if label is not None}
        if not (all(map(is_number, given)) and sorted(given) == numbers):
            given = [place_of.get(str(plain_label(value)), value) for value in given]
        if not (all(map(is_number, given)) and sorted(given) == numbers):
            raise InputError(
                f"order must hold each of the classes {numbers} once, the new reference first; "
                f"got {order!r}."
            )
        return FittedModel(self.analysis, tuple(self.order[int(k)] for k in given))


@dataclass(frozen=True, eq=False, repr=False)
class FitBase:
    """The base of `asymdif.Fit`, by which the layers below that class accept one from users."""

    _fitted: FittedModel


def fitted_model(fit: object) -> FittedModel:
    if not isinstance(fit, FitBase):
        raise InputError(f"fit must be a result of asymdif.fit; got a {type(fit).__name__}.")
    return fit._fitted  # noqa: SLF001 (the one way in)
