"""All that one call of `fit` found, shared by the Fit objects that view it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from asymdif._inference.estimates import Estimates
from asymdif._inference.posterior import Posterior, summarise_patterns, summarise_rows
from asymdif._inference.uncertainty import Uncertainty, measure_uncertainty
from asymdif._model.settings import Settings
from asymdif._responses.responses import Responses
from asymdif._selection.records import Choice
from asymdif._selection.rivals import Rival, best_rival
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns, merge
from asymdif._types import Integers
from asymdif._workers import Workers


@dataclass(frozen=True)
class Criteria:
    loglik: float
    n_parameters: int
    aic: float
    bic: float
    sabic: float


@dataclass(frozen=True, eq=False)
class Analysis:
    """Standard errors and posteriors are worked out when first asked for, and then kept."""

    responses: Responses
    index: pd.Index
    settings: Settings
    choices: dict[int, Choice]  # by class count
    selected: int
    notes: tuple[str, ...] = ()
    n_jobs: int | None = None
    uncertainties: dict[int, Uncertainty] = field(default_factory=dict)
    posteriors: dict[int, Posterior] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "merged"}

    @cached_property
    def merged(self) -> tuple[Patterns, Integers]:
        return merge(self.responses)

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

    def uncertainty(self, n_classes: int) -> Uncertainty:
        if n_classes not in self.uncertainties:
            with Workers(self.n_jobs) as workers:
                engine = Engine(self.merged[0], self.settings.family, workers)
                solution = self.choices[n_classes].solution
                self.uncertainties[n_classes] = measure_uncertainty(engine, solution)
        return self.uncertainties[n_classes]

    def rival(self, n_classes: int) -> Rival | None:
        """The best model of another family with at most this many classes."""
        solutions = [
            choice.solution for count, choice in self.choices.items() if count <= n_classes
        ]
        with Workers(self.n_jobs) as workers:
            return best_rival(self.merged[0], self.settings.family, solutions, workers)

    def estimates(self, order: tuple[int, ...]) -> Estimates:
        parameters = self.choices[len(order)].solution.parameters
        return Estimates.of(self.settings.family, parameters, order, self.uncertainty(len(order)))

    def posterior(self, n_classes: int) -> Posterior:
        """For every input row, with the classes in the order of the solution."""
        if n_classes not in self.posteriors:
            (patterns, places), responses = self.merged, self.responses
            rest = places < 0
            with Workers(self.n_jobs) as workers:
                model = (self.settings.family, self.choices[n_classes].solution, workers)
                summaries = summarise_patterns(patterns, *model)[places]
                known = None if responses.known is None else responses.known[rest]
                summaries[rest] = summarise_rows(responses.answers[rest], known, *model)
            self.posteriors[n_classes] = Posterior.of(summaries)
        return self.posteriors[n_classes]
