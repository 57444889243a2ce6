"""The whole search: for each class count, from starts to one polished model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asymdif._base.progress import Progress
from asymdif._base.workers import Workers
from asymdif._responses.responses import Responses
from asymdif._selection.effort import Effort
from asymdif._selection.mixture import Mixture
from asymdif._selection.problem import Problem
from asymdif._selection.records import Choice, StartRecord
from asymdif._selection.settings import DIRECTIONS, Settings
from asymdif._selection.start_values import Pilot, one_class_fit
from asymdif._selection.starts import Start, run_starts
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns

STAGES_PER_COUNT = 3
# Larger data is searched on a sample first, and the best models go on to ever larger ones.
_FIRST_SAMPLE = 12_000
_SAMPLE_GROWTH = 8


@dataclass(eq=False)
class Search:
    responses: Responses
    patterns: Patterns
    settings: Settings
    workers: Workers
    progress: Progress

    @cached_property
    def problems(self) -> list[Problem]:
        """The problem on growing samples, the last being all the data."""
        settings = self.settings
        testable = settings.testable(self.responses.item_names)
        whole = Problem(
            Engine(self.patterns, settings.family, self.workers),
            testable,
            settings.scales,
            DIRECTIONS[settings.direction],
            len(self.responses.group_labels),
            confirmatory=settings.dif_items is not None or not testable.any(),
        )
        random, samples = np.random.default_rng([settings.seed]), []
        size = max(_FIRST_SAMPLE, 1000 * whole.n_groups)
        while 2 * size < len(self.patterns):
            sample = self.patterns.sample(size, random)
            samples.append(whole.on(Engine(sample, settings.family, self.workers)))
            size *= _SAMPLE_GROWTH
        return [*samples, whole]

    @cached_property
    def _pilot(self) -> Pilot:
        """One class for everybody, whatever their labels."""
        first = self.problems[0]
        if first.n_groups:
            patterns = first.engine.patterns
            unlabelled = replace(patterns, known=np.full_like(patterns.known, -1))
            first = first.on(Engine(unlabelled, self.settings.family, self.workers))
        return Pilot.of(first)

    def run(self) -> tuple[dict[int, Choice], int]:
        """The model for each class count, and the count to report."""
        choices = {
            count: self._one_class() if count == 1 else self._mixture(count)
            for count in self.settings.n_classes
        }
        bic = self.problems[-1].engine.bic
        return choices, min(choices, key=lambda count: bic(choices[count].solution))

    def _one_class(self) -> Choice:
        first, whole = self.problems[0], self.problems[-1]
        fits = [whole.engine.polish(one_class_fit(first, scale)) for scale in whole.scales]
        best = min(fits, key=whole.engine.bic)
        self.progress.advance(STAGES_PER_COUNT)
        start = StartRecord.of(
            Start(0, "proportions", best), whole.engine.bic(best), True, whole.engine
        )
        return Choice(best, (start,), ())

    def _mixture(self, n_classes: int) -> Choice:
        settings, first = self.settings, self.problems[0]
        self.progress.advance(0, f"{n_classes} classes")
        effort = Effort.of((n_classes - 1) * self.patterns.n_items, settings.n_starts)
        n_starts = settings.n_starts or (3 if self.responses.all_known else effort.starts)
        starts = run_starts(first, self._pilot, n_classes, n_starts, settings.seed)
        self.progress.advance()
        mixture = Mixture(self.problems, settings, effort, starts)
        return mixture.choose(self.progress.advance)
