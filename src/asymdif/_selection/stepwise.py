"""Add or drop effects, and change the reference class or its scale, while BIC falls."""

from collections.abc import Iterator

from asymdif._base.arrays import Flags
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution, Structure
from asymdif._selection.effort import Effort
from asymdif._selection.neighbourhood import Neighbourhood
from asymdif._selection.problem import (
    Candidate,
    Problem,
    centred_on_anchors,
    distinct,
    same_model,
)

_LEAST_GAIN = 0.02
_MOST_ROUNDS = 200


def _refit(
    problem: Problem,
    origin: Solution,
    structure: Structure,
    start: Parameters,
    to_beat: float = float("inf"),
) -> Solution:
    structure, start = problem.anchored(structure, start)
    hopeless = (to_beat - structure.n_parameters * problem.engine.price) / 2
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


def _support_moves(
    problem: Problem, solution: Solution, effort: Effort, to_beat: float
) -> Iterator[Solution]:
    if problem.confirmatory:
        return
    near = Neighbourhood(problem, solution)
    leaps = [leap for leap in near.leaps() if leap.change < effort.margin][: effort.moves]
    tried = set()
    for move in sorted(
        leaps + near.single_moves(effort.margin, effort.moves), key=lambda m: m.change
    ):
        if move.support.tobytes() not in tried:
            tried.add(move.support.tobytes())
            yield refit_support(problem, solution, move.support, to_beat)


def _last_moves(
    problem: Problem, solution: Solution, effort: Effort, to_beat: float
) -> Iterator[Solution]:
    yield from reference_moves(problem, solution, to_beat)
    if problem.confirmatory:
        return
    for support, jump in Neighbourhood(problem, solution).long_shots(effort.moves):
        start = solution.parameters.copy()
        start.effects[:] += jump
        yield _refit(problem, solution, solution.structure.with_support(support), start, to_beat)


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
            for leap in Neighbourhood(problem, restated).leaps()[:1]:
                restated = refit_support(
                    problem, restated, leap.support, to_beat + problem.engine.price
                )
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


def _step(problem: Problem, solution: Solution, effort: Effort, last: bool) -> Solution | None:
    """The first move that lowers BIC, if any does."""
    to_beat = problem.engine.bic(solution) - _LEAST_GAIN
    moves = (_last_moves if last else _support_moves)(problem, solution, effort, to_beat)
    return next((moved for moved in moves if problem.engine.bic(moved) < to_beat), None)


def thresholded(problem: Problem, modes: list[Candidate], effort: Effort) -> list[Candidate]:
    """Sparse fits from dense ones, cut around several centres."""
    workers = problem.engine.workers
    leaps = workers.map(lambda mode: Neighbourhood(problem, mode.solution).leaps(), modes)
    tasks = [
        (mode, leap.support)
        for mode, found in zip(modes, leaps, strict=True)
        for leap in found[: effort.seeds]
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
    chains = distinct(seeds, problem.bic)
    # What has been tried from each solution: 1 after the support moves, 2 after all moves.
    stages: list[tuple[Solution, int]] = []
    successors: list[tuple[Solution, Solution]] = []

    def stage(solution: Solution) -> int:
        return max((done for seen, done in stages if same_model(seen, solution)), default=0)

    def followed(chain: Candidate) -> Candidate:
        solution = chain.solution
        for before, after in successors:
            if same_model(before, solution) and problem.engine.bic(after) < problem.engine.bic(
                solution
            ):
                solution = after
        return Candidate(solution, chain.starts)

    for round_number in range(_MOST_ROUNDS):
        reach = effort.reach * problem.engine.price * (2 if round_number == 0 else 1)
        limit = problem.bic(chains[0]) + reach
        tasks = []
        for chain in chains[: effort.chains]:
            done = stage(chain.solution)
            if done < 2 and problem.bic(chain) < limit - done * reach / 2:
                tasks.append((chain.solution, done))
        if not tasks:
            break
        moved = problem.engine.workers.map(
            lambda task: _step(problem, task[0], effort, last=bool(task[1])), tasks
        )
        for (solution, done), successor in zip(tasks, moved, strict=True):
            if successor is None:
                stages.append((solution, done + 1))
            else:
                successors.append((solution, successor))
        chains = distinct(map(followed, chains), problem.bic)
    return chains
