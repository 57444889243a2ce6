"""The bootstrap: draw respondents with replacement, and repeat the selection on each draw."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.alignment import matching_order
from asymdif._inference.estimates import Quantities, effect_names
from asymdif._resampling.draws import checked_draws, refit, run_draws
from asymdif._resampling.intervals import Bootstrap, Replicate, summarise_replicates
from asymdif._responses.responses import Responses
from asymdif._results.fitted import FittedModel
from asymdif._results.tables import names_of
from asymdif._selection.settings import Settings

_DROPPED = 1e-3  # a factor of zero, but for the rounding of published weights


def bootstrap(
    fit: FittedModel, n_draws: Any, seed: Any, executor: Any, n_jobs: Any, progress: Any
) -> Bootstrap:
    outcomes = run_draws(
        Resampler.of(fit),
        *checked_draws(n_draws, seed),
        executor=executor,
        n_jobs=n_jobs,
        progress=progress,
        description="Bootstrap",
    )
    return summarise_replicates(fit, outcomes)


@dataclass(frozen=True, eq=False)
class Resampler:
    """All that a draw needs, and no more, since it may travel to other machines."""

    pool: Responses  # respondents who are alike share a row
    settings: Settings
    probabilities: Floats  # of the pool's rows, in the classes of the fit's solution
    order: tuple[int, ...]
    loadings: Floats | None  # on any extra traits, whose signs are a convention

    @classmethod
    def of(cls, fit: FittedModel) -> "Resampler":
        """Merging makes the draws the same for any order of the rows, and for counts or copies."""
        analysis = fit.analysis
        responses, kind = analysis.responses, analysis.merged[1].astype(np.int64)
        used = np.flatnonzero(responses.informative)
        design = (survey.stratum, survey.cluster) if (survey := responses.survey) else ()
        for trait in (responses.weights, *design):
            if trait is not None:
                kind = kind * len(kind) + np.unique(trait, return_inverse=True)[1]
                kind = np.unique(kind, return_inverse=True)[1]
        _, first, place = np.unique(kind[used], return_index=True, return_inverse=True)
        pool = responses.of_rows(used[first], np.bincount(place, responses.frequency[used]))
        probabilities = analysis.posterior(fit.n_classes).probabilities[used[first]]
        settings = replace(analysis.settings, n_classes=(fit.n_classes,))
        return cls(pool, settings, probabilities, fit.order, fit.estimates.values.get("loading"))

    def __call__(self, random: np.random.Generator) -> Replicate:
        drawn, taken = (by_design if self.pool.survey else at_random)(self.pool, random)
        fit = refit(drawn, self.settings)
        parameters = fit.solution.parameters
        order = self._aligned(fit, self.probabilities[taken])
        values = Quantities(fit.family, parameters, order)(parameters)
        n_shifts = int(np.count_nonzero(parameters.reordered(order).effects))
        n_constant = len(fit.responses.left_out)
        if n_constant:
            values = _with_constant_items(values, drawn, fit)
        if self.loadings is not None:
            opposed = np.nansum(values["loading"] * self.loadings, axis=1, keepdims=True) < 0
            values["loading"] = np.where(opposed, -values["loading"], values["loading"])
        return Replicate(values, fit.solution.converged, n_shifts, n_constant)

    def _aligned(self, fit: FittedModel, target: Floats) -> list[int]:
        """The order that gives the draw the fit's labels. Known groups keep their places."""
        n_known, analysis = len(self.pool.group_labels), fit.analysis
        matched = list(range(fit.n_classes))
        if fit.n_classes - n_known > 1:
            own, weight = (
                analysis.posterior(fit.n_classes).probabilities,
                analysis.responses.row_weight,
            )
            latent = matching_order(own[:, n_known:], target[:, n_known:], weight)
            matched[n_known:] = [n_known + k for k in latent]
        return [matched[k] for k in self.order]


