"""Narrow bands of estimated ability, in which to match people who answered different items."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._base.workers import Workers
from asymdif._inference.item_fit.curves import row_passes
from asymdif._model.family import Family
from asymdif._responses.responses import Responses
from asymdif._selection.dimensions import one_class_fit
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import merge

# In SDs. Within a band of width w, about w^2 / 12 of the groups' difference in ability remains.
_EDGES = np.linspace(-6, 6, 61)


@dataclass(frozen=True, eq=False)
class AbilityBands:
    """From a logistic model of one trait's items, without DIF. Under it, the total weighted by the
    slopes holds all that the answers say of ability."""

    responses: Responses
    items: Integers
    n_jobs: int | None

    def of(self, answers: Integers, used: Flags) -> Integers:
        """By maximum likelihood, since a prior would pull both groups toward one mean."""
        (slopes, curves), bands = self._calibration, np.empty(len(answers), np.intp)
        for rows in row_passes(*answers.shape):
            weights = (answers[rows] >= 0) * (slopes * used)
            earned = (weights * answers[rows]).sum(axis=1, keepdims=True)
            bands[rows] = (weights @ curves.T < earned).sum(axis=1)
        return bands

    @cached_property
    def _calibration(self) -> tuple[Floats, Floats]:
        """The slopes, and the items' expected scores at each edge."""
        others = np.setdiff1d(np.arange(len(self.responses.item_names)), self.items)
        own = self.responses.without(dict.fromkeys(others.tolist(), "of another trait"))
        own, names = replace(own, known=None, covariates=None), own.item_names
        family = Family.checked("logit", slopes=True).with_parts(
            names,
            names,
            item_type="partial-credit" if own.scales else "binary",
            n_steps=own.n_steps,
        )
        with Workers(self.n_jobs) as workers:
            values = one_class_fit(Engine(merge(own)[0], family, workers), family.unit).parameters
        z = values.predictor(0, _EDGES[:, None])
        return values.slope, family.items.expected_score(values, 0, z)
