"""The parameter vector that the kernels work on, and the ways of restating it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asymdif._types import Floats

SHIFT_BOUND = 3.0
SLOPE_BOUND = 8.0
THRESHOLD_BOUND = 40.0
LOCATION_BOUND = 15.0
SCALE_BOUNDS = (0.05, 5.0)
LOGIT_BOUND = 14.0


@dataclass(frozen=True, eq=False)
class Parameters:
    """Views into one vector: P(correct) = F(slope * (theta - shift) - threshold).

    A threshold is slope * difficulty, which stays finite as a slope passes through zero.
    The vector may have leading axes, and may hold bounds or flags laid out like parameters.
    """

    vector: Any
    n_items: int
    n_classes: int

    @classmethod
    def zeros(cls, n_items: int, n_classes: int, dtype: type = float) -> "Parameters":
        return cls(np.zeros((2 + n_classes) * n_items + 3 * n_classes, dtype), n_items, n_classes)

    @classmethod
    def of(
        cls, *, difficulty: Any, slope: Any, shift: Any, location: Any, scale: Any, proportion: Any
    ) -> "Parameters":
        """From the quantities that the tables show; `shift` is classes by items."""
        made = cls.zeros(len(difficulty), len(proportion))
        made.threshold[:] = np.multiply(slope, difficulty)
        made.slope[:] = slope
        made.shift[:] = shift
        made.location[:] = location
        made.log_scale[:] = np.log(scale)
        made.logit[:] = np.log(proportion) - np.log(proportion[0])
        return made

    def holding(self, vector: Any) -> "Parameters":
        return Parameters(vector, self.n_items, self.n_classes)

    def copy(self) -> "Parameters":
        return self.holding(self.vector.copy())

    @property
    def threshold(self) -> Any:
        return self.vector[..., : self.n_items]

    @property
    def slope(self) -> Any:
        return self.vector[..., self.n_items : 2 * self.n_items]

    @property
    def shift(self) -> Any:
        flat = self.vector[..., 2 * self.n_items : -3 * self.n_classes]
        return flat.reshape(*flat.shape[:-1], self.n_classes, self.n_items)

    @property
    def location(self) -> Any:
        return self.vector[..., -3 * self.n_classes : -2 * self.n_classes]

    @property
    def log_scale(self) -> Any:
        return self.vector[..., -2 * self.n_classes : -self.n_classes]

    @property
    def logit(self) -> Any:
        return self.vector[..., -self.n_classes :]

    @property
    def difficulty(self) -> Any:
        return self.threshold / self.slope

    @property
    def scale(self) -> Any:
        return np.exp(self.log_scale)

    @property
    def proportion(self) -> Any:
        odds = np.exp(self.logit)
        return odds / odds.sum(axis=-1, keepdims=True)

    def predictor(self, latent_class: int, ability: Floats) -> Floats:
        """z for each ability (rows) and item (columns) in one class."""
        return self.slope * (ability[:, None] - self.shift[latent_class]) - self.threshold

    def reordered(self, order: Sequence[int], slopes: bool) -> "Parameters":
        """The same model with old class `order[k]` as class k, stated against the new class 0."""
        order, first = list(order), [order[0]]
        log_unit = self.log_scale[..., first] * slopes
        unit = np.exp(log_unit)
        shift, location = self.shift[..., order[0], :], self.location[..., first]
        new = self.copy()
        new.threshold[:] += self.slope * (shift - location)
        new.slope[:] *= unit
        new.shift[:] = (self.shift[..., order, :] - shift[..., None, :]) / unit[..., None]
        new.location[:] = (self.location[..., order] - location) / unit
        new.log_scale[:] = self.log_scale[..., order] - log_unit
        new.logit[:] = self.logit[..., order] - self.logit[..., first]
        return new

    def recentred(self, centres: Floats) -> "Parameters":
        """The same model with a constant taken from each class's location and all its shifts."""
        new = self.copy()
        new.shift[:] -= centres[:, None]
        new.location[:] -= centres
        return new
