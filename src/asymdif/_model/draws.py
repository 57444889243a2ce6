"""Random answers from a model."""

import numpy as np

from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._types import Floats, Integers

_CELLS_PER_PASS = 1_000_000


def draw_answers(
    parameters: Parameters, family: Family, classes: Integers, random: np.random.Generator
) -> tuple[Integers, Floats]:
    """Complete answers and the abilities behind them, for respondents of the given classes."""
    standard = family.distribution.draw(random, len(classes))
    ability = parameters.location[classes] + parameters.scale[classes] * standard
    answers = np.empty((len(classes), parameters.n_items), np.int8)
    step = max(1, _CELLS_PER_PASS // parameters.n_items)
    for first in range(0, len(classes), step):
        rows = slice(first, first + step)
        distance = ability[rows, None] - parameters.shift[classes[rows]]
        chance = family.probability(parameters.slope * distance - parameters.threshold)
        answers[rows] = random.random(chance.shape) < chance
    return answers, ability
