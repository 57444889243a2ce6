"""The ways in which an item can work differently in a class. An effect is (kind, class, item)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asymdif._base.arguments import one_of
from asymdif._model.blocks import Block, Reference
from asymdif._model.parameters import Parameters

DIF_TYPES = ("shift", "both")


def _against_reference(effects: Any, new: Reference) -> Any:
    return effects[..., new.order, :] - effects[..., new.order[:1], :]


def _restated_shift(values: Parameters, new: Reference) -> Any:
    return _against_reference(values.shift, new) / np.exp(new.log_unit)[..., None]


def _restated_stretch(values: Parameters, new: Reference) -> Any:
    return _against_reference(values["stretch"], new)


# The bounds are the paper's.
SHIFT = Block(
    "shift", ("class", "item"), (-3, 3), "shift", restated=_restated_shift, absorbed_by="location"
)
# The curves are drawn out along ability by exp(stretch), so the slope's ratio runs from 0.1 to 10.
_STRETCH = Block(
    "stretch",
    ("class", "item"),
    (-2.3, 2.3),
    "slope ratio",
    restated=_restated_stretch,
    absorbed_by="log_scale",
)


@dataclass(frozen=True)
class SlopeEffects:
    """A class may also differ in an item's slope, with its thresholds staying where they are."""

    argument = "both"
    phrase = "DIF allowed in slopes"
    blocks = (_STRETCH,)

    @classmethod
    def checked(cls, dif_type: Any) -> "SlopeEffects | None":
        return cls() if one_of(dif_type, "dif_type", DIF_TYPES) == cls.argument else None

    def keeping(self, _: Sequence[int]) -> "SlopeEffects":
        return self
