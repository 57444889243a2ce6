"""The parameter vector that the kernels work on, and the ways of restating it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asymdif._base.arrays import Floats
from asymdif._model.blocks import Block, Layout, Reference


def _block(name: str) -> Any:
    return property(lambda self: self.layout.view(self.vector, name))


@dataclass(frozen=True, eq=False)
class Parameters:
    """Views into one vector, by the names of its blocks.

    The vector may have leading axes, and may hold bounds or flags laid out like parameters.
    """

    vector: Any
    layout: Layout

    threshold, slope, shift = map(_block, ("threshold", "slope", "shift"))
    location, log_scale, log_odds = map(_block, ("location", "log_scale", "log_odds"))

    @classmethod
    def zeros(cls, layout: Layout) -> "Parameters":
        return cls(np.zeros(layout.size), layout)

    @classmethod
    def at_start(cls, layout: Layout) -> "Parameters":
        return cls(layout.start.copy(), layout)

    def __getitem__(self, name: str) -> Any:
        return self.layout.view(self.vector, name)

    def with_vector(self, vector: Any) -> "Parameters":
        return Parameters(vector, self.layout)

    def copy(self) -> "Parameters":
        return self.with_vector(self.vector.copy())

    def optional(self, name: str, shape: tuple[int, ...]) -> Any:
        """A block, or zeros of its shape where the model lacks it."""
        return self[name] if name in self.layout.places else np.zeros(shape)

    def moved(self, block: Block, part: Any, step: float) -> "Parameters":
        new = self.copy()
        new[block.name][part] += step
        return new

    def carried_to(self, layout: Layout) -> "Parameters":
        """A start for another model: its own, but for the free blocks that the two share."""
        start = Parameters.at_start(layout)
        for block in layout.blocks:
            shape = self.layout.places.get(block.name, (None, None))[1]
            if not block.held and shape == layout.shape(block):
                start[block.name][...] = self[block.name]
        return start

    @property
    def n_items(self) -> int:
        return self.layout.n_items

    @property
    def n_classes(self) -> int:
        return self.layout.n_classes

    @property
    def effects(self) -> Any:
        """A row per kind of effect and class, and a column per item."""
        flat = self.vector[..., self.layout.effect_part]
        return flat.reshape(*flat.shape[:-1], len(self.layout.focal_rows), self.n_items)

    @property
    def affected(self) -> Any:
        """Classes by items: where there is an effect of any kind."""
        return self.effects.reshape(-1, self.n_classes, self.n_items).any(axis=0)

    @property
    def difficulty(self) -> Any:
        return self.threshold / self.slope

    @property
    def flattening(self) -> Any:
        """Classes by items: minus the log of the slope's ratio to class 0's."""
        own = self.optional("stretch", self.shift.shape)
        return own + self.optional("style_stretch", (self.n_classes,))[..., None]

    @property
    def scale(self) -> Any:
        return np.exp(self.log_scale)

    @property
    def proportion(self) -> Any:
        if self.layout.n_covariates[0]:
            regression = self.layout.regression
            return regression.weights @ regression.shares(self, regression.rows)
        odds = np.exp(self.log_odds)
        return odds / odds.sum(axis=-1, keepdims=True)

    @property
    def log_prior(self) -> float:
        """Of the blocks that have a prior, up to a constant."""
        return -0.5 * float(self.layout.prior_precision @ self.vector**2)

    def ability(self, standard: Floats) -> Floats:
        """Classes by values of the standard trait."""
        return self.location[:, None] + self.scale[:, None] * standard

    def predictor(self, classes: Any, ability: Floats) -> Floats:
        """The link's argument z, with items on a new last axis."""
        z = self.slope * (ability[..., None] - self.shift[classes]) - self.threshold
        return z * np.exp(-self.flattening)[classes] if self.layout.bends_slopes else z

    def reordered(self, order: Sequence[int]) -> "Parameters":
        """The same model with old class `order[k]` as class k, stated against the new class 0."""
        return self._restated(Reference(list(order), self.log_unit(order[0])))

    def in_unit(self, unit: float) -> "Parameters":
        """The same model with ability measured in this unit."""
        return self._restated(Reference(list(range(self.n_classes)), np.log([unit])))

    def _restated(self, reference: Reference) -> "Parameters":
        new = self.copy()
        for block in self.layout.blocks:
            if block.restated is not None:
                new[block.name][...] = block.restated(self, reference)
        return new

    def origin(self, reference: int) -> Any:
        """The origin of ability, if that class became the reference."""
        return self.location[..., [reference]] * (not self.layout.pins)

    def log_unit(self, reference: int) -> Any:
        """The log of the unit of ability, if that class became the reference."""
        return self.log_scale[..., [reference]] * self.layout.frees_unit

    def recentred(self, centres: Floats) -> "Parameters":
        """With a constant taken from each row of effects, and given to its class.

        For shifts that is the same model. For stretches it keeps only each curve's steepness.
        """
        new = self.copy()
        new.effects[:] -= centres[:, None]
        by_kind = centres.reshape(-1, self.n_classes)
        for block, moved in zip(self.layout.effect_blocks, by_kind, strict=True):
            new[str(block.absorbed_by)][:] -= moved
        return new


@dataclass(frozen=True)
class Quantity:
    """A number that the tables report, with a standard error and an interval."""

    name: str
    value: Callable[[Parameters], Any]  # must take complex vectors with leading axes
    scale: str = "linear"  # or "log" or "logit": where its interval is symmetric
