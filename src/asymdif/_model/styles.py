"""Response styles: a class that uses the categories of every item differently."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from asymdif._model.blocks import Block, Reference
from asymdif._model.parameters import Parameters


def style_gaps(values: Parameters) -> Any:
    """Gaps by classes: what each class adds to every item's gap, or to its logarithm."""
    return values.optional("style_gap", (values.layout.n_gaps, values.n_classes))


def _restated_stretch(values: Parameters, new: Reference) -> Any:
    return new.differences(values["style_stretch"])


def _restated_log_gap(values: Parameters, new: Reference) -> Any:
    return new.differences(values["style_gap"])


def _restated_gap(values: Parameters, new: Reference) -> Any:
    ratio = np.exp(-values["style_stretch"][..., None, new.order[:1]])
    return _restated_log_gap(values, new) * ratio


_NOUN = "response style"
_GAP = Block("style_gap", ("gap", "class"), (-4, 4), _NOUN, held_in_reference=True)
# Beside a free scale, this draws the items' difficulties together along with their steps.
_STRETCH = Block(
    "style_stretch", ("class",), (-2, 2), _NOUN, held_in_reference=True, restated=_restated_stretch
)


@dataclass(frozen=True)
class Styles:
    """Only an audit asks for them, as a rival to DIF."""

    argument = True
    phrase = "response styles"

    def blocks(self, cumulative: bool) -> tuple[Block, ...]:
        return replace(_GAP, restated=_restated_log_gap if cumulative else _restated_gap), _STRETCH

    @property
    def without_steps(self) -> tuple[Block, ...]:
        """All that is left of a style in right-or-wrong items: how consistently a class answers."""
        return (_STRETCH,)

    def keeping(self, _: Sequence[int]) -> "Styles":
        return self
