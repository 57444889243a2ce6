"""The ways in which an item can work differently in a class. An effect is (kind, class, item)."""

from typing import Any

import numpy as np

from asymdif._model.blocks import Block, Reference
from asymdif._model.parameters import Parameters


def _restated_shift(values: Parameters, new: Reference) -> Any:
    against = values.shift[..., new.order, :] - values.shift[..., new.order[:1], :]
    return against / np.exp(new.log_unit)[..., None]


# The bounds are the paper's.
SHIFT = Block(
    "shift", ("class", "item"), (-3, 3), "shift", restated=_restated_shift, absorbed_by="location"
)
