"""All that one call of `fit` found, shared by the models that view it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from asymdif._averaging import check_size, with_average
from asymdif._base.arrays import Integers
from asymdif._base.errors import InputError
from asymdif._base.progress import Progress
from asymdif._base.workers import Workers
from asymdif._inference.estimates import Estimates
from asymdif._inference.posterior import summarise_patterns, summarise_rows
from asymdif._inference.survey import SurveyRows, design_effect
from asymdif._inference.uncertainty import STAGES, Uncertainty, measure_uncertainty
from asymdif._responses.responses import Responses
from asymdif._responses.screening import Flaw, screen
from asymdif._results.verdict import Verdict
from asymdif._rivals.models import Fitter
from asymdif._rivals.of_fit import Rival, best_rival, one_class_rival
from asymdif._selection.dimensions import with_dimensions
from asymdif._selection.identification import feasible
from asymdif._selection.records import Choice
from asymdif._selection.search import STAGES_PER_COUNT, Search
from asymdif._selection.settings import Settings
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns, merge
from asymdif._solver.posterior import Posterior

# How data can defeat a fit. Any other exception is a bug, and must not pass for a failed fit.
FIT_FAILURES = (InputError, np.linalg.LinAlgError, FloatingPointError)
_NOTABLE_DESIGN_EFFECT = 1.05


@dataclass(frozen=True)
class Criteria:
    loglik: float
    n_parameters: int
    aic: float
    bic: float
    sabic: float


@dataclass(eq=False)
class Computed:
    """Worked out when first asked for, unless the search or a saved fit supplies it."""

    merged: tuple[Patterns, Integers] | None = None
    uncertainties: dict[int, Uncertainty] = field(default_factory=dict)  # by class count
    posteriors: dict[int, Posterior] = field(default_factory=dict)
    flaws: tuple[Flaw, ...] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # The patterns hold compiled tables, and are quick to make again.
        return Computed, (None, self.uncertainties, self.posteriors, self.flaws)


@dataclass(frozen=True, eq=False)
class Analysis:
    responses: Responses
    index: pd.Index
    settings: Settings
    choices: dict[int, Choice]  # by class count
    selected: int
    notes: tuple[str, ...] = ()
    n_jobs: int | None = None
    computed: Computed = field(default_factory=Computed)
    key_doubts: tuple[Flaw, ...] = ()  # from the raw choices, which the responses no longer hold
    verdict: Verdict | None = None
    progress: bool | None = False  # of what is worked out later

    @property
    def merged(self) -> tuple[Patterns, Integers]:
        """The patterns that enter the likelihood, and each row's place among them, or -1."""
        if self.computed.merged is None:
            self.computed.merged = merge(self.responses)
        return self.computed.merged

    @property
    def patterns(self) -> Patterns:
        return self.merged[0]

    @property
    def survey(self) -> SurveyRows | None:
        return SurveyRows(self.responses, self.merged[1]) if self.responses.survey else None

    @property
    def flaws(self) -> tuple[Flaw, ...]:
        if self.computed.flaws is None:
            self.computed.flaws = screen(
                self.responses, self.key_doubts, self.settings.family.scales
            )
        return self.computed.flaws

    @cached_property
    def label_loglik(self) -> float:
        """The labels' own part of the likelihood, which is left out when every row has one."""
        if self.responses.known is None or not self.responses.all_known:
            return 0.0
        sizes = np.bincount(self.responses.known + 1, self.responses.row_weight)[1:]
        return float((sizes * np.log(sizes / sizes.sum())).sum())

    def criteria(
        self, loglik: float, n_parameters: int, n_respondents: int | None = None
    ) -> Criteria:
        """The criteria to report for a solver's log-likelihood, on all respondents or a sample."""
        n = n_respondents or self.responses.n_respondents
        loglik -= self.label_loglik * n / self.responses.n_respondents
        if self.responses.all_known:
            n_parameters -= len(self.responses.group_labels) - 1
        prices = (2.0, math.log(n), math.log((n + 2) / 24))
        return Criteria(loglik, n_parameters, *(p * n_parameters - 2 * loglik for p in prices))

    def criteria_of(self, n_classes: int) -> Criteria:
        solution = self.choices[n_classes].solution
        return self.criteria(solution.loglik, solution.structure.n_parameters)

    @contextmanager
    def engine(self, n_steps: int, description: str) -> Iterator[Engine]:
        """For later work, whose progress shows once it takes long."""
        bar = Progress(n_steps, description, self.progress, patient=True)
        with bar, Workers(self.n_jobs, bar) as workers:
            yield Engine(self.patterns, self.settings.family, workers)

    def uncertainty(self, n_classes: int) -> Uncertainty:
        if draws := self.choices[n_classes].draws:
            return Uncertainty.among(draws.parameters.vector)
        if n_classes not in self.computed.uncertainties:
            with self.engine(STAGES, "Standard errors") as engine:
                solution = self.choices[n_classes].solution
                self.computed.uncertainties[n_classes] = measure_uncertainty(
                    engine, solution, self.survey, engine.workers.progress
                )
        return self.computed.uncertainties[n_classes]

    def rival(self, n_classes: int) -> Rival | None:
        """The best model of another family with at most this many classes."""
        solutions = [
            choice.solution for count, choice in self.choices.items() if count <= n_classes
        ]
        with Workers(self.n_jobs) as workers:
            return best_rival(self._fitter(workers), self.settings.family, solutions)

    def one_class_rival(self, n_classes: int) -> Rival | None:
        with Workers(self.n_jobs) as workers:
            solution = self.choices[n_classes].solution
            return one_class_rival(self._fitter(workers), self.settings.family, solution)

    def _fitter(self, workers: Workers) -> Fitter:
        excess = design_effect(self.responses, self.merged, self.settings.family, workers)
        return Fitter(self.patterns, self.responses.item_names, workers, excess)

    def estimates(self, order: tuple[int, ...]) -> Estimates:
        family, choice = self.settings.family, self.choices[len(order)]
        found = Estimates.of(
            family, choice.solution.parameters, order, self.uncertainty(len(order))
        )
        return found.with_limits(family, choice.draws, order) if choice.draws else found

    def posterior(self, n_classes: int) -> Posterior:
        """For every input row, with the classes in the order of the solution."""
        if n_classes not in self.computed.posteriors:
            (patterns, places), responses = self.merged, self.responses
            rest = places < 0
            with Workers(self.n_jobs) as workers:
                model = (self.settings.family, self.choices[n_classes], workers)
                posterior = summarise_patterns(patterns, *model)[places]
                known = None if responses.known is None else responses.known[rest]
                posterior[rest] = summarise_rows(
                    responses.answers[rest], known, responses.covariates_of(rest), *model
                )
            self.computed.posteriors[n_classes] = posterior
        return self.computed.posteriors[n_classes]


