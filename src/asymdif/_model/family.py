"""Links and trait distributions. The links' formulas are compiled, in ext/links.pxi."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from asymdif import _kernels
from asymdif._arguments import flag, one_of
from asymdif._types import Floats


@dataclass(frozen=True)
class Trait:
    """A standard distribution of ability, and where its quadrature nodes belong."""

    log_density: Callable[[Floats], Floats]
    draw: Callable[[np.random.Generator, int], Floats]
    mean: float
    sd: float
    # The range outside which the mass is about exp(-depth).
    span: Callable[[float], tuple[float, float]]
    # Nodes are closest at `centre`, and spread out beyond `reach` of it.
    centre: float
    reach: float

    def mirrored(self) -> "Trait":
        return Trait(
            lambda rho: self.log_density(-rho),
            lambda random, n: -self.draw(random, n),
            -self.mean,
            self.sd,
            lambda depth: (-self.span(depth)[1], -self.span(depth)[0]),
            -self.centre,
            self.reach,
        )


_GUMBEL = Trait(
    lambda rho: -rho - np.exp(-rho),
    lambda random, n: random.gumbel(size=n),
    float(np.euler_gamma),
    float(np.pi / np.sqrt(6)),
    lambda depth: (-np.log(depth + 2), depth),
    centre=0.3,
    reach=3.0,
)
_NORMAL = Trait(
    lambda rho: -0.5 * rho**2 - 0.5 * np.log(2 * np.pi),
    lambda random, n: random.normal(size=n),
    0.0,
    1.0,
    lambda depth: (-np.sqrt(2 * depth), np.sqrt(2 * depth)),
    centre=0.0,
    reach=3.5,
)
TRAITS = {"gumbel": _GUMBEL, "reverse-gumbel": _GUMBEL.mirrored(), "normal": _NORMAL}
PARTNER_TRAITS = {"cll": "gumbel", "nll": "reverse-gumbel", "logit": "normal", "probit": "normal"}


@dataclass(frozen=True)
class Family:
    link: str = "cll"
    trait: str = "gumbel"
    slopes: bool = False

    @classmethod
    def checked(cls, link: Any, trait: Any, slopes: Any) -> "Family":
        link = one_of(link, "link", PARTNER_TRAITS)
        trait = PARTNER_TRAITS[link] if trait is None else one_of(trait, "trait", TRAITS)
        return cls(link, trait, flag(slopes, "slopes"))

    @property
    def distribution(self) -> Trait:
        return TRAITS[self.trait]

    def probability(self, z: Any) -> Floats:
        """F(z), for an array of any shape."""
        z = np.asarray(z, float)
        return _kernels.link_probability(self.link, z.ravel()).reshape(z.shape)
