"""Named blocks of parameters, and the one layout that says where each lies in a vector."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from asymdif._base.arrays import Flags, Floats, Integers

# Axes along which one cell can depend on several values.
_LEADING = ("gap", "membership covariate", "ability covariate")


class Reference(NamedTuple):
    """A change of the reference class: old class `order[k]` becomes class k."""

    order: list[int]
    log_unit: Any  # of the new scale of ability, in the old one

    def differences(self, by_class: Any) -> Any:
        """Values with classes on the last axis, in the new order and less the new reference's."""
        return by_class[..., self.order] - by_class[..., self.order[:1]]


@dataclass(frozen=True)
class Block:
    """All that the rest of the package needs to know of one kind of parameter."""

    name: str  # by which the kernels and saved fits find it
    axes: tuple[str, ...]  # "class" and "item", either or none, after one of _LEADING; or "testlet"
    bounds: tuple[float, float]
    noun: str  # what a warning calls one of its values
    start: float | tuple[float, ...] = 0.0
    held: bool = False  # stays at its start
    held_in_reference: bool = False  # stays at its start in class 0
    prior_sd: float = math.inf  # of a normal prior around zero, in every fit
    counted: bool = True  # by BIC
    binary_only: bool = False  # stays at its start for an item with more than two categories
    # Its values against another reference class, given all the parameters. None: unchanged.
    restated: Callable[[Any, Reference], Any] | None = None
    # For a block of effects: the block that can take over what a class's items have in common.
    absorbed_by: str | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """Blocks end to end. Those of effects stand together, and form a row per kind and class."""

    blocks: tuple[Block, ...]
    n_items: int
    n_classes: int
    testlet_of: tuple[int, ...] = ()  # per item, with -1 for none; empty without testlets
    n_steps: tuple[int, ...] = ()  # per item: its categories less one; empty if all have two
    regression: Any = None  # the `Regression`, if there are covariates
    # By block, values that an item bank holds, with NaN for the free ones. They set the scale.
    pins: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def n_covariates(self) -> tuple[int, int]:
        """Of membership, and of ability."""
        return (
            (self.regression.n_membership, self.regression.n_ability) if self.regression else (0, 0)
        )

    @cached_property
    def n_gaps(self) -> int:
        """Between the steps of the widest item. Narrower items leave their last ones unused."""
        return max(self.n_steps, default=1) - 1

    def shape(self, block: Block) -> tuple[int, ...]:
        return tuple(self._lengths[axis] for axis in block.axes)

    @cached_property
    def _lengths(self) -> dict[str, int]:
        n_testlets = 1 + max(self.testlet_of, default=-1)
        lengths = {"class": self.n_classes, "item": self.n_items, "testlet": n_testlets}
        return lengths | dict(zip(_LEADING, (self.n_gaps, *self.n_covariates), strict=True))

    def in_use(self, block: Block) -> Flags:
        used = np.ones(self.shape(block), bool)
        if block.axes == ("gap", "item"):
            used &= np.arange(1, self.n_gaps + 1)[:, None] < self.n_steps
        elif block.binary_only and self.n_steps:
            used &= np.equal(self.n_steps, 1)
        return used

    def slices(self, block: Block) -> list[Any]:
        """Indices that cut a block into parts, in each of which a cell depends on one value."""
        if not set(block.axes) & set(_LEADING):
            return [...]
        rest = [slice(None)] * (len(block.axes) - 1)
        return [(..., first, *rest) for first in range(self.shape(block)[0])]

    @cached_property
    def places(self) -> dict[str, tuple[slice, tuple[int, ...]]]:
        """Each block's part of the vector, and its shape."""
        places, first = {}, 0
        for block in self.blocks:
            shape = self.shape(block)
            places[block.name] = slice(first, first + math.prod(shape)), shape
            first += math.prod(shape)
        return places

    @cached_property
    def starts(self) -> dict[str, int]:
        return {name: part.start for name, (part, _) in self.places.items()}

    @cached_property
    def size(self) -> int:
        return max(part.stop for part, _ in self.places.values())

    def view(self, vector: Any, name: str) -> Any:
        part, shape = self.places[name]
        flat = vector[..., part]
        return flat if len(shape) == 1 else flat.reshape(flat.shape[:-1] + shape)

    def indices(self, name: str) -> Integers:
        return self.view(np.arange(self.size), name)

    def by_cell(self, block: Block, values: Any) -> Any:
        """A slice of a block with axes for class and item, to broadcast against each other."""
        if "testlet" in block.axes:
            return values[..., None, self.testlet_of]
        leading = values.shape[: values.ndim - len(set(block.axes) - set(_LEADING))]
        n_classes = self.n_classes if "class" in block.axes else 1
        return values.reshape(*leading, n_classes, self.n_items if "item" in block.axes else 1)

    @cached_property
    def frees_unit(self) -> bool:
        """Whether slopes are estimated, so that class 0's scale is only a convention."""
        free = any(block.name == "slope" and not block.held for block in self.blocks)
        return free and not self.pins

    @cached_property
    def bends_slopes(self) -> bool:
        """Whether a class can have other slopes than class 0."""
        return "stretch" in self.places or "style_stretch" in self.places

    @cached_property
    def effect_blocks(self) -> tuple[Block, ...]:
        return tuple(block for block in self.blocks if block.absorbed_by)

    @cached_property
    def effect_part(self) -> slice:
        first = self.starts[self.effect_blocks[0].name]
        return slice(first, first + len(self.focal_rows) * self.n_items)

    @cached_property
    def focal_rows(self) -> Flags:
        """Which rows of effects belong to other classes than the reference."""
        return np.tile(np.arange(self.n_classes) > 0, len(self.effect_blocks))

    def effect_rows(self, classes: Sequence[int]) -> Integers:
        """The rows of effects for these classes, kind by kind."""
        kinds = np.arange(len(self.effect_blocks))
        return np.add.outer(self.n_classes * kinds, classes).ravel()

    @cached_property
    def start(self) -> Floats:
        start = self._spread([block.start for block in self.blocks])
        return np.where(np.isnan(self._pinned), start, self._pinned)

    @cached_property
    def _pinned(self) -> Floats:
        return self._spread([self.pins.get(block.name, np.nan) for block in self.blocks])

    @cached_property
    def prior_precision(self) -> Floats:
        return self._spread([block.prior_sd**-2 for block in self.blocks])

    def _spread(self, by_block: Sequence[Any]) -> Floats:
        vector = np.empty(self.size)
        for block, values in zip(self.blocks, by_block, strict=True):
            self.view(vector, block.name)[...] = values
        return vector

    @cached_property
    def bounds(self) -> Floats:
        """Lower and upper bounds, with every effect held at zero. Equal bounds hold a value."""
        both = np.stack([self.start, self.start])
        for block in self.blocks:
            if not (block.held or block.absorbed_by):
                free = self.in_use(block)
                if block.held_in_reference and not (self.pins and block.name == "location"):
                    free[..., 0] = False
                for side, bound in zip(both, block.bounds, strict=True):
                    np.copyto(self.view(side, block.name), bound, where=free)
        return np.where(np.isnan(self._pinned), both, self._pinned)

    @cached_property
    def effect_bounds(self) -> Floats:
        """The lower and upper bound in each row of effects."""
        bounds = np.array([block.bounds for block in self.effect_blocks]).T
        return np.repeat(bounds, self.n_classes, axis=1)[..., None]

    @cached_property
    def n_free(self) -> int:
        """The parameters that BIC counts, apart from effects."""
        free = self.bounds[0] < self.bounds[1]
        return sum(int(self.view(free, block.name).sum()) for block in self.blocks if block.counted)
