"""The distribution of the sum score, and each item's chance of a right answer given that score."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from asymdif._base.arrays import Flags, Floats, Integers

_FLOOR = 1e-280  # keeps ratios finite, and denormal numbers out
_NEGLIGIBLE = 1e-11


def given_sum_score(chance: Floats, prior: Floats, scores: Integers) -> tuple[Floats, Floats]:
    """P(score), and P(right | score) as scores by items, from `chance` as nodes by items.

    At one node, with f the score's distribution and m(s) = odds * f(s - 1) / f(s), an item's
    chance obeys r(s) = m(s) * (1 - r(s - 1)). That is stable upwards while m <= 1, and downwards
    where m > 1. It costs far less than building f again without each item.
    """
    n_items = chance.shape[1]
    distribution = _score_distribution(chance)
    mass = distribution[scores] @ prior
    posterior = np.zeros_like(distribution)
    posterior[scores] = distribution[scores] * prior / mass[:, None]
    # From any start, an error falls below exp(-2 * steps**2 / n_items), so a node's recursion
    # need only begin this many steps before the first score at which the node matters.
    lead = math.ceil(math.sqrt(-math.log(_NEGLIGIBLE) * n_items / 2))
    needed = posterior > _NEGLIGIBLE
    ratio, odds = distribution[:-1] / distribution[1:], chance / (1 - chance)
    place = {int(score): row for row, score in enumerate(scores)}
    right = np.zeros((len(scores), n_items))

    state = np.zeros_like(chance)
    for score, nodes in _spans(needed, lead):
        step = odds[nodes] * ratio[score - 1, nodes, None]
        step *= step <= 1
        state[nodes] = step * (1 - state[nodes])
        if score in place:
            right[place[score]] += posterior[score, nodes] @ state[nodes]

    # Downwards, the state is r(s + 1) / m(s + 1), which is 1 - r(s).
    state = 1 / np.maximum(odds * ratio[-1, :, None], 1)
    for steps, nodes in _spans(needed[::-1], lead):
        score = n_items - steps
        step = odds[nodes] * ratio[score - 1, nodes, None]
        current = (1 - state[nodes]) * (step > 1)
        state[nodes] = current / np.maximum(step, 1)
        if score in place:
            right[place[score]] += posterior[score, nodes] @ current
    return mass, right


def _score_distribution(chance: Floats) -> Floats:
    """Scores by nodes, by the recursion of Lord and Wingersky."""
    distribution = np.zeros((chance.shape[1] + 1, len(chance)))
    distribution[0] = 1
    for count, right in enumerate(np.ascontiguousarray(chance.T), start=1):
        so_far = distribution[:count]
        raised = so_far * right
        so_far *= 1 - right
        raised += _FLOOR
        distribution[1 : count + 1] += raised
        np.maximum(distribution[0], _FLOOR, out=distribution[0])
    return distribution


def _spans(needed: Flags, lead: int) -> list[tuple[int, slice]]:
    """For each inner score, the nodes that are needed there or within `lead` scores above."""
    soon = maximum_filter1d(needed, lead + 1, axis=0, mode="constant", origin=-((lead + 1) // 2))
    spans = [(score, np.flatnonzero(soon[score])) for score in range(1, len(needed) - 1)]
    return [(score, slice(nodes[0], nodes[-1] + 1)) for score, nodes in spans if len(nodes)]
