"""A parametric bootstrap likelihood-ratio test of K classes against K + 1."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from asymdif._base.arguments import thread_count
from asymdif._base.errors import InputError, counted
from asymdif._base.executors import check_executor
from asymdif._base.limits import MAX_CLASSES, check_size
from asymdif._model.parameters import Parameters
from asymdif._resampling.draws import (
    Drawn,
    checked_draws,
    draw_warnings,
    draws_table,
    refit,
    run_draws,
)
from asymdif._responses.responses import Responses
from asymdif._results.fitted import FittedModel
from asymdif._selection.settings import Settings

_TIE = 1e-6
_FEWEST_DRAWS = 19


@dataclass(frozen=True, eq=False, repr=False)
class ClassCountTest(Drawn):
    """A small `p_value` speaks for more than `n_classes` classes. `draws` has a row per draw."""

    n_classes: int
    statistic: float
    p_value: float

    def __repr__(self) -> str:
        result = (
            f"{counted(self.n_classes, 'class', 'classes')} against {self.n_classes + 1}: "
            f"likelihood-ratio statistic {self.statistic:.2f}, p = {self.p_value:.3g} "
            f"({counted(self.n_draws, 'draw')})"
        )
        return "\n".join([result, *self.warnings])


@dataclass(frozen=True)
class _Ratio:
    statistic: float
    converged: bool
    n_constant: int

    @classmethod
    def of(cls, responses: Responses, settings: Settings, n_jobs: int | None = 1) -> "_Ratio":
        both = refit(responses, settings, n_jobs)
        fewer, more = (both.with_count(count) for count in settings.n_classes)
        statistic = 2 * (more.criteria.loglik - fewer.criteria.loglik)
        n_constant = len(both.responses.left_out)
        return cls(statistic, fewer.solution.converged and more.solution.converged, n_constant)


@dataclass(frozen=True, eq=False)
class NullModel:
    """Draws new answers in the cells that were answered. Labelled rows keep their group."""

    template: Responses  # distinct rows, with counts
    parameters: Parameters
    settings: Settings

    @classmethod
    def of(cls, fit: FittedModel) -> "NullModel":
        responses, patterns = fit.responses, fit.analysis.patterns
        own = np.empty((len(patterns), 0)) if patterns.covariates is None else patterns.covariates
        template = replace(
            responses,
            answers=patterns.answers,
            counts=np.rint(patterns.weight),
            weights=None,
            covariates=responses.covariates and replace(responses.covariates, values=own),
            known=None if responses.known is None else patterns.known,
        )
        settings = replace(fit.settings, n_classes=(fit.n_classes, fit.n_classes + 1))
        return cls(template, fit.solution.parameters, settings)

    def simulate(self, random: np.random.Generator) -> Responses:
        template, family = self.template, self.settings.family
        rows = np.repeat(np.arange(len(template.answers)), template.frequency.astype(np.int64))
        covariates = template.covariates_of(rows)
        classes = family.population.draw_classes(self.parameters, len(rows), random, covariates)
        known = None if template.known is None else template.known[rows]
        if known is not None:
            classes = np.where(known < 0, classes, known)
        answers, _ = family.draw(self.parameters, classes, random, covariates)
        answers[(template.answers < 0)[rows]] = -1
        return replace(template.of_rows(rows, None), answers=answers)

    def __call__(self, random: np.random.Generator) -> _Ratio:
        return _Ratio.of(self.simulate(random), self.settings)


def class_count_test(
    fit: FittedModel, n_draws: Any, seed: Any, executor: Any, n_jobs: Any, progress: Any
) -> ClassCountTest:
    n_draws, seed = checked_draws(n_draws, seed)
    check_executor(executor)
    _check_testable(fit)
    null, n_threads = NullModel.of(fit), thread_count(n_jobs)
    try:
        observed = _Ratio.of(null.template, null.settings, n_threads)
    except InputError as error:
        raise InputError(f"The test must also fit {fit.n_classes + 1} classes. {error}") from None
    where = {"executor": executor, "n_jobs": n_jobs, "progress": progress}
    outcomes = run_draws(null, n_draws, seed, description="Class count", **where)
    draws = draws_table(outcomes, {"statistic": np.nan, "converged": False, "n_constant": np.nan})
    n_smaller = int((draws["statistic"] < observed.statistic - _TIE).sum())
    warnings = list(draw_warnings(draws, "count as larger than the data's, which raises p"))
    if not observed.converged:
        warnings.append("A fit to the data did not converge, so the statistic is provisional.")
    if n_draws < _FEWEST_DRAWS:
        warnings.append(f"With fewer than {_FEWEST_DRAWS} draws, p cannot reach 0.05.")
    p_value = (1 + n_draws - n_smaller) / (1 + n_draws)
    return ClassCountTest(
        fit.n_classes, observed.statistic, p_value, draws=draws, warnings=warnings
    )


def _check_testable(fit: FittedModel) -> None:
    responses = fit.responses
    if responses.weights is not None and np.ptp(responses.weights[responses.informative]):
        raise InputError(
            "class_count_test cannot be used with sampling weights: simulated respondents would "
            "not be sampled as the real ones were, so p would be wrong. Fit without weights for "
            "this test, or compare BIC in the models table."
        )
    if responses.survey:
        raise InputError(
            "class_count_test cannot be used with clusters or strata, or replicate weights, since "
            "it simulates independent respondents. Rely on the class count that the fit chose, "
            "which allows for them, or fit without them for this test."
        )
    if responses.all_known:
        raise InputError(
            "Every row has a known group, so the class count is the number of groups and there is "
            "nothing to test. To look for latent classes, fit without groups."
        )
    if fit.n_classes >= MAX_CLASSES:
        raise InputError(f"The limit is {MAX_CLASSES} classes. Test a smaller class count.")
    check_size(responses.n_respondents, len(responses.item_names))
