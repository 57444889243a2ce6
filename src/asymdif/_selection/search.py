"""The whole search: for each class count, from starts to one polished model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asymdif._model.settings import DIRECTIONS, Settings
from asymdif._progress import Progress
from asymdif._responses.responses import Responses
from asymdif._selection.path import PathPoint, ascending_path, descending_path
from asymdif._selection.problem import Candidate, Problem, distinct
from asymdif._selection.records import Choice, PathRecord, StartRecord
from asymdif._selection.starts import (
    Start,
    best_modes,
    one_class_fit,
    residual_contrasts,
    run_starts,
)
from asymdif._selection.stepwise import Effort, descend, thresholded
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns
from asymdif._solver.structure import Solution
from asymdif._types import Floats
from asymdif._workers import Workers

DEFAULT_STARTS = 10
STAGES_PER_COUNT = 3
# Larger data is searched on a sample first, and the best models go on to ever larger ones.
_FIRST_SAMPLE = 12_000
_SAMPLE_GROWTH = 8
_SAME_BIC = 0.5


def effort_for(n_starts: int) -> Effort:
    """More starts buy a wider search after them too."""
    extra = max(0, n_starts // DEFAULT_STARTS - 1)
    base = Effort()
    return replace(
        base, modes=base.modes + extra, paths=base.paths + extra // 2, chains=base.chains + extra
    )


@dataclass(eq=False)
class Search:
    responses: Responses
    patterns: Patterns
    settings: Settings
    workers: Workers
    progress: Progress
    effort: Effort | None = None

    @cached_property
    def problems(self) -> list[Problem]:
        """The problem on growing samples, the last being all the data."""
        settings, names = self.settings, self.responses.item_names
        listed = set(settings.anchors if settings.dif_items is None else settings.dif_items)
        may_shift = np.array([name in listed for name in names]) ^ (settings.dif_items is None)
        whole = Problem(
            Engine(self.patterns, settings.family, self.workers),
            may_shift,
            settings.scales,
            DIRECTIONS[settings.direction],
            len(self.responses.group_labels),
            confirmatory=settings.dif_items is not None or not may_shift.any(),
        )
        random, samples = np.random.default_rng([settings.seed]), []
        size = max(_FIRST_SAMPLE, 1000 * whole.n_groups)
        while 2 * size < len(self.patterns):
            sample = self.patterns.sample(size, random)
            samples.append(whole.on(Engine(sample, settings.family, self.workers)))
            size *= _SAMPLE_GROWTH
        return [*samples, whole]

    @cached_property
    def _unlabelled(self) -> Problem:
        first = self.problems[0]
        if not first.n_groups:
            return first
        patterns = first.engine.patterns
        pooled = replace(patterns, known=np.full_like(patterns.known, -1))
        return first.on(Engine(pooled, self.settings.family, self.workers))

    @cached_property
    def _pilot(self) -> Solution:
        return one_class_fit(self._unlabelled, 1.0 if self.settings.family.slopes else None)

    @cached_property
    def _contrasts(self) -> Floats:
        return residual_contrasts(self._unlabelled, self._pilot)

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
        n_starts = settings.n_starts or (3 if self.responses.all_known else DEFAULT_STARTS)
        effort = self.effort or effort_for(n_starts)
        starts = run_starts(first, self._pilot, self._contrasts, n_classes, n_starts, settings.seed)
        self.progress.advance()
        path: list[PathPoint] = []
        level = 0
        if first.confirmatory:
            ends = descend(first, [start.candidate for start in starts], effort)
        else:
            modes = best_modes(first, [s for s in starts if s.kind != "impact"], effort.modes)
            nulls = best_modes(first, [s for s in starts if s.kind == "impact"], 2)
            # A penalty is set against the total log-likelihood, so a given one needs all the data.
            level = -1 if settings.selection == "lasso" or settings.penalties else 0
            path = self._paths(self.problems[level], modes[: effort.paths] + nulls[:1])
            ends = distinct([point.refit for point in path], self.problems[level].bic)
            if settings.selection != "lasso":
                problem = self.problems[level]
                if level and len(self.problems) > 1:
                    modes, nulls = modes, self._carried(problem, nulls)
                seeds = ends[: effort.seeds] + nulls + thresholded(problem, modes, effort)
                ends = descend(problem, seeds, effort)
        self.progress.advance()
        judged = self.problems[level]
        for problem in self.problems[1:] if level == 0 else ():
            limit = judged.bic(ends[0]) + effort.reach * judged.engine.price
            close = [end for end in ends[: effort.chains] if judged.bic(end) < limit]
            ends, judged = descend(problem, self._carried(problem, close), effort), problem
        best = self._finished(ends[0].solution)
        self.progress.advance()
        return Choice(
            best, self._start_records(starts, ends), self._path_records(path, level, ends, best)
        )

    def _carried(self, problem: Problem, candidates: list[Candidate]) -> list[Candidate]:
        """The same structures, fitted to another sample."""
        carried = []
        for candidate in candidates:
            old = candidate.solution
            new = problem.engine.solve(old.structure, old.parameters, old.n_nodes)
            carried.append(Candidate(new, candidate.starts))
        return carried

    def _paths(self, problem: Problem, origins: list[Candidate]) -> list[PathPoint]:
        if problem is not self.problems[0]:
            nulls = [origin for origin in origins if not origin.solution.structure.support.any()]
            origins = [o for o in origins if o not in nulls] + self._carried(problem, nulls)

        def follow(origin: Candidate) -> list[PathPoint]:
            dense = origin.solution.structure.support.any()
            return (ascending_path if dense else descending_path)(
                problem, origin, self.settings.penalties
            )

        return [point for points in self.workers.map(follow, origins) for point in points]

    def _finished(self, solution: Solution) -> Solution:
        """Polish, and put the classes in their stated order."""
        whole = self.problems[-1]
        solution = whole.engine.polish(solution)
        largest = int(solution.parameters.logit.argmax())
        if largest and not whole.n_groups and not whole.reference_matters(solution.structure):
            structure, values = whole.restated(solution, whole.order(solution.parameters, largest))
            if structure.n_parameters == solution.structure.n_parameters:
                swapped = whole.engine.polish(
                    replace(solution, structure=structure, parameters=values)
                )
                solution = swapped if swapped.loglik > solution.loglik - 0.01 else solution
        structure, values = whole.restated(solution, whole.order(solution.parameters))
        return replace(solution, structure=structure, parameters=values)

    def _start_records(self, starts: list[Start], ends: list[Candidate]) -> tuple[StartRecord, ...]:
        bics = [self.problems[-1].bic(end) for end in ends]
        records = []
        for start in starts:
            reached = [
                bic for bic, end in zip(bics, ends, strict=True) if start.number in end.starts
            ]
            bic = min(reached, default=np.nan)
            records.append(
                StartRecord.of(start, bic, bic < bics[0] + _SAME_BIC, self.problems[0].engine)
            )
        return tuple(records)

    def _path_records(
        self, path: list[PathPoint], level: int, ends: list[Candidate], best: Solution
    ) -> tuple[PathRecord, ...]:
        engine = self.problems[level].engine
        polished = ends[0].solution if engine is self.problems[-1].engine else None
        return tuple(
            PathRecord.of(
                point, best if point.refit.solution is polished else point.refit.solution, engine
            )
            for point in path
        )
