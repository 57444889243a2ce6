"""Add or drop effects, and change the reference class or its scale, while BIC falls."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from asymdif._base.arrays import Flags
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution, Structure
from asymdif._selection.effort import Effort
from asymdif._selection.neighbourhood import Neighbourhood, Proposal
from asymdif._selection.problem import (
    Candidate,
    Problem,
    centred_on_anchors,
    distinct,
)
from asymdif._selection.visited import Visited

_LEAST_GAIN = 0.02
_MOST_ROUNDS = 200


class _Task(NamedTuple):
    solution: Solution
    last: bool  # whether the moves of its support have all failed
    near: Neighbourhood | None  # from the chain's step before


def _refit(
    problem: Problem,
    origin: Solution,
    structure: Structure,
    start: Parameters,
    to_beat: float = float("inf"),
) -> Solution:
    structure, start = problem.anchored(structure, start)
    hopeless = problem.hopeless(structure, to_beat)
    solution = problem.engine.solve(structure, start, origin.n_nodes, hopeless=hopeless)
    if problem.sign and not problem.confirmatory:
        support = solution.parameters.effects != 0
        if (support != structure.support).any():
            return _refit(problem, solution, structure.with_support(support), solution.parameters)
    return solution


def refit_support(
    problem: Problem, origin: Solution, support: Flags, to_beat: float = float("inf")
) -> Solution:
    structure = Structure(
        origin.structure.layout, support, origin.structure.reference_scale, problem.sign
    )
    start = origin.parameters
    if (origin.structure.support & ~support).any():
        start = centred_on_anchors(start, support)
    return _refit(problem, origin, structure, start, to_beat)


def _likeliest(near: Neighbourhood, effort: Effort, far: bool) -> list[Proposal]:
    return [leap for leap in near.leaps(far) if leap.change < effort.margin][: effort.moves]


def _refits(
    problem: Problem, origin: Solution, moves: list[Proposal], visited: Visited, to_beat: float
) -> Iterator[Solution]:
    supports = {move.support.tobytes(): move.support for move in moves}
    for support in supports.values():
        yield visited.find(origin, support) or refit_support(problem, origin, support, to_beat)


def _support_moves(
    problem: Problem, near: Neighbourhood, effort: Effort, visited: Visited, to_beat: float
) -> Iterator[Solution]:
    # Where other centres were tried a short step ago, they can wait for the last moves.
    moves = _likeliest(near, effort, far=not near.inherited)
    moves += near.single_moves(effort.margin, effort.moves)
    moves.sort(key=lambda move: move.change)
    return _refits(problem, near.solution, moves, visited, to_beat)


def _last_moves(
    problem: Problem, near: Neighbourhood, effort: Effort, visited: Visited, to_beat: float
) -> Iterator[Solution]:
    solution = near.solution
    if near.inherited:
        yield from _refits(problem, solution, _likeliest(near, effort, far=True), visited, to_beat)
    yield from reference_moves(problem, solution, to_beat)
    for support, jump in near.long_shots(effort.moves):
        start = solution.parameters.copy()
        start.effects[:] += jump
        yield _refit(problem, solution, solution.structure.with_support(support), start, to_beat)


def settled(
    problem: Problem, solution: Solution, to_beat: float, near: Neighbourhood | None = None
) -> Solution:
    """Leap while that pays and the goal is in sight, since one leap seldom lands on an optimum."""
    bic = problem.engine.bic
    while True:
        near = Neighbourhood(problem, solution, near)
        leaps = near.leaps(far=not near.inherited)
        if not leaps or leaps[0].change > 0:
            return solution
        moved = refit_support(problem, solution, leaps[0].support, bic(solution))
        gain = bic(solution) - bic(moved)
        if gain < _LEAST_GAIN:
            return solution
        solution = moved
        # The next leap is taken to gain less than half as much as this one.
        if bic(solution) > to_beat + gain / 2:
            return solution


def reference_moves(problem: Problem, solution: Solution, to_beat: float) -> Iterator[Solution]:
    current = solution.structure
    for reference in [0, *problem.other_references(current.n_classes)]:
        restated = problem.reordered(solution, reference)
        structure, start = restated.structure, restated.parameters
        grown = structure.n_parameters > current.n_parameters or (
            reference
            and current.n_classes > 2
            and current.support[current.layout.effect_rows([reference])].any()
        )
        if grown and not problem.confirmatory:
            # Effects that the classes share become one effect, or none, against the new reference.
            restated = _refit(problem, solution, structure.with_scale(problem.scales[0]), start)
            restated = settled(problem, restated, to_beat)
            yield restated
            structure, start = restated.structure, restated.parameters
        for scale in problem.scales:
            moved = structure.with_scale(scale)
            equivalent = scale == structure.reference_scale and (
                grown or not (reference and problem.reference_matters(moved))
            )
            redundant = reference and scale is None and not (grown or problem.sign)
            if not (equivalent or redundant):
                yield _refit(problem, solution, moved, start, to_beat)


def _step(
    problem: Problem, effort: Effort, visited: Visited, task: _Task
) -> tuple[Solution | None, Neighbourhood | None]:
    """The first move that lowers BIC, if any does."""
    solution, last, near = task
    to_beat = problem.engine.bic(solution) - _LEAST_GAIN
    if problem.confirmatory:
        moves = reference_moves(problem, solution, to_beat) if last else iter(())
    else:
        if near is None or near.solution is not solution:
            near = Neighbourhood(problem, solution, near)
        moves = (_last_moves if last else _support_moves)(problem, near, effort, visited, to_beat)
    return next((moved for moved in moves if problem.engine.bic(moved) < to_beat), None), near


def thresholded(problem: Problem, modes: list[Candidate], effort: Effort) -> list[Candidate]:
    """Sparse fits from dense ones, cut around several centres."""
    workers, best = problem.engine.workers, modes[0]
    origins, n_classes = [(mode, effort.seeds) for mode in modes], best.solution.structure.n_classes
    if n_classes > 2 and not problem.reference_matters(best.solution.structure):
        # The dense fit is the same against any reference, but one of them needs far fewer effects.
        origins += [
            (Candidate(problem.reordered(best.solution, reference), best.starts), 1)
            for reference in problem.other_references(n_classes)
        ]
    leaps = workers.map(lambda origin: Neighbourhood(problem, origin[0].solution).leaps(), origins)
    tasks = [
        (mode, leap.support)
        for (mode, most), found in zip(origins, leaps, strict=True)
        for leap in found[:most]
        if leap.change < found[0].change + 2 * effort.reach * problem.engine.price
    ]
    return workers.map(
        lambda task: Candidate(refit_support(problem, task[0].solution, task[1]), task[0].starts),
        tasks,
    )


def descend(problem: Problem, seeds: list[Candidate], effort: Effort) -> list[Candidate]:
    """Run a chain from each seed to a local minimum of BIC. Returns their ends, best first.

    The chains move in rounds, so that threads cannot change which of them merge or are dropped.
    """
    chains, visited = distinct(seeds, problem.bic), Visited(problem.engine.bic)
    near: dict[Solution, Neighbourhood | None] = {}
    for round_number in range(_MOST_ROUNDS):
        reach = effort.reach * problem.engine.price * (2 if round_number == 0 else 1)
        limit = problem.bic(chains[0]) + reach
        tasks = []
        for chain in chains[: effort.chains]:
            done = visited.enter(chain.solution)
            if done < 2 and problem.bic(chain) < limit - done * reach / 2:
                tasks.append(_Task(chain.solution, bool(done), near.get(chain.solution)))
        if not tasks:
            break
        steps = problem.engine.workers.map(partial(_step, problem, effort, visited), tasks)
        near.clear()
        for task, (successor, neighbourhood) in zip(tasks, steps, strict=True):
            visited.leave(task.solution, successor)
            near[successor or task.solution] = neighbourhood
        moved = (Candidate(visited.followed(chain.solution), chain.starts) for chain in chains)
        chains = distinct(moved, problem.bic)
    return chains
