"""Item models for ordered answers. ext/loops_steps.h is their compiled twin.

Step s leads from answer s to s + 1, and has the predictor z - offset[s]. An item's offsets are a
gap apart and average zero, so its difficulty is the mean of its thresholds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from asymdif._base.arguments import one_of
from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._model.blocks import Block, Index, Part, Quantity, Reference
from asymdif._model.items import BinaryItems
from asymdif._model.parameters import Parameters
from asymdif._model.terms import FIRST_GAP, Cells

ITEM_TYPES = ("binary", "graded", "partial-credit")
_LEAST_FIRST_GAP = 0.05


def _styled(values: Parameters, name: str, new: Reference) -> tuple[Any, Any]:
    """The new reference class's gaps, and its flattening."""
    k, style = new.order[0], values.optional("style_gap", (1, values.n_classes))
    return values[name] + style[..., [k]], values.flattening[..., [k], :]


def _restated_log_gap(values: Parameters, new: Reference) -> Any:
    log_gap, flattening = _styled(values, "log_gap", new)
    return log_gap - flattening


def _restated_gap(values: Parameters, new: Reference) -> Any:
    gap, flattening = _styled(values, "gap", new)
    return gap * np.exp(-flattening)


def _restated_style(values: Parameters, new: Reference) -> Any:
    own = new.differences(values["style_gap"])
    if "log_gap" in values.layout.places:
        return own
    return own * np.exp(-values["style_stretch"][..., None, new.order[:1]])


@dataclass(frozen=True)
class Steps(Part):
    """The kind of ordered items, and the number of categories less one in each."""

    kind: str
    n_steps: tuple[int, ...]
    # By item and score, the points that results are stated in. The likelihood does not use them.
    marks: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def checked(cls, item_type: Any, n_steps: Sequence[int], marks: Any = ()) -> "Steps | None":
        kind = one_of(item_type, "item_type", ITEM_TYPES)
        return None if kind == "binary" else cls(kind, tuple(map(int, n_steps)), marks)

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
        """Narrower items leave their last gaps unused."""
        axes, used = (Index("gap", range(len(self.exists) - 1)), "item"), self.exists[1:]
        gap = Block("gap", axes, (-30, 30), "gap between thresholds", free=used)
        if not self.is_cumulative:
            return replace(gap, restated=_restated_gap)
        # As a logarithm, a graded item's gap keeps its thresholds in order wherever a search goes.
        return replace(gap, name="log_gap", bounds=(-7, 3.5), restated=_restated_log_gap)

    @property
    def exists(self) -> Flags:
        """Steps by items."""
        return np.arange(max(self.n_steps))[:, None] < self.n_steps

    def keeping(self, items: Sequence[int]) -> "Steps":
        marks = self.marks and tuple(self.marks[j] for j in items)
        return replace(self, n_steps=tuple(self.n_steps[j] for j in items), marks=marks)

    @property
    def points(self) -> Floats:
        """Scores by items. Past an item's last score, its highest is repeated."""
        marks = self.marks or [range(n + 1) for n in self.n_steps]
        return np.array(
            [np.take(own, range(max(self.n_steps) + 1), mode="clip") for own in marks]
        ).T

    def offsets(self, values: Parameters) -> Any:
        """Classes by steps by items, on the scale of z."""
        exists, first = self.exists, np.zeros(values.shift.shape)
        gaps = (values.coordinate(FIRST_GAP + gap) for gap in range(len(exists) - 1))
        offsets = np.stack([first, *gaps], axis=-2).cumsum(axis=-2)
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
    has_styles: bool  # by which each class adds to every item's gap, or to its logarithm

    @property
    def is_cumulative(self) -> bool:  # type: ignore[override]
        return self.steps.is_cumulative

    @property
    def blocks(self) -> tuple[Block, ...]:
        if max(self.steps.n_steps) == 1:
            return super().blocks
        gap = self.steps.gap
        style = Block("style_gap", (gap.axes[0], "class"), (-4, 4), "response style")
        style = replace(style, held_in_reference=True, restated=_restated_style)
        return (*super().blocks, gap, *[style] * self.has_styles)

    def enter(self, cells: Cells) -> None:
        super().enter(cells)
        for number, used in enumerate(self.steps.exists[1:]):
            gap = cells.block(self.steps.gap.name, number)
            if self.has_styles:
                gap += cells.block("style_gap", number)
            cells.gaps[FIRST_GAP + number] = (gap.exp() if self.is_cumulative else gap) * used

    @property
    def step_quantities(self) -> tuple[Quantity, ...]:
        return (Quantity("threshold", self.steps.thresholds),)

    @cached_property
    def information(self) -> Any:
        n_steps = np.array(self.steps.n_steps)
        more = 1.6 - 0.6 / n_steps if self.is_cumulative else n_steps
        return BinaryItems(self.link, self.slopes, ()).information * more

    def _above(self, values: Parameters, classes: Any, z: Floats) -> Floats:
        """P(answer > s), with the steps on a new axis before the items."""
        steps, exists = z[..., None, :] - self.steps.offsets(values)[classes], self.steps.exists
        if self.steps.is_cumulative or len(exists) == 1:
            return self._link(values, steps) * exists
        logits = np.where(exists, steps.cumsum(axis=-2), -np.inf)
        peak = np.maximum(logits.max(axis=-2, keepdims=True), 0)
        above = np.flip(np.flip(np.exp(logits - peak), -2).cumsum(axis=-2), -2)
        above /= above[..., :1, :] + np.exp(-peak)
        return self._between_asymptotes(values, above) * exists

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