def design_effect_note(responses: Responses, excess: float) -> tuple[str, ...]:
    if excess < _NOTABLE_DESIGN_EFFECT:
        return ()
    return (
        f"For the {'sampling design' if responses.survey else 'uneven weights'}, the evidence for "
        f"each class and shift was divided by {excess:.2f}. The BIC in the tables is not adjusted.",
    )


def analyse(
    responses: Responses,
    index: pd.Index,
    settings: Settings,
    n_jobs: int | None = 1,
    progress: bool | None = False,
) -> Analysis:
    """Fit responses that are already coded."""
    settings, notes = feasible(responses, settings)
    averaging = settings.selection == "averaged" and settings.dif_items is None
    if averaging:
        check_size(settings.family, len(responses.item_names), max(settings.n_classes))
    merged = merge(responses)
    stages = STAGES_PER_COUNT * (len(settings.n_classes) + averaging)
    with Progress(stages, "Fitting", progress) as bar, Workers(n_jobs, bar) as workers:
        excess = design_effect(responses, merged, settings.family, workers)
        price = excess * math.log(merged[0].n_respondents)
        engine = Engine(merged[0], settings.family, workers, price)
        notes += design_effect_note(responses, excess)
        family, one_class = with_dimensions(engine)
        settings, engine = replace(settings, family=family), engine.under(family)
        search = Search(responses, merged[0], settings, workers, bar, engine, one_class)
        choices, selected = search.run()
        if averaging:
            choices, selected = with_average(search, choices, selected)
            bar.advance(STAGES_PER_COUNT)
    found = Analysis(
        responses, index.copy(), settings, choices, selected, notes, n_jobs, Computed(merged)
    )
    return replace(found, progress=progress)
