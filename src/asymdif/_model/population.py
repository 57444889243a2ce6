"""Who takes the test: classes, their shares, and the distribution of ability in each."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._model.blocks import Block, Reference
from asymdif._model.parameters import Parameters, Quantity
from asymdif._model.quadrature import grid
from asymdif._model.traits import TRAITS, Trait, skewed

SCALE_BOUNDS = (0.05, 5.0)


def _against_reference(values: Any, new: Reference) -> Any:
    return values[..., new.order] - values[..., new.order[:1]]


def _restated_location(values: Parameters, new: Reference) -> Any:
    return _against_reference(values.location, new) / np.exp(new.log_unit)


def _restated_log_scale(values: Parameters, new: Reference) -> Any:
    return values.log_scale[..., new.order] - new.log_unit


def _restated_log_odds(values: Parameters, new: Reference) -> Any:
    return _against_reference(values.log_odds, new)


def _shape_by_class(values: Parameters) -> Any:
    return np.broadcast_to(values["trait_shape"][..., None], values.location.shape)


def _per_class(name: str, bounds: Any, noun: str, restated: Any) -> Block:
    return Block(name, ("class",), tuple(bounds), noun, held_in_reference=True, restated=restated)


# Class 0's scale is for `Structure` to free, since the search tries it both ways.
_IMPACT = (
    _per_class("location", (-15, 15), "location", _restated_location),
    _per_class("log_scale", np.log(SCALE_BOUNDS), "scale", _restated_log_scale),
)
_MEMBERSHIP = (_per_class("log_odds", (-14, 14), "proportion", _restated_log_odds),)
# Up to a skewness of 2.9 either way, where the Gumbel has 1.1.
_TRAIT_SHAPE = Block("trait_shape", (), (-0.7, 0.7), "shape of the trait")


@dataclass(frozen=True)
class Population:
    """In class k, ability is location[k] + scale[k] * rho, with rho from the standard trait."""

    trait: str

    @property
    def distribution(self) -> Trait:
        return TRAITS[self.trait]

    @property
    def has_shape(self) -> bool:
        return self.trait == "flexible"

    @property
    def blocks(self) -> tuple[Block, ...]:
        return (*_IMPACT, *_MEMBERSHIP, *[_TRAIT_SHAPE] * self.has_shape)

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        """The estimates in the table of classes."""
        trait = self.distribution
        return (
            Quantity("proportion", attrgetter("proportion"), "logit"),
            Quantity("location", attrgetter("location")),
            Quantity("scale", attrgetter("scale"), "log"),
            Quantity("mean", lambda values: values.location + trait.mean * values.scale),
            Quantity("sd", lambda values: trait.sd * values.scale, "log"),
            *[Quantity("trait_shape", _shape_by_class)] * self.has_shape,
        )

    def standard(self, values: Parameters, base: Floats) -> Floats:
        """The trait's value at each value of the `distribution` that it is made from."""
        return skewed(base, float(values["trait_shape"])) if self.has_shape else base

    def grid(self, values: Parameters, n_nodes: int) -> tuple[Floats, Floats]:
        """Abilities as classes by nodes, and the log of each node's weight within a class."""
        nodes, log_weights = grid(self.trait, n_nodes)
        return values.ability(self.standard(values, nodes)), log_weights

    def draw(self, values: Parameters, classes: Integers, random: np.random.Generator) -> Floats:
        standard = self.standard(values, self.distribution.draw(random, len(classes)))
        return values.location[classes] + values.scale[classes] * standard
