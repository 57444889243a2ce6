"""Evidence on one item: the maximum with its effects free in every class, and the rest as found."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from asymdif._base.arrays import Flags, Floats
from asymdif._inference.nearby import Neighbourhood, Untrusted
from asymdif._inference.survey import SurveyRows
from asymdif._inference.uncertainty import derivatives, is_simple_sample, measure_uncertainty
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution
from asymdif._solver.engine import FINAL, Engine

# This leaves an estimate within a hundredth of a standard error of its maximum.
_STOPPING = replace(FINAL, tolerance=1e-6, most_steps=500, grid_error=(0.01, 2e-6))


@dataclass(frozen=True, eq=False)
class ItemEvidence:
    effects: Floats  # kinds by focal classes
    errors: Floats
    p_values: Floats  # per focal class, of no effect of any kind


class ItemTester:
    def __init__(
        self, engine: Engine, solution: Solution, order: Sequence[int], survey: SurveyRows | None
    ) -> None:
        """The classes are reported in this `order`."""
        self.engine, self.order, self.survey = engine, order, survey
        structure = solution.structure.with_support(solution.parameters.effects != 0)
        self.solution = replace(solution, structure=replace(structure, sign=0))
        self._nearby: Neighbourhood | None = None
        with suppress(Untrusted):
            self._nearby = Neighbourhood(engine, self.solution, survey)

    def test(self, item: int) -> ItemEvidence:
        layout, support = self.solution.structure.layout, self.solution.structure.support.copy()
        support[:, item] = layout.focal_rows
        if layout.unanchored(support).any():
            nothing = np.full((len(layout.effect_blocks), len(self.order) - 1), np.nan)
            return ItemEvidence(nothing, nothing, nothing[0])
        if self._nearby is not None:
            with suppress(Untrusted):
                return self._stepped(self._nearby, item, support)
        return self.refitted(item, support)

    def _stepped(self, nearby: Neighbourhood, item: int, support: Flags) -> ItemEvidence:
        summit = nearby.climb(self.solution.structure.with_support(support))
        layout, state = summit.parameters.layout, partial(self._stated, item=item)
        of_item = np.ones(layout.size, bool)  # no other item's parameters bear on its statement
        for block in layout.blocks:
            if "item" in block.axes:
                layout.view(of_item, block.name)[...] = np.arange(layout.n_items) == item
        own = np.flatnonzero(of_item)
        slopes = derivatives(summit.parameters, state, own, np.eye(len(own)))
        together = np.hstack([each.reshape(len(own), -1) for each in slopes.values()])
        ends = np.cumsum([each[0].size for each in slopes.values()])
        parts = np.split(summit.standard_errors(own, together), ends[:-1])
        errors = {
            name: part.reshape(slopes[name].shape[1:])
            for name, part in zip(slopes, parts, strict=True)
        }
        return _evidence(state(summit.parameters), errors)

    def refitted(self, item: int, support: Flags) -> ItemEvidence:
        freed, state = self._refit(self.solution, support), partial(self._stated, item=item)
        uncertainty = measure_uncertainty(self.engine, freed, self.survey)
        errors = uncertainty.standard_errors(freed.parameters, state)
        evidence = _evidence(state(freed.parameters), errors)
        for k in np.flatnonzero(np.isnan(evidence.p_values)).tolist():
            evidence.p_values[k] = self._likelihood_ratio_p(freed, item, self.order[k + 1])
        return evidence

    def _refit(self, start: Solution, support: Flags) -> Solution:
        structure = start.structure.with_support(support)
        values = start.parameters.copy()
        values.effects[:] *= support
        return self.engine.solve(structure, values, start.n_nodes, _STOPPING)

    def _stated(self, parameters: Parameters, item: int) -> dict[str, Floats]:
        stated = parameters.reordered(self.order)
        column = stated.effects[..., item]
        kinds = len(parameters.layout.effect_blocks)
        each = column.reshape(*column.shape[:-1], kinds, len(self.order))[..., 1:]
        tested = each
        if kinds > 1:
            # Shift and ratio trade off along a curve, which misleads Wald's test. The changes in
            # the predictor's intercept and slope trade off along a line.
            slope, threshold = stated.slope[..., [item]], stated.threshold[..., [item]]
            shift, ratio = each[..., 0, :], np.exp(-each[..., 1, :])
            changes = ratio * (slope * shift + threshold) - threshold, slope * (ratio - 1)
            tested = np.stack(changes, axis=-2)
        return {"each": each, "tested": tested, "sum": tested.sum(axis=-2)}

    def _likelihood_ratio_p(self, freed: Solution, item: int, focal: int) -> float:
        """For an effect on its bound, which has no standard error but may be the clearest."""
        first, other = sorted((self.order[0], focal))
        if first:  # only a difference from the solution's own class 0 can be held at zero
            return np.nan
        if not is_simple_sample(self.engine, self.survey):
            return np.nan  # the ratio is a chi-square in a simple random sample alone
        rows, support = freed.structure.layout.effect_rows([other]), freed.structure.support.copy()
        support[rows, item] = False
        gain = freed.loglik - self._refit(freed, support).loglik
        return float(chdtrc(len(rows), max(2 * gain, 0.0)))


def _evidence(stated: dict[str, Floats], errors: dict[str, Floats]) -> ItemEvidence:
    wald = _wald(stated["tested"], errors["tested"], errors["sum"])
    return ItemEvidence(stated["each"], errors["each"], chdtrc(len(stated["tested"]), wald))


def _wald(effects: Floats, errors: Floats, error_of_sum: Floats) -> Floats:
    """For one kind of effect or two, whose correlation the error of their sum gives away."""
    z = effects / errors
    if len(z) == 1:
        return z[0] ** 2
    correlation = (error_of_sum**2 - (errors**2).sum(axis=0)) / (2 * errors.prod(axis=0))
    return z[0] ** 2 + (z[1] - correlation * z[0]) ** 2 / np.maximum(1 - correlation**2, 1e-12)
