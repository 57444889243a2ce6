"""The first fit from each start, and the distinct solutions among them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from asymdif._base.arrays import Integers
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution, Structure
from asymdif._selection.problem import Candidate, Problem, distinct
from asymdif._selection.start_values import SPARSE_KINDS, TURN, Pilot, start_values
from asymdif._solver.engine import NO_SHRINKAGE, ROUGH, SEARCH, Shrinkage

_EM_STEPS = 2
# With every effect free, a weak normal prior on the effects stands in for an anchor.
_DENSE_PRECISION = 0.7
# Rough fits this close in objective and in every class share have found the same mode.
_SAME_OBJECTIVE, _SAME_SHARE = 0.2, 0.05
_FORGOTTEN_SHARES, _RUNS = (1 / 2, 1 / 4, 1 / 3) * 2, 4  # for each round, and the runs in one

_Draw = tuple[int, str, Parameters]  # a start's number, kind and values


@dataclass(frozen=True, eq=False)
class Start:
    number: int
    kind: str
    solution: Solution

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.solution, frozenset([self.number]))


def _shrinkage(structure: Structure) -> Shrinkage:
    precision = Parameters.zeros(structure.layout)
    precision.effects[:] = _DENSE_PRECISION
    return Shrinkage(precision=precision)


@dataclass(frozen=True, eq=False)
class Starts:
    """The starts for one class count. Those of the first turn, and dense ones, are run first."""

    problem: Problem
    pilot: Pilot
    n_classes: int
    n_starts: int
    seed: int

    def leading(self) -> list[Start]:
        return self._run([draw for draw in self._draws if not self._can_wait(draw)], math.inf)

    def trailing(self, to_beat: float) -> list[Start]:
        """The other sparse starts, each given up if it looks unable to get below this BIC."""
        return self._run([draw for draw in self._draws if self._can_wait(draw)], to_beat)

    @cached_property
    def _draws(self) -> list[_Draw]:
        given = self.problem, self.pilot, self.n_classes
        return [(n, *start_values(*given, n, self.seed)) for n in range(self.n_starts)]

    def _can_wait(self, draw: _Draw) -> bool:
        number, kind, _ = draw
        return number >= TURN and kind in SPARSE_KINDS and not self.problem.confirmatory

    def _run(self, draws: list[_Draw], to_beat: float) -> list[Start]:
        return self.problem.engine.workers.map(lambda draw: self._fitted(*draw, to_beat), draws)

    def _fitted(self, number: int, kind: str, values: Parameters, to_beat: float) -> Start:
        problem = self.problem
        structure = problem.structure(self.n_classes, True)
        stopping, shrinkage = SEARCH, NO_SHRINKAGE
        if not problem.confirmatory and kind in SPARSE_KINDS:
            support = values.effects * problem.sign > 0 if problem.sign else values.effects != 0
            structure = structure.with_support(support)
        elif not problem.confirmatory:
            # A dense fit only points the way. It has no anchor yet, so its signs mean nothing.
            structure = replace(structure, sign=0)
            stopping, shrinkage = ROUGH, _shrinkage(structure)
        solution = problem.engine.solve(
            structure,
            values,
            self.pilot.solution.n_nodes,
            stopping,
            shrinkage=shrinkage,
            em_steps=_EM_STEPS,
            hopeless=problem.hopeless(structure, to_beat),
        )
        return Start(number, kind, solution)


def _same_mode(problem: Problem, a: Solution, b: Solution) -> bool:
    shares = [solution.parameters.proportion for solution in (a, b)]
    if problem.reference_matters(a.structure) and abs(shares[0][0] - shares[1][0]) > _SAME_SHARE:
        return False
    apart = np.abs(np.sort(shares[0]) - np.sort(shares[1])).max()
    return bool(abs(a.objective - b.objective) < _SAME_OBJECTIVE and apart < _SAME_SHARE)


def _ranked(problem: Problem, modes: list[Candidate]) -> list[Candidate]:
    return distinct(modes, lambda mode: mode.solution.objective, partial(_same_mode, problem))


def _refitted(
    problem: Problem, task: tuple[Candidate, int, float | None], hopeless: float = math.inf
) -> Candidate:
    mode, reference, scale = task
    solution = problem.reordered(mode.solution, reference)
    structure, values = solution.structure.with_scale(scale), solution.parameters
    refit = problem.engine.solve(
        structure, values, solution.n_nodes, shrinkage=_shrinkage(structure), hopeless=hopeless
    )
    return Candidate(refit, mode.starts)


def best_modes(problem: Problem, fits: list[Candidate], most: int) -> list[Candidate]:
    """The best distinct solutions among first fits, each class having been tried as reference."""
    modes = _ranked(problem, fits)[:most]
    swaps = [
        (mode, reference, problem.scales[0])
        for mode in modes[: (most + 2) // 3]
        if problem.reference_matters(mode.solution.structure)
        for reference in problem.other_references(mode.solution.structure.n_classes)
    ]
    swapped = problem.engine.workers.map(partial(_refitted, problem), swaps)
    return _ranked(problem, modes + swapped)[:most]


def relearned(problem: Problem, modes: list[Candidate]) -> list[Candidate]:
    """The modes, led by any better one that comes of forgetting the effects of a run of items.

    On many items, and above all in booklets, parts of the test can settle on different classes.
    Starts then seldom agree, but the other items can teach one part theirs.
    """
    best, n_items = modes[0], len(problem.testable)
    if not problem.has_many_items or len(best.starts) > 1:
        return modes
    n_failed = 0
    for number, share in enumerate(_FORGOTTEN_SHARES):
        firsts = (np.arange(_RUNS) + number / len(_FORGOTTEN_SHARES)) * n_items / _RUNS
        runs = (firsts.astype(int)[:, None] + np.arange(int(share * n_items))) % n_items
        fits = problem.engine.workers.map(partial(_forgetting, problem, best.solution), runs)
        found = min(fits, key=lambda fit: fit.objective)
        if found.objective < best.solution.objective - _SAME_OBJECTIVE:
            best, n_failed = Candidate(found, best.starts), 0
        elif (n_failed := n_failed + 1) == 2:
            break
    return modes if best is modes[0] else [best, *modes[:-1]]


def _forgetting(problem: Problem, mode: Solution, items: Integers) -> Solution:
    values = mode.parameters.copy()
    values.threshold[items] += (values.slope * (values.proportion @ values.shift))[items]
    values.effects[:, items] = 0
    shrinkage = _shrinkage(mode.structure)
    return problem.engine.solve(
        mode.structure, values, mode.n_nodes, ROUGH, shrinkage=shrinkage, em_steps=_EM_STEPS
    )


def rescaled(
    problem: Problem, mode: Candidate, scale: float | None, most_loss: float = math.inf
) -> list[Candidate]:
    """The mode at another reference scale, with each class as reference, best first.

    Those that lose more than `most_loss` in BIC are left out.
    """
    references = [0, *problem.other_references(mode.solution.structure.n_classes)]
    limit = mode.solution.objective + most_loss / 2
    fits = problem.engine.workers.map(
        lambda reference: _refitted(problem, (mode, reference, scale), limit), references
    )
    return _ranked(problem, [fit for fit in fits if fit.solution.objective < limit])
