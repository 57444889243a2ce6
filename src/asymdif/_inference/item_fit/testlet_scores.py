"""Sum scores under testlets, as in Cai's Lord-Wingersky 2.0.

Each testlet's score is integrated over its own effect. Given ability, those scores are independent,
and add up like the scores of items with several categories. Distributions are scores by nodes.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._inference.item_fit.bundles import Bundle

_FLOOR = 1e-150  # the product of two is still a normal number


class _Part(NamedTuple):
    """A testlet, or one item outside them."""

    items: Integers
    distribution: Floats
    and_right: Floats  # P(its score, and the item right), with items on a last axis


def given_sum_score_with_testlets(
    bundles: Sequence[Bundle], latent_class: int, prior: Floats, scores: Integers
) -> tuple[Floats, Floats]:
    """P(score), and P(right | score) as scores by items."""
    parts = [part for bundle in bundles for part in _parts(bundle, latent_class)]
    distributions = [part.distribution for part in parts]
    mass = reduce(_added, distributions)[scores] @ prior
    n_items = sum(len(part.items) for part in parts)
    and_right = np.zeros((n_items + 1, n_items))
    for part, rest in zip(parts, _without_each(distributions), strict=True):
        for own_score, table in enumerate(part.and_right * prior[:, None]):
            and_right[own_score : own_score + len(rest), part.items] += rest @ table
    return mass, and_right[scores] / mass[:, None]


def _parts(bundle: Bundle, latent_class: int) -> Iterator[_Part]:
    n_items = len(bundle.items)
    for places in np.arange(n_items).reshape((1, -1) if bundle.is_testlet else (-1, 1)):
        chances = [bundle.chance[latent_class, :, :, j] for j in places]
        singles = [np.stack([1 - chance, chance]) for chance in chances]
        and_right = np.zeros((len(places) + 1, len(chances[0]), len(places)))
        for j, rest in enumerate(_without_each(singles)):
            and_right[1:, :, j] = (rest * chances[j]) @ bundle.weights
        yield _Part(bundle.items[places], reduce(_added, singles) @ bundle.weights, and_right)


def _without_each(
    distributions: Sequence[Floats], outside: Floats | None = None
) -> Iterator[Floats]:
    """For each score, the distribution of the sum of the others. Each half shares the other's."""
    if outside is None:
        outside = np.ones_like(distributions[0][:1])
    if len(distributions) == 1:
        yield outside
        return
    middle = len(distributions) // 2
    lower, upper = distributions[:middle], distributions[middle:]
    yield from _without_each(lower, reduce(_added, upper, outside))
    yield from _without_each(upper, reduce(_added, lower, outside))


def _added(total: Floats, part: Floats) -> Floats:
    """The distribution of the sum of two independent scores."""
    both = np.full((len(total) + len(part) - 1, *total.shape[1:]), _FLOOR)
    for score, chance in enumerate(np.maximum(part, _FLOOR)):
        both[score : score + len(total)] += total * chance
    return both
