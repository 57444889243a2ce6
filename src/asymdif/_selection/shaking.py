"""Shake the best end out of its local optimum.

On a long test, many small effects together decide who is in which class, and so what each of them
seems worth. Optima then lie close together, with no single move between them.
"""

from functools import partial
from itertools import cycle, islice

from asymdif._model.structure import Solution
from asymdif._selection.effort import Effort
from asymdif._selection.neighbourhood import Neighbourhood
from asymdif._selection.problem import Candidate, Problem, distinct
from asymdif._selection.stepwise import descend, refit_support, settled

# Each round lets more effects in, and also keeps more out, by these multiples of their price.
_PRICES = ((0.45, 1.6), (0.25, 2.3), (0.65, 1.3))
_MOST_ROUNDS = 12
_LEAST_GAIN = 0.3


def _shake(problem: Problem, near: Neighbourhood, factor: float) -> Solution:
    moved = refit_support(problem, near.solution, near.repriced(factor))
    return settled(problem, moved, problem.engine.bic(near.solution), near)


def shaken(problem: Problem, ends: list[Candidate], effort: Effort) -> list[Candidate]:
    """The ends, led by any better optimum that a refit at another price, and back, comes to."""
    bic, best, near = problem.engine.bic, ends[0].solution, None
    if not (problem.is_long and best.structure.support.any()):
        return ends
    first, n_failed = bic(best), 0
    for factors in islice(cycle(_PRICES), _MOST_ROUNDS):
        near = Neighbourhood(problem, best, near)
        found = min(problem.engine.workers.map(partial(_shake, problem, near), factors), key=bic)
        n_failed = n_failed + 1 if bic(found) > bic(best) - _LEAST_GAIN else 0
        best = min(best, found, key=bic)
        # Where shaking has paid well the optima are many, and it is given a second chance.
        if n_failed > (first - bic(best) > problem.engine.price / 2):
            break
    if best is ends[0].solution:
        return ends
    return distinct(descend(problem, [Candidate(best, ends[0].starts)], effort) + ends, problem.bic)
