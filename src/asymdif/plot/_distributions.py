"""Each class's distribution of ability."""

import numpy as np

from asymdif._base.arrays import Floats
from asymdif._results.fitted import FittedModel


def quantiles(fit: FittedModel, shares: Floats | list[float]) -> Floats:
    """Classes by shares."""
    trait, stated = fit.family.population.distribution, fit.parameters
    edges = np.linspace(*trait.span(16), 4001)
    mass = np.cumsum(np.exp(trait.log_density((edges[1:] + edges[:-1]) / 2)))
    standard = np.interp(shares, mass / mass[-1], edges[1:])
    return stated.ability(standard)


def ability_range(fit: FittedModel, tail: float) -> tuple[float, float]:
    """The range that leaves out at most `tail` of any class at either end."""
    ends = quantiles(fit, [tail, 1 - tail])
    return float(ends.min()), float(ends.max())


def density(fit: FittedModel, latent_class: int) -> tuple[Floats, Floats]:
    """Abilities and their density, on a grid of the class's own, however narrow it is."""
    trait, stated = fit.family.population.distribution, fit.parameters
    standard, scale = np.linspace(*trait.span(9), 240), stated.scale[latent_class]
    ability = stated.location[latent_class] + scale * standard
    return ability, np.exp(trait.log_density(standard)) / scale
