"""Each class's distribution of ability."""

import numpy as np

from asymdif._results.fit import Fit
from asymdif._types import Floats


def quantiles(fit: Fit, shares: Floats | list[float]) -> Floats:
    """Classes by shares."""
    trait, stated = fit._analysis.settings.family.distribution, fit._parameters
    edges = np.linspace(*trait.span(16), 4001)
    mass = np.cumsum(np.exp(trait.log_density((edges[1:] + edges[:-1]) / 2)))
    standard = np.interp(shares, mass / mass[-1], edges[1:])
    return stated.location[:, None] + stated.scale[:, None] * standard


def ability_range(fit: Fit, tail: float) -> tuple[float, float]:
    """The range that leaves out at most `tail` of any class at either end."""
    ends = quantiles(fit, [tail, 1 - tail])
    return float(ends.min()), float(ends.max())


def density(fit: Fit, latent_class: int) -> tuple[Floats, Floats]:
    """Abilities and their density, on a grid of the class's own, however narrow it is."""
    trait, stated = fit._analysis.settings.family.distribution, fit._parameters
    standard, scale = np.linspace(*trait.span(9), 240), stated.scale[latent_class]
    ability = stated.location[latent_class] + scale * standard
    return ability, np.exp(trait.log_density(standard)) / scale
