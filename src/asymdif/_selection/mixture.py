"""The search for one count of two or more classes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from asymdif._base.arrays import Flags, Floats
from asymdif._model.structure import Solution
from asymdif._selection.agreement import close_optima, holding_items
from asymdif._selection.effort import Effort
from asymdif._selection.path import PathPoint, lasso_path
from asymdif._selection.pooled import MODEST, NARROW, Breadth, pool
from asymdif._selection.problem import Candidate, Problem, distinct
from asymdif._selection.records import Choice, PathRecord, StartRecord
from asymdif._selection.settings import Settings
from asymdif._selection.shaking import shaken
from asymdif._selection.start_values import SPARSE_KINDS
from asymdif._selection.starts import Start, Starts, best_modes, relearned, rescaled
from asymdif._selection.stepwise import descend, refit_support, thresholded

_SAME_BIC = 0.5
_CARRIED = 3  # ends of the stepwise search that go on to a larger sample, or to pooling


@dataclass(frozen=True, eq=False)
class _Opening:
    """The search on its first sample."""

    starts: list[Start]
    ends: list[Candidate]  # the best sparse fits
    modes: list[Candidate] = field(default_factory=list)  # with every effect free
    path: list[PathPoint] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Mixture:
    problems: list[Problem]  # on growing samples, the last being all the data
    settings: Settings
    effort: Effort
    starts: Starts  # on the first sample

    def choose(self, stage_done: Callable[[], None]) -> Choice:
        first, whole = self.problems[0], self.problems[-1]
        # A given penalty is set against the total log-likelihood, so it needs all the data.
        ladder = (
            self.problems[-1:] if self._exact_path and not first.confirmatory else self.problems
        )
        leading = self.starts.leading()
        stage_done()
        opening = self._opening(ladder[0], leading)
        stage_done()
        ends = self._climbed(ladder, opening.ends)
        chosen, probability = ends[0].solution, None
        if self.settings.selection in ("pooled", "averaged") and not first.confirmatory:
            chosen, probability = self._pooled(ends, opening.modes)
        best = finished(whole, chosen)
        polished = {id(chosen): best} if len(ladder) == 1 else {}
        path_records = tuple(
            PathRecord.of(
                point,
                polished.get(id(point.refit.solution), point.refit.solution),
                ladder[0].engine,
            )
            for point in opening.path
        )
        starts, holds = self._start_records(opening.starts, ends), self._holds(ends, best)
        stage_done()
        return Choice(best, starts, path_records, probability, holds)

    def sketch(self) -> Choice:
        """The end of the stepwise search, neither pooled nor polished."""
        opening = self._opening(self.problems[0], self.starts.leading())
        ends = self._climbed(self.problems, opening.ends)
        best, starts = ends[0].solution, self._start_records(opening.starts, ends)
        return Choice(best, starts, (), holds=self._holds(ends, best))

    @property
    def _exact_path(self) -> bool:
        """Whether the path is wanted for itself, and not only to seed the search."""
        return self.settings.selection == "lasso" or self.settings.penalties is not None

    @property
    def _out_of_reach(self) -> float:
        """The BIC points behind the best at which a fit would not be followed."""
        if self.settings.selection == "lasso":
            return math.inf
        return 2 * self.effort.reach * self.problems[0].engine.price

    def _opening(self, problem: Problem, leading: list[Start]) -> _Opening:
        first, effort = self.problems[0], self.effort
        if first.confirmatory:
            return _Opening(leading, descend(first, [start.candidate for start in leading], effort))
        stepwise = self.settings.selection != "lasso"
        dense = [start.candidate for start in leading if start.kind not in SPARSE_KINDS]
        modes = best_modes(first, dense, effort.modes)
        cut = []
        if stepwise:
            modes = modes if effort.lean else relearned(first, modes)
            cut = thresholded(problem, modes, effort)
        bar = math.inf
        if cut and problem is first:
            bar = min(map(first.bic, cut)) + self._out_of_reach
        trailing = self.starts.trailing(bar)
        followed = leading + [start for start in trailing if first.bic(start.candidate) < bar]
        impact, pairs = (
            [start.candidate for start in followed if start.kind == kind] for kind in SPARSE_KINDS
        )
        nulls = best_modes(first, impact, effort.nulls)
        nulls = nulls if problem is first else _carried(problem, nulls)
        path = self._paths(problem, modes, nulls) if effort.paths else []
        ends = distinct([point.refit for point in path], problem.bic)
        if stepwise:
            pairs = pairs if problem is first and not problem.sign else _carried(problem, pairs)
            ends = descend(problem, ends[: effort.seeds] + nulls + cut + pairs, effort)
            ends = shaken(problem, ends, effort)
        return _Opening(
            sorted(leading + trailing, key=lambda start: start.number), ends, modes, path
        )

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
        limit = whole.bic(ends[0]) + self._out_of_reach
        close = [end for end in sparse[_CARRIED:] if whole.engine.bic(end) < limit]
        no_dif = [end for end in close if not end.structure.support.any()]
        dense = [mode.solution for mode in modes[:2]]
        breadth = MODEST if whole.is_itemwise(sparse[0]) else Breadth()
        return pool(whole, sparse[:_CARRIED] + no_dif[:1], dense, breadth)

    def _holds(self, ends: list[Candidate], reported: Solution) -> Flags | None:
        whole = self.problems[-1]
        # The lasso's ends are points on a path, and not optima.
        if self.settings.selection == "lasso" or whole.confirmatory:
            return None
        return holding_items(close_optima(whole, ends), reported)

    def _paths(
        self, problem: Problem, modes: list[Candidate], nulls: list[Candidate]
    ) -> list[PathPoint]:
        """At each likely scale: up from the best dense fits, down from the best without shifts."""
        origins = modes[: self.effort.paths] + nulls[:1]
        # Stepwise moves change the scale too, at less cost.
        every_scale = self.settings.selection == "lasso" or not self.effort.lean
        for scale in problem.scales[1:] if every_scale else ():
            if dense := rescaled(self.problems[0], modes[0], scale, self._out_of_reach):
                origins += dense[: self.effort.paths]
                origins += rescaled(problem, nulls[0], scale)[:1] if nulls else []
        follow = partial(
            lasso_path, problem, penalties=self.settings.penalties, exact=self._exact_path
        )
        paths = problem.engine.workers.map(follow, origins)
        return [point for path in paths for point in path]

    def _start_records(self, starts: list[Start], ends: list[Candidate]) -> tuple[StartRecord, ...]:
        bic, engine = self.problems[-1].bic, self.problems[0].engine
        records = []
        for start in starts:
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
