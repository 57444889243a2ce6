"""The search for one count of two or more classes."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asymdif._base.arrays import Flags, Floats
from asymdif._model.structure import Solution
from asymdif._selection.agreement import holding_items
from asymdif._selection.effort import Effort
from asymdif._selection.path import PathPoint, lasso_path
from asymdif._selection.pooled import NARROW, Breadth, pool
from asymdif._selection.problem import Candidate, Problem, distinct
from asymdif._selection.records import Choice, PathRecord, StartRecord
from asymdif._selection.settings import Settings
from asymdif._selection.start_values import SPARSE_KINDS
from asymdif._selection.starts import Start, best_modes, rescaled
from asymdif._selection.stepwise import descend, refit_support, thresholded

_SAME_BIC = 0.5
_CARRIED = 3  # ends of the stepwise search that go on to a larger sample, or to pooling


@dataclass(frozen=True, eq=False)
class Mixture:
    problems: list[Problem]  # on growing samples, the last being all the data
    settings: Settings
    effort: Effort
    starts: list[Start]  # fitted to the first sample

    def choose(self, stage_done: Callable[[], None]) -> Choice:
        first, whole = self.problems[0], self.problems[-1]
        # A given penalty is set against the total log-likelihood, so it needs all the data.
        exact = self.settings.selection == "lasso" or self.settings.penalties is not None
        ladder = self.problems[-1:] if exact and not first.confirmatory else self.problems
        ends, modes, path = self._first_ends(ladder[0])
        stage_done()
        ends = self._climbed(ladder, ends)
        chosen, probability = ends[0].solution, None
        if self.settings.selection in ("pooled", "averaged") and not first.confirmatory:
            chosen, probability = self._pooled(ends, modes)
        best = finished(whole, chosen)
        polished = {id(chosen): best} if len(ladder) == 1 else {}
        path_records = tuple(
            PathRecord.of(
                point,
                polished.get(id(point.refit.solution), point.refit.solution),
                ladder[0].engine,
            )
            for point in path
        )
        stage_done()
        holds = self._holds(ends, best)
        return Choice(best, self._start_records(ends), path_records, probability, holds)

    def sketch(self) -> Choice:
        """The end of the stepwise search, neither pooled nor polished."""
        ends = self._climbed(self.problems, self._first_ends(self.problems[0])[0])
        best = ends[0].solution
        return Choice(best, self._start_records(ends), (), holds=self._holds(ends, best))

    def _first_ends(
        self, problem: Problem
    ) -> tuple[list[Candidate], list[Candidate], list[PathPoint]]:
        """The best sparse fits, with the dense ones and the lasso's paths that led to them."""
        first, effort = self.problems[0], self.effort
        if first.confirmatory:
            return descend(first, [start.candidate for start in self.starts], effort), [], []
        dense = [start.candidate for start in self.starts if start.kind not in SPARSE_KINDS]
        modes = best_modes(first, dense, effort.modes)
        nulls = best_modes(first, self._of_kind("impact"), effort.nulls)
        nulls = nulls if problem is first else _carried(problem, nulls)
        path = self._paths(problem, modes, nulls) if effort.paths else []
        ends = distinct([point.refit for point in path], problem.bic)
        if self.settings.selection != "lasso":
            seeds = ends[: effort.seeds] + nulls + thresholded(problem, modes, effort)
            seeds += _carried(problem, self._of_kind("pair"))
            ends = descend(problem, seeds, effort)
        return ends, modes, path

    def _climbed(self, ladder: list[Problem], ends: list[Candidate]) -> list[Candidate]:
        for problem, larger in pairwise(ladder):
            limit = problem.bic(ends[0]) + self.effort.reach * problem.engine.price
            close = [end for end in ends[:_CARRIED] if problem.bic(end) < limit]
            ends = descend(larger, _carried(larger, close), self.effort)
        return ends

    def _pooled(
        self, ends: list[Candidate], modes: list[Candidate]
    ) -> tuple[Solution, Floats | None]:
        whole, sparse = self.problems[-1], [end.solution for end in ends]
        if len(self.problems) > 1 or self.effort.lean:
            return pool(whole, sparse[:1], [], NARROW)
        no_dif = [end for end in sparse[_CARRIED:] if not end.structure.support.any()]
        dense = [mode.solution for mode in modes[:2]]
        return pool(whole, sparse[:_CARRIED] + no_dif[:1], dense, Breadth())

    def _holds(self, ends: list[Candidate], reported: Solution) -> Flags | None:
        if self.settings.selection == "lasso":
            return None  # its ends are points on a path, and not optima
        return holding_items(self.problems[-1].engine, [end.solution for end in ends], reported)

    def _of_kind(self, kind: str) -> list[Candidate]:
        return [start.candidate for start in self.starts if start.kind == kind]

    def _paths(
        self, problem: Problem, modes: list[Candidate], nulls: list[Candidate]
    ) -> list[PathPoint]:
        """At each scale, up from the best dense fits and down from the best without shifts."""
        origins = modes[: self.effort.paths] + nulls[:1]
        # Stepwise moves change the scale too, at less cost.
        every_scale = self.settings.selection == "lasso" or not self.effort.lean
        for scale in problem.scales[1:] if every_scale else ():
            origins += rescaled(self.problems[0], modes[:1], scale)[: self.effort.paths]
            origins += rescaled(problem, nulls[:1], scale)[:1]
        paths = problem.engine.workers.map(
            lambda origin: lasso_path(problem, origin, self.settings.penalties), origins
        )
        return [point for path in paths for point in path]

    def _start_records(self, ends: list[Candidate]) -> tuple[StartRecord, ...]:
        bic, engine = self.problems[-1].bic, self.problems[0].engine
        records = []
        for start in self.starts:
            reached = min((bic(end) for end in ends if start.number in end.starts), default=np.nan)
            records.append(
                StartRecord.of(start, reached, reached < bic(ends[0]) + _SAME_BIC, engine)
            )
        return tuple(records)


def _carried(problem: Problem, candidates: list[Candidate]) -> list[Candidate]:
    """The same structures, fitted to this problem's sample."""
    return [
        Candidate(refit_support(problem, old.solution, old.solution.structure.support), old.starts)
        for old in candidates
    ]


def finished(problem: Problem, solution: Solution) -> Solution:
    """Polish, and put the classes in their stated order."""
    solution = problem.engine.polish(solution)
    largest = int(solution.parameters.proportion.argmax())
    # A bank ties the reference only through effects on its own items, which the refit would show.
    banked = solution.structure.layout.pins and not problem.sign
    free = banked or not problem.reference_matters(solution.structure)
    if largest and not problem.n_groups and free:
        swapped = problem.reordered(solution, largest)
        if swapped.structure.n_parameters == solution.structure.n_parameters:
            # The swap is free of cost unless it takes a parameter past its bound.
            swapped = problem.engine.solve_fully(swapped)
            solution = swapped if swapped.loglik > solution.loglik - 0.01 else solution
    return problem.reordered(solution, 0)
