"""Starting values for a mixture, from a one-class fit, its residuals and the seed."""

from dataclasses import dataclass

import numpy as np

from asymdif._model.parameters import Parameters
from asymdif._model.quadrature import GRID_SIZES
from asymdif._selection.problem import Problem
from asymdif._solver.structure import Solution
from asymdif._types import Floats, Integers

# contrast: shifts along a direction in which the residuals vary together
# random:   shifts at random
# small:    large random shifts in a small class
# impact:   no shifts
# pair:     a small class with large shifts in just two items whose residuals correlate
_KINDS = ("contrast", "contrast", "impact", "random", "small", "impact", "pair", "pair")
SPARSE_KINDS = ("impact", "pair")
_MOST_ITEMS_FOR_RESIDUALS = 600


@dataclass(frozen=True, eq=False)
class Pilot:
    solution: Solution
    contrasts: Floats  # a direction per row, strongest first
    pairs: Integers  # two items and the sign of their correlation per row, strongest first

    @classmethod
    def of(cls, problem: Problem) -> "Pilot":
        solution = one_class_fit(problem, 1.0 if problem.slopes else None)
        n_items = solution.parameters.n_items
        if n_items > _MOST_ITEMS_FOR_RESIDUALS:
            return cls(solution, np.empty((0, n_items)), np.empty((0, 3), int))
        model = problem.engine.likelihood(1, solution.n_nodes)
        model.evaluate(solution.parameters.vector, False)
        products = problem.engine.score_products(model, np.arange(n_items))
        spread = np.sqrt(np.diag(products) + 1.0)
        correlation = products / np.outer(spread, spread)
        directions = np.linalg.eigh(correlation)[1].T[::-1]
        largest = directions[np.arange(n_items), np.abs(directions).argmax(axis=1)]
        first, second = np.nonzero(np.triu(np.outer(problem.may_shift, problem.may_shift), 1))
        # Conditioning on ability makes all residuals correlate a little below zero.
        excess = correlation[first, second] + 1 / n_items
        pairs = np.column_stack([first, second, np.where(excess > 0, 1, -1)])
        return cls(
            solution,
            directions * np.sign(largest)[:, None] * np.sqrt(n_items),
            pairs[np.argsort(-np.abs(excess), kind="stable")],
        )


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
    n_nodes = next(size for size in GRID_SIZES if size >= 3.2 * np.sqrt(answers_per_row))
    return engine.solve(structure, start, n_nodes, em_steps=1)


def start_values(
    problem: Problem, pilot: Pilot, n_classes: int, number: int, seed: int
) -> tuple[str, Parameters]:
    """Start `number` and its kind. Starts come in twos that point opposite ways."""
    random = np.random.default_rng([seed, n_classes, number])
    turn, place = divmod(number, len(_KINDS))
    kind, side, one = _KINDS[place], 1 - 2 * (number % 2), pilot.solution.parameters
    start, scale = Parameters.zeros(one.n_items, n_classes), one.scale[0]
    start.slope[:], start.threshold[:] = one.slope, one.threshold
    start.log_scale[:] = np.log(scale) + random.normal(-0.1, 0.2, n_classes)
    start.location[1:] = random.normal(0, 0.5 * scale, n_classes - 1)
    start.logit[1:] = random.uniform(-1.5, 0, n_classes - 1)
    start.shift[1:] = random.normal(0, 0.5, (n_classes - 1, one.n_items))
    if kind == "contrast" and turn + n_classes - 1 <= min(len(pilot.contrasts), n_classes + 1):
        start.shift[1:] = 0.5 * pilot.contrasts[turn : turn + n_classes - 1]
        start.shift[1] *= side
        start.shift[2:] *= random.choice([-1, 1], (n_classes - 2, 1))
    elif kind == "impact":
        start.shift[:] = 0
        start.location[1] = side * scale * random.uniform(0.7, 2.0)
        start.log_scale[1:] -= random.uniform(0, 1.5, n_classes - 1)
        start.logit[1] -= turn % 3
    elif kind == "small":
        start.shift[-1] *= 2
        start.logit[-1] -= 1.5
    elif kind == "pair" and n_classes == 2 < one.n_items and turn < len(pilot.pairs):
        first, second, sign = pilot.pairs[turn]
        start.shift[:] = 0
        start.shift[1, [first, second]] = 2.0 * side * np.array([1, sign])
        start.logit[1] = -2.0
    else:
        kind = "random"
    start.shift[:] *= problem.may_shift
    start.shift[: problem.n_groups] = 0
    share = start.proportion
    start.threshold[:] += start.slope * (share @ start.location - share @ start.shift)
    return kind, start
