"""Who takes the test: classes, their shares, and the distribution of ability in each."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from asymdif._base.arrays import Floats, Integers
from asymdif._model.blocks import Block, Reference
from asymdif._model.parameters import Parameters, Quantity
from asymdif._model.quadrature import grid
from asymdif._model.regression import Regression
from asymdif._model.traits import TRAITS, Trait, skewed

SCALE_BOUNDS = (0.05, 5.0)
_OFFSET_NODES = 5


def _restated_location(values: Parameters, new: Reference) -> Any:
    return (values.location[..., new.order] - values.origin(new.order[0])) / np.exp(new.log_unit)


def _restated_log_scale(values: Parameters, new: Reference) -> Any:
    return values.log_scale[..., new.order] - new.log_unit


def _restated_log_odds(values: Parameters, new: Reference) -> Any:
    return new.differences(values.log_odds)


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
    """In class k, ability is location[k] + scale[k] * rho, with rho from the standard trait.

    Any covariates of ability add to that, and are centred on the whole sample's means.
    """

    trait: str
    regression: Regression | None = None

    @property
    def has_offsets(self) -> bool:
        return self.regression is not None and self.regression.n_ability > 0

    @property
    def distribution(self) -> Trait:
        return TRAITS[self.trait]

    @property
    def has_shape(self) -> bool:
        return self.trait == "flexible"

    @property
    def blocks(self) -> tuple[Block, ...]:
        coefficients = self.regression.blocks if self.regression else ()
        return (*_IMPACT, *_MEMBERSHIP, *[_TRAIT_SHAPE] * self.has_shape, *coefficients)

    @property
    def coefficients(self) -> tuple[Quantity, ...]:
        """The estimates in the table of effects."""
        if not (regression := self.regression):
            return ()
        membership = Quantity("membership", regression.membership_effects)
        ability = Quantity("ability", regression.ability_effects)
        return (membership,) * (regression.n_membership > 0) + (ability,) * self.has_offsets

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        """The estimates in the table of classes."""
        trait, predicted = self.distribution, bool(self.regression and self.regression.n_membership)
        return (
            Quantity("proportion", attrgetter("proportion"), "logit"),
            Quantity("location", attrgetter("location")),
            Quantity("scale", attrgetter("scale"), "log"),
            Quantity("mean", lambda values: values.location + trait.mean * values.scale),
            Quantity("sd", lambda values: trait.sd * values.scale, "log"),
            *[Quantity("trait_shape", _shape_by_class)] * self.has_shape,
            *[Quantity("log_odds", attrgetter("log_odds"))] * predicted,
        )

    def standard(self, values: Parameters, base: Floats) -> Floats:
        """The trait's value at each value of the `distribution` that it is made from."""
        return skewed(base, float(values["trait_shape"])) if self.has_shape else base

    def grid(self, values: Parameters, n_nodes: int) -> tuple[Floats, Floats]:
        """Abilities as classes by nodes, and the log of each node's weight within a class.

        The covariates' part of ability is taken as normal, with its moments in each class.
        """
        nodes, log_weights = grid(self.trait, n_nodes)
        ability = values.ability(self.standard(values, nodes))
        if not (self.regression and self.has_offsets):
            return ability, log_weights
        mean, sd = self.regression.offset_moments(values)
        offsets, weights = np.polynomial.hermite_e.hermegauss(_OFFSET_NODES)
        ability = ability[..., None] + (mean[:, None] + sd[:, None] * offsets)[:, None]
        log_weights = log_weights[:, None] + np.log(weights / weights.sum())
        return ability.reshape(values.n_classes, -1), log_weights.ravel()

    def pooled(self, values: Parameters) -> Parameters:
        """With locations and scales that take in the covariates' part of ability."""
        if not (self.regression and self.has_offsets):
            return values
        (mean, sd), trait, new = (
            self.regression.offset_moments(values),
            self.distribution,
            values.copy(),
        )
        new.log_scale[:] = np.log(np.hypot(values.scale, sd / trait.sd))
        new.location[:] += mean + trait.mean * (values.scale - new.scale)
        return new

    def nodes(self, values: Parameters, n_nodes: int) -> Floats:
        """Classes by nodes: the abilities on which `log_prior` is given."""
        return values.ability(self.standard(values, grid(self.trait, n_nodes, self.has_offsets)[0]))

    def log_prior(self, values: Parameters, n_nodes: int, covariates: Floats | None) -> Floats:
        """Classes by nodes by rows; without covariates, one row for everybody."""
        (nodes, log_weights), regression = (
            grid(self.trait, n_nodes, self.has_offsets),
            self.regression,
        )
        if regression is None:
            return (np.log(values.proportion)[:, None] + log_weights)[..., None]
        if covariates is None:
            by_row = np.exp(self.log_prior(values, n_nodes, regression.rows))
            return np.log(np.maximum(by_row @ regression.weights, 1e-300))[..., None]
        log_prior = np.log(regression.shares(values, covariates)).T[:, None] + log_weights[:, None]
        if self.has_offsets:
            density, rho = self.distribution.log_density, nodes[:, None]
            moved = regression.offsets(values, covariates) / values.scale[:, None, None]
            log_prior += density((rho - moved).clip(-500, 500)) - density(rho)
        return log_prior

    def draw(
        self,
        values: Parameters,
        classes: Integers,
        random: np.random.Generator,
        covariates: Floats | None = None,
    ) -> Floats:
        standard = self.standard(values, self.distribution.draw(random, len(classes)))
        ability = values.location[classes] + values.scale[classes] * standard
        if self.regression and covariates is not None:
            ability += self.regression.offsets(values, covariates)
        return ability

    def draw_classes(
        self,
        values: Parameters,
        n_rows: int,
        random: np.random.Generator,
        covariates: Floats | None,
    ) -> Integers:
        if self.regression is None or covariates is None:
            return random.choice(values.n_classes, n_rows, p=values.proportion)
        below = self.regression.shares(values, covariates).cumsum(axis=1)[:, :-1]
        return (random.random((n_rows, 1)) > below).sum(axis=1)
