"""Starting values for a mixture, from a one-class fit, its residuals and the seed."""

from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._model.parameters import Parameters
from asymdif._model.quadrature import GRID_SIZES
from asymdif._model.structure import Solution, Structure
from asymdif._selection.problem import Problem
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns

# contrast: shifts along a direction in which the residuals vary together
# random:   shifts at random
# small:    large random shifts in a small class
# impact:   no shifts
# pair:     a small class with large shifts in just two items whose residuals correlate
_KINDS = ("contrast", "contrast", "impact", "random", "small", "impact", "pair", "pair")
TURN = len(_KINDS)
SPARSE_KINDS = ("impact", "pair")
_MOST_ITEMS_FOR_RESIDUALS = 600  # their matrix costs the square of this per respondent
# A posterior narrows with the root of the answers, and the first grid must keep up with it.
_NODES_PER_ROOT_ANSWER = 3.2

# The draws of a start. Locations are in units of the one-class scale.
_LOG_SCALE = (-0.1, 0.2)  # mean and sd: a class is a little narrower than the whole
_LOCATION_SD = 0.5
_LOG_ODDS = (-1.5, 0)  # from a fifth of the reference's size to as large
_SHIFT_SD = 0.5  # enough to pull the classes apart, and not enough to pin anybody in one
_IMPACT_LOCATION = (0.7, 2.0)  # without shifts, only a clear gap makes a class
_IMPACT_NARROWING = (0, 1.5)  # in log scale: such a class is often a spike in the density
_IMPACT_SIZES = 3  # successive turns make it 1, e and e squared times smaller
# A small class shows only through large shifts.
_SMALL_SHIFT_FACTOR, _SMALL_LOG_ODDS = 2, -1.5
_STYLE = 0.6  # at most, toward the extremes or away from them
_PAIR_SHIFT, _PAIR_LOG_ODDS = 2.0, -2.0


@dataclass(frozen=True, eq=False)
class Pilot:
    solution: Solution
    contrasts: Floats  # a direction per row, strongest first
    pairs: Integers  # two items and the sign of their correlation per row, strongest first

    @classmethod
    def of(cls, problem: Problem) -> "Pilot":
        solution = one_class_fit(problem.engine, problem.engine.family.unit)
        n_items = solution.parameters.n_items
        if n_items > _MOST_ITEMS_FOR_RESIDUALS:
            return cls(solution, np.empty((0, n_items)), np.empty((0, 3), int))
        model = problem.engine.likelihood(1, solution.n_nodes)
        model.evaluate(solution.parameters.vector, False)
        products = problem.engine.score_products(
            model, solution.parameters.layout.indices("threshold")
        )
        spread = np.sqrt(np.diag(products) + 1.0)
        correlation = products / np.outer(spread, spread)
        directions = np.linalg.eigh(correlation)[1].T[::-1]
        largest = directions[np.arange(n_items), np.abs(directions).argmax(axis=1)]
        first, second = np.nonzero(np.triu(np.outer(problem.testable, problem.testable), 1))
        # Conditioning on ability makes all residuals correlate a little below zero.
        excess = correlation[first, second] + 1 / n_items
        pairs = np.column_stack([first, second, np.where(excess > 0, 1, -1)])
        return cls(
            solution,
            directions * np.sign(largest)[:, None] * np.sqrt(n_items),
            pairs[np.argsort(-np.abs(excess), kind="stable")],
        )


def one_class_fit(engine: Engine, scale: float | None) -> Solution:
    """One class, starting from the difficulties that give each item its share of right answers."""
    layout = engine.layout(1)
    structure = Structure(layout, np.zeros((len(layout.focal_rows), layout.n_items), bool), scale)
    start = Parameters.at_start(structure.layout)
    mean_ability = engine.family.population.distribution.mean
    engine.family.items.start(start, mean_ability, *engine.patterns.step_totals)
    return engine.solve(structure, start, first_grid(engine.patterns), em_steps=1)


def first_grid(patterns: Patterns) -> int:
    answers_per_row = patterns.item_totals[0].sum() / patterns.n_respondents
    enough = _NODES_PER_ROOT_ANSWER * np.sqrt(answers_per_row)
    return next(size for size in GRID_SIZES if size >= enough)


def start_values(
    problem: Problem, pilot: Pilot, n_classes: int, number: int, seed: int
) -> tuple[str, Parameters]:
    """Start `number` and its kind. Starts come in twos that point opposite ways."""
    random = np.random.default_rng([seed, n_classes, number])
    turn, place = divmod(number, TURN)
    kind, side, one = _KINDS[place], 1 - 2 * (number % 2), pilot.solution.parameters
    start, scale = one.carried_to(problem.engine.layout(n_classes)), one.scale[0]
    start.log_scale[:] = np.log(scale) + random.normal(*_LOG_SCALE, n_classes)
    start.location[1:] = random.normal(0, _LOCATION_SD * scale, n_classes - 1)
    start.location[:] += one.location
    start.log_odds[1:] = random.uniform(*_LOG_ODDS, n_classes - 1)
    start.shift[1:] = random.normal(0, _SHIFT_SD, (n_classes - 1, one.n_items))
    if kind == "contrast" and turn + n_classes - 1 <= min(len(pilot.contrasts), n_classes + 1):
        start.shift[1:] = _SHIFT_SD * pilot.contrasts[turn : turn + n_classes - 1]
        start.shift[1] *= side
        start.shift[2:] *= random.choice([-1, 1], (n_classes - 2, 1))
    elif kind == "impact":
        start.shift[:] = 0
        start.location[1] = one.location[0] + side * scale * random.uniform(*_IMPACT_LOCATION)
        start.log_scale[1:] -= random.uniform(*_IMPACT_NARROWING, n_classes - 1)
        start.log_odds[1] -= turn % _IMPACT_SIZES
    elif kind == "small":
        start.shift[-1] *= _SMALL_SHIFT_FACTOR
        start.log_odds[-1] += _SMALL_LOG_ODDS
    elif kind == "pair" and n_classes == 2 < one.n_items and turn < len(pilot.pairs):
        first, second, sign = pilot.pairs[turn]
        start.shift[:] = 0
        start.shift[1, [first, second]] = _PAIR_SHIFT * side * np.array([1, sign])
        start.log_odds[1] = _PAIR_LOG_ODDS
    else:
        kind = "random"
    start.shift[:] *= problem.testable
    start.shift[: problem.n_groups] = 0
    if "style_gap" in start.layout.places:
        start["style_gap"][:, 1:] = side * _STYLE * random.uniform(size=n_classes - 1)
    share = start.proportion
    start.threshold[:] += start.slope * (
        share @ (start.location - one.location) - share @ start.shift
    )
    return kind, start
