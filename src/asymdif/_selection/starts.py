"""Starting values, all from the data and the seed, and the first fit from each."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from asymdif._model.parameters import Parameters
from asymdif._model.quadrature import GRID_SIZES
from asymdif._selection.problem import Candidate, Problem, distinct
from asymdif._solver.engine import NO_SHRINKAGE, Shrinkage
from asymdif._solver.structure import Solution, Structure
from asymdif._types import Floats

_EM_STEPS = 2
# With every shift free, a weak normal prior on the shifts stands in for an anchor.
_DENSE_PRECISION = 0.7
_MOST_ITEMS_FOR_CONTRASTS = 600
_KINDS = ("contrast", "contrast", "impact", "random")


@dataclass(frozen=True, eq=False)
class Start:
    number: int
    kind: str  # impact starts have no shifts; the others have all that are allowed
    solution: Solution

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.solution, frozenset([self.number]))


def one_class_fit(problem: Problem, scale: float | None) -> Solution:
    """One class, starting from the difficulties that give each item its share of right answers."""
    engine = problem.engine
    answered, right = engine.patterns.item_totals
    z = np.linspace(-12, 12, 97)
    marginal = engine.family.probability(z / 1.4)
    start = Parameters.zeros(engine.patterns.n_items, 1)
    start.slope[:] = 1
    start.threshold[:] = engine.family.distribution.mean - np.interp(
        (right + 0.5) / (answered + 1), marginal, z
    )
    structure = problem.structure(1, False).with_scale(scale)
    answers_per_row = answered.sum() / engine.patterns.n_respondents
    n_nodes = next(size for size in GRID_SIZES if size >= 4.5 * np.sqrt(answers_per_row))
    return engine.solve(structure, start, n_nodes, em_steps=1)


def residual_contrasts(problem: Problem, pilot: Solution) -> Floats:
    """Directions in which item residuals vary together, strongest first: DIF leaves that trace."""
    n_items = pilot.parameters.n_items
    if n_items > _MOST_ITEMS_FOR_CONTRASTS:
        return np.empty((0, n_items))
    model = problem.engine.likelihood(1, pilot.n_nodes)
    model.evaluate(pilot.parameters.vector, False)
    products = problem.engine.score_products(model, np.arange(n_items))
    spread = np.sqrt(np.diag(products) + 1.0)
    directions = np.linalg.eigh(products / np.outer(spread, spread))[1].T[::-1]
    largest = directions[np.arange(n_items), np.abs(directions).argmax(axis=1)]
    return directions * np.sign(largest)[:, None] * np.sqrt(n_items)


def dense_shrinkage(problem: Problem, structure: Structure) -> Shrinkage:
    if problem.confirmatory:
        return NO_SHRINKAGE
    precision = Parameters.zeros(*structure.support.shape[::-1])
    precision.shift[:] = _DENSE_PRECISION
    return Shrinkage(precision=precision)


def _start_values(
    problem: Problem,
    pilot: Solution,
    contrasts: Floats,
    n_classes: int,
    number: int,
    random: np.random.Generator,
) -> tuple[str, Parameters]:
    kind = _KINDS[number % len(_KINDS)]
    turn, n_items = number // len(_KINDS), pilot.parameters.n_items
    scale = pilot.parameters.scale[0]
    start = Parameters.zeros(n_items, n_classes)
    start.slope[:], start.threshold[:] = pilot.parameters.slope, pilot.parameters.threshold
    start.log_scale[:] = np.log(scale) + random.normal(-0.1, 0.2, n_classes)
    start.location[1:] = random.normal(0, 0.5 * scale, n_classes - 1)
    start.logit[1:] = random.uniform(-1.5, 0, n_classes - 1)
    start.shift[1:] = random.normal(0, 0.5, (n_classes - 1, n_items))
    side = 1 - 2 * (number % 2)
    if kind == "contrast" and turn + n_classes - 1 <= min(len(contrasts), n_classes + 1):
        start.shift[1:] = 0.5 * contrasts[turn : turn + n_classes - 1]
        start.shift[1] *= side
        start.shift[2:] *= random.choice([-1, 1], (n_classes - 2, 1))
    elif kind == "impact":
        start.shift[:] = 0
        start.location[1] = (1 - 2 * (turn % 2)) * scale * random.uniform(0.7, 1.5)
        start.log_scale[1:] -= random.uniform(0, 0.7, n_classes - 1)
    else:
        kind = "random"
    start.shift[:] *= problem.may_shift
    if problem.n_groups > 1:
        start.shift[: problem.n_groups] = 0
    share = start.proportion
    start.threshold[:] += start.slope * (share @ start.location - share @ start.shift)
    return kind, start


def run_starts(
    problem: Problem, pilot: Solution, contrasts: Floats, n_classes: int, n_starts: int, seed: int
) -> list[Start]:
    def run(number: int) -> Start:
        random = np.random.default_rng([seed, n_classes, number])
        kind, values = _start_values(problem, pilot, contrasts, n_classes, number, random)
        structure = problem.structure(n_classes, problem.confirmatory or kind != "impact")
        if not problem.confirmatory and kind != "impact":
            # Dense shifts have no anchor yet, so their signs mean nothing.
            structure = replace(structure, sign=0)
        shrinkage = dense_shrinkage(problem, structure)
        solution = problem.engine.solve(
            structure, values, pilot.n_nodes, shrinkage=shrinkage, em_steps=_EM_STEPS
        )
        return Start(number, kind, solution)

    return problem.engine.workers.map(run, range(n_starts))


def _same_mode(problem: Problem, a: Solution, b: Solution) -> bool:
    shares = [solution.parameters.proportion for solution in (a, b)]
    if problem.reference_matters(a.structure) and abs(shares[0][0] - shares[1][0]) > 0.05:
        return False
    apart = np.abs(np.sort(shares[0]) - np.sort(shares[1])).max()
    return bool(abs(a.objective - b.objective) < 0.2 and apart < 0.05)


def _ranked(problem: Problem, modes: list[Candidate]) -> list[Candidate]:
    return distinct(modes, lambda mode: mode.solution.objective, partial(_same_mode, problem))


def _refitted(problem: Problem, task: tuple[Candidate, int, float | None]) -> Candidate:
    mode, reference, scale = task
    solution = mode.solution
    structure, values = problem.restated(solution, problem.order(solution.parameters, reference))
    structure = structure.with_scale(scale)
    shrinkage = dense_shrinkage(problem, structure)
    refit = problem.engine.solve(structure, values, solution.n_nodes, shrinkage=shrinkage)
    return Candidate(refit, mode.starts)


def best_modes(problem: Problem, fits: list[Candidate], most: int) -> list[Candidate]:
    """The best distinct solutions among first fits, each class having been tried as reference."""
    modes = _ranked(problem, fits)[:most]
    swaps = [
        (mode, reference, problem.scales[0])
        for mode in modes[: max(1, most - 1)]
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
