"""Item models for ordered answers. ext/steps.pxi is their compiled twin.

Step s leads from answer s to s + 1, and has the predictor z - offset[s]. An item's offsets are a
gap apart and average zero, so its difficulty is the mean of its thresholds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from asymdif._base.arguments import one_of
from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._model.blocks import Block, Reference
from asymdif._model.items import BinaryItems
from asymdif._model.parameters import Parameters, Quantity
from asymdif._model.styles import Styles, style_gaps

ITEM_TYPES = ("binary", "graded", "partial-credit")
_LEAST_FIRST_GAP = 0.05


def _styled(values: Parameters, name: str, new: Reference) -> tuple[Any, Any]:
    """The new reference class's gaps, and its flattening."""
    k = new.order[0]
    return values[name] + style_gaps(values)[..., [k]], values.flattening[..., [k], :]


def _restated_log_gap(values: Parameters, new: Reference) -> Any:
    log_gap, flattening = _styled(values, "log_gap", new)
    return log_gap - flattening


def _restated_gap(values: Parameters, new: Reference) -> Any:
    gap, flattening = _styled(values, "gap", new)
    return gap * np.exp(-flattening)


# As a logarithm, a graded item's gap keeps its thresholds in order wherever the search goes.
_NOUN = "gap between thresholds"
_LOG_GAP = Block("log_gap", ("gap", "item"), (-7, 3.5), _NOUN, restated=_restated_log_gap)
_GAP = Block("gap", ("gap", "item"), (-30, 30), _NOUN, restated=_restated_gap)


@dataclass(frozen=True)
class Steps:
    """The kind of ordered items, and the number of categories less one in each."""

    kind: str
    n_steps: tuple[int, ...]

    @classmethod
    def checked(cls, item_type: Any, n_steps: Sequence[int]) -> "Steps | None":
        kind = one_of(item_type, "item_type", ITEM_TYPES)
        return None if kind == "binary" else cls(kind, tuple(map(int, n_steps)))

    @property
    def argument(self) -> str:
        return self.kind

    @property
    def phrase(self) -> str:
        return f"{self.kind} items"

    @property
    def is_cumulative(self) -> bool:
        return self.kind == "graded"

    @property
    def gap(self) -> Block:
        return _LOG_GAP if self.is_cumulative else _GAP

    @property
    def exists(self) -> Flags:
        """Steps by items."""
        return np.arange(max(self.n_steps))[:, None] < self.n_steps

    def keeping(self, items: Sequence[int]) -> "Steps":
        return replace(self, n_steps=tuple(self.n_steps[j] for j in items))

    def offsets(self, values: Parameters) -> Any:
        """Classes by steps by items, on the scale of z."""
        exists, shape = self.exists, (values.layout.n_gaps, values.n_items)
        gaps = values.optional(self.gap.name, shape)[..., None, :, :]
        gaps = gaps + style_gaps(values).swapaxes(-1, -2)[..., None]
        gaps = np.exp(gaps) if self.is_cumulative else gaps
        gaps = gaps * np.exp(-values.flattening)[..., None, :]
        first = np.zeros((*gaps.shape[:-2], 1, values.n_items))
        offsets = np.concatenate([first, gaps], axis=-2).cumsum(axis=-2)
        return offsets - (offsets * exists).sum(axis=-2, keepdims=True) / self.n_steps

    def thresholds(self, values: Parameters) -> Any:
        """Steps by items, on the scale of ability in class 0; NaN past an item's last."""
        steps = values.threshold[..., None, :] + self.offsets(values)[..., 0, :, :]
        return np.where(self.exists, steps / values.slope[..., None, :], np.nan)

    def blocks_for(self, on_predictor: Floats) -> dict[str, Floats]:
        """From slope * threshold, as steps by items. Values past an item's last are ignored."""
        exists = self.exists
        on_predictor = np.where(exists, on_predictor, 0.0)
        blocks = {"threshold": on_predictor.sum(axis=0) / self.n_steps}
        if len(exists) > 1:
            gaps = np.where(exists[1:], np.diff(on_predictor, axis=0), float(self.is_cumulative))
            blocks[self.gap.name] = np.log(gaps) if self.is_cumulative else gaps
        return blocks

    def set_thresholds(self, values: Parameters, on_predictor: Floats) -> None:
        for name, block in self.blocks_for(on_predictor).items():
            values[name][:] = block


@dataclass(frozen=True)
class OrderedItems(BinaryItems):
    """Graded: P(answer > s) = F(z - offset[s]). Partial credit: that is the chance of s + 1
    among s and s + 1. An item with two categories is a right-or-wrong one in both."""

    steps: Steps
    styles: Styles | None

    @property
    def blocks(self) -> tuple[Block, ...]:
        if max(self.steps.n_steps) == 1:
            return super().blocks
        styles = self.styles.blocks(self.steps.is_cumulative) if self.styles else ()
        return (*super().blocks, self.steps.gap, *styles)

    @property
    def step_quantities(self) -> tuple[Quantity, ...]:
        return (Quantity("threshold", self.steps.thresholds),)

    def _above(self, values: Parameters, classes: Any, z: Floats) -> Floats:
        """P(answer > s), with the steps on a new axis before the items."""
        steps, exists = z[..., None, :] - self.steps.offsets(values)[classes], self.steps.exists
        if self.steps.is_cumulative or len(exists) == 1:
            return self._link(values, steps) * exists
        logits = np.where(exists, steps.cumsum(axis=-2), -np.inf)
        peak = np.maximum(logits.max(axis=-2, keepdims=True), 0)
        above = np.flip(np.flip(np.exp(logits - peak), -2).cumsum(axis=-2), -2)
        above /= above[..., :1, :] + np.exp(-peak)
        return above + self.floors(values) * (1 - above) * exists if self.guessing else above

    def expected_score(self, values: Parameters, classes: Any, z: Floats) -> Floats:
        return self._above(values, classes, z).sum(axis=-2)

    def chances(self, values: Parameters, classes: Any, z: Floats) -> Floats:
        return -np.diff(self._above(values, classes, z), axis=-2, prepend=1.0, append=0.0)

    def draw(
        self, values: Parameters, classes: Any, z: Floats, random: np.random.Generator
    ) -> Integers:
        luck = random.random(z.shape)[..., None, :]
        return (luck < self._above(values, classes, z)).sum(axis=-2, dtype=np.int8)

    def start(
        self, values: Parameters, mean_ability: float, answered: Floats, passed: Floats
    ) -> None:
        """`passed` is the weight of the answers above each step, up to the highest given."""
        unseen = len(self.steps.exists) - len(passed)
        passed = np.pad(passed, ((0, unseen), (0, 0)))
        steps = self._thresholds_for(values, mean_ability, answered, passed)
        self.steps.set_thresholds(values, steps + _LEAST_FIRST_GAP * np.arange(len(steps))[:, None])
