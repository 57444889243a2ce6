"""Grids for integrating over a standard trait.

The trapezoid rule converges geometrically for smooth integrands. A sinh map keeps that property
while spending few nodes on the tails. Finer grids also reach further out.
"""

import math
from functools import cache

import numpy as np

from asymdif._base.arrays import Floats
from asymdif._model.traits import TRAITS

# The coarsest grid leaves out a mass of exp(-11), and each factor e in nodes reaches 8 deeper.
_COARSEST_DEPTH, _DEPTH_GROWTH = 11, 8
_MOST_EFFECT_NODES = 100
_ROOM_PER_ROOT_NODE = 0.4
_MOST_ROOM = 12  # further out, a Gumbel's log weight would swamp the digits of its offset
GRID_SIZES = (16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048)


def finer(n_nodes: int) -> int:
    """The next grid size; the finest is its own successor."""
    return next((size for size in GRID_SIZES if size > n_nodes), n_nodes)


@cache
def grid(trait: str, n_nodes: int, wide: bool = False) -> tuple[Floats, Floats]:
    """The nodes, and the logarithms of weights that sum to one.

    A `wide` grid leaves room for covariates to move the trait, and the more the finer it is.
    """
    shape, room = TRAITS[trait], min(_ROOM_PER_ROOT_NODE * math.sqrt(n_nodes), _MOST_ROOM) * wide
    ends = np.array(shape.span(_COARSEST_DEPTH + _DEPTH_GROWTH * np.log(n_nodes / GRID_SIZES[0])))
    first, last = np.arcsinh((ends + np.array([-room, room]) - shape.centre) / (shape.reach + room))
    steps = np.linspace(first, last, n_nodes)
    nodes = shape.centre + (shape.reach + room) * np.sinh(steps)
    log_weights = shape.log_density(nodes) + np.log(np.cosh(steps))
    log_weights -= np.log(np.exp(log_weights).sum())
    nodes.flags.writeable = log_weights.flags.writeable = False
    return nodes, log_weights


@cache
def effect_grid(n_nodes: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and weights for a testlet's effect, beside a trait's grid of this size.

    A testlet has few items, so its integrand is smooth. The two grids grow together, so that
    one check against the next size covers both.
    """
    size = min(math.ceil(n_nodes**0.75 / 2), _MOST_EFFECT_NODES)
    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    return nodes, weights / weights.sum()