def _with_constant_items(
    values: dict[str, Floats], drawn: Responses, fit: FittedModel
) -> dict[str, Floats]:
    """Put the items that were left out back in place. One that all got right is infinitely easy."""
    fitted = set(fit.responses.item_names)
    kept = np.array([name in fitted for name in drawn.item_names])
    whole = dict(values)
    per_item = names_of(fit.family.item_quantities)
    for name in (*per_item, "intercept", *effect_names(fit.family)):
        whole[name] = np.full((*values[name].shape[:-1], len(kept)), np.nan)
        whole[name][..., kept] = values[name]
    if "threshold" in whole:  # the item with the most steps may be among them
        lost = max(drawn.n_steps) - len(whole["threshold"])
        whole["threshold"] = np.pad(whole["threshold"], ((0, lost), (0, 0)), constant_values=np.nan)
    answer = drawn.answers[:, ~kept].max(axis=0)
    ends = [answer == 0, answer == np.array(drawn.n_steps)[~kept]]
    whole["difficulty"][~kept] = np.select(ends, [np.inf, -np.inf], np.nan)
    earned = (
        [drawn.points(j).max() for j in np.flatnonzero(~kept).tolist()] if drawn.marks else answer
    )
    whole["expected_score"] = values["expected_score"] + np.where(answer < 0, np.nan, earned).sum()
    return whole


def at_random(pool: Responses, random: np.random.Generator) -> tuple[Responses, Integers]:
    times = random.multinomial(pool.n_respondents, pool.frequency / pool.frequency.sum())
    taken = np.flatnonzero(times)
    return pool.of_rows(taken, times[taken]), taken


def by_design(pool: Responses, random: np.random.Generator) -> tuple[Responses, Integers]:
    """Rao and Wu's bootstrap: n - 1 of each stratum's n units, weighted up to n.

    Drawing all n would halve the variance of a design with two clusters per stratum.
    """
    assert pool.survey is not None
    if pool.survey.replicates and pool.survey.cluster is not None:
        return _half_sample(pool, pool.survey.replicates.changes(pool.survey.cluster), random)
    rows, unit, stratum, copies = pool.survey.units(pool.frequency)
    sizes, times = np.bincount(stratum, copies), np.zeros(len(stratum), np.int64)
    for own in np.split(np.argsort(stratum, kind="stable"), np.bincount(stratum).cumsum()[:-1]):
        if len(own):
            times[own] = random.multinomial(
                int(copies[own].sum()) - 1, copies[own] / copies[own].sum()
            )
    if pool.survey.cluster is None:
        taken = rows[times > 0]
        drawn = pool.of_rows(taken, times[times > 0])
    else:
        # A cluster that is drawn twice counts as two.
        taken, copy = np.repeat(rows, times[unit]), _ranks(times[unit])
        drawn = pool.of_rows(taken, pool.frequency[taken])
        cluster = np.repeat((times.cumsum() - times)[unit], times[unit]) + copy
        drawn = replace(drawn, survey=replace(pool.survey.of_rows(taken), cluster=cluster))
    raised = (sizes / np.maximum(sizes - 1, 1))[pool.survey.stratum[taken]]
    weights = raised if drawn.weights is None else raised * drawn.weights
    return replace(drawn, weights=weights), taken


def _half_sample(
    pool: Responses, changes: Floats, random: np.random.Generator
) -> tuple[Responses, Integers]:
    """Double or drop each unit. Replicate weights do not name the units, but the sign of a random
    blend of them is the same within one, opposite within a pair, and independent otherwise."""
    sign = np.sign(changes @ random.normal(size=changes.shape[1]))
    factor = 1 + sign * np.linalg.norm(changes, axis=1)
    taken = np.flatnonzero(factor > _DROPPED)
    drawn = pool.of_rows(taken, pool.frequency[taken])
    weights = factor[taken] * (1 if drawn.weights is None else drawn.weights)
    return replace(drawn, weights=weights), taken


def _ranks(times: Integers) -> Integers:
    """0, 1, 2 and so on within each run of an array repeated so many times."""
    return np.arange(times.sum()) - np.repeat(times.cumsum() - times, times)
