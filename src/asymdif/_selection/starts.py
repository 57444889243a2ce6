"""The first fit from each start, and the distinct solutions among them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution, Structure
from asymdif._selection.problem import Candidate, Problem, distinct
from asymdif._selection.start_values import SPARSE_KINDS, Pilot, start_values
from asymdif._solver.engine import NO_SHRINKAGE, ROUGH, SEARCH, Shrinkage

_EM_STEPS = 2
# With every effect free, a weak normal prior on the effects stands in for an anchor.
_DENSE_PRECISION = 0.7
# Rough fits this close in objective and in every class share have found the same mode.
_SAME_OBJECTIVE, _SAME_SHARE = 0.2, 0.05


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


def run_starts(
    problem: Problem, pilot: Pilot, n_classes: int, n_starts: int, seed: int
) -> list[Start]:
    def run(number: int) -> Start:
        kind, values = start_values(problem, pilot, n_classes, number, seed)
        structure = problem.structure(n_classes, True)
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
            pilot.solution.n_nodes,
            stopping,
            shrinkage=shrinkage,
            em_steps=_EM_STEPS,
        )
        return Start(number, kind, solution)

    return problem.engine.workers.map(run, range(n_starts))


def _same_mode(problem: Problem, a: Solution, b: Solution) -> bool:
    shares = [solution.parameters.proportion for solution in (a, b)]
    if problem.reference_matters(a.structure) and abs(shares[0][0] - shares[1][0]) > _SAME_SHARE:
        return False
    apart = np.abs(np.sort(shares[0]) - np.sort(shares[1])).max()
    return bool(abs(a.objective - b.objective) < _SAME_OBJECTIVE and apart < _SAME_SHARE)


def _ranked(problem: Problem, modes: list[Candidate]) -> list[Candidate]:
    return distinct(modes, lambda mode: mode.solution.objective, partial(_same_mode, problem))


def _refitted(problem: Problem, task: tuple[Candidate, int, float | None]) -> Candidate:
    mode, reference, scale = task
    solution = problem.reordered(mode.solution, reference)
    structure, values = solution.structure.with_scale(scale), solution.parameters
    shrinkage = _shrinkage(structure)
    refit = problem.engine.solve(structure, values, solution.n_nodes, shrinkage=shrinkage)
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


def rescaled(problem: Problem, modes: list[Candidate], scale: float | None) -> list[Candidate]:
    """The modes at another reference scale, with each class as reference, best first."""
    tasks = [
        (mode, reference, scale)
        for mode in modes
        for reference in [0, *problem.other_references(mode.solution.structure.n_classes)]
    ]
    return _ranked(problem, problem.engine.workers.map(partial(_refitted, problem), tasks))
