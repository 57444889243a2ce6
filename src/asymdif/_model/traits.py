"""The standard distributions of ability within a class."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from asymdif._base.arrays import Floats


@dataclass(frozen=True)
class Trait:
    """A standard distribution of ability, and where its quadrature nodes belong."""

    title: str
    log_density: Callable[[Floats], Floats]
    draw: Callable[[np.random.Generator, int], Floats]
    mean: float
    sd: float
    # The range outside which the mass is about exp(-depth).
    span: Callable[[float], tuple[float, float]]
    # Nodes are closest at `centre`, and spread out beyond `reach` of it.
    centre: float
    reach: float
    skew: int = 0  # the side of a Gumbel's long tail

    def mirrored(self) -> "Trait":
        return Trait(
            f"reverse {self.title}",
            lambda rho: self.log_density(-rho),
            lambda random, n: -self.draw(random, n),
            -self.mean,
            self.sd,
            lambda depth: (-self.span(depth)[1], -self.span(depth)[0]),
            -self.centre,
            self.reach,
            -self.skew,
        )


_GUMBEL = Trait(
    "Gumbel",
    lambda rho: -rho - np.exp(-rho),
    lambda random, n: random.gumbel(size=n),
    float(np.euler_gamma),
    float(np.pi / np.sqrt(6)),
    lambda depth: (-np.log(depth + 2), depth),
    centre=0.3,
    reach=3.0,
    skew=1,
)
_NORMAL = Trait(
    "normal",
    lambda rho: -0.5 * rho**2 - 0.5 * np.log(2 * np.pi),
    lambda random, n: random.normal(size=n),
    0.0,
    1.0,
    lambda depth: (-np.sqrt(2 * depth), np.sqrt(2 * depth)),
    centre=0.0,
    reach=3.5,
)
TRAITS = {
    "gumbel": _GUMBEL,
    "reverse-gumbel": _GUMBEL.mirrored(),
    "normal": _NORMAL,
    # Its nodes and draws are the normal's, bent by `skewed`.
    "flexible": replace(_NORMAL, title="flexible (standardised lognormal)"),
}


def skewed(normal: Floats, shape: float) -> Floats:
    """A lognormal with mean 0 and sd 1, whose skewness is about 3 * shape. See ext/traits.pxi."""
    if abs(shape) < 1e-100:
        return normal
    return np.expm1(shape * (normal - shape / 2)) / np.copysign(np.sqrt(np.expm1(shape**2)), shape)
