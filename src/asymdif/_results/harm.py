"""Whom each flagged item is harder for and what it costs them, alone and with the others.

Classes, known groups and observed variables are stated alike here, and so are the fits of earlier
releases, which have no review.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Flags, Floats, Label
from asymdif._base.errors import counted, joined
from asymdif._inference.variables.contrasts import SMALL_LEVELS, Design
from asymdif._inference.wald import Z_95
from asymdif._results.fitted import FittedModel
from asymdif._results.membership import class_name
from asymdif._results.verdict import ItemTest, VariableTests

_MOST_NAMED = 3
_MOSTLY_ONE_WAY = 0.7  # the signed effect's share of the unsigned one
# In standard errors. The items were picked for standing out, so the usual 2 says little. Each has
# passed the rule for a flag, which a Wald test of its size cannot take back.
_STRENGTHS = ((6, "very strong"), (4, "strong"))
_ENOUGH, _UNBOUNDED = "enough to flag", "off the scale"


@dataclass(frozen=True)
class Harm:
    """What one item does by the classes, or by one variable."""

    item: Label | None
    who: str
    points: float
    z: float  # NaN without a standard error, and infinite on a bound
    variable: VariableTests | None = None

    @property
    def evidence(self) -> str:
        if np.isinf(self.z):
            return _UNBOUNDED
        return next((word for least, word in _STRENGTHS if self.z >= least), _ENOUGH)

    @property
    def likely(self) -> str:
        """Its 95% interval, as far as there is one."""
        if not 0 < self.z < np.inf:
            return f"{self.points:.2f} or more" if np.isinf(self.z) else ""
        low, high = self.points * (1 - Z_95 / self.z), self.points * (1 + Z_95 / self.z)
        return f"{low:.2f} to {high:.2f}" if low >= 0.005 else f"up to {high:.2f}"


def crosses(gains: Floats, unsigned: Floats) -> Flags:
    """Where the curves cross, so that much of the effect cancels."""
    return np.abs(gains) < _MOSTLY_ONE_WAY * unsigned


def harder_for(
    names: Sequence[str], gains: Floats, unsigned: Floats, stretch: Floats
) -> tuple[str, float]:
    """Who loses most on an item and how many points, from each class's effects on it."""
    k, spread = int(unsigned.argmax()), float(np.ptp(gains))
    if crosses(gains, unsigned)[k] and unsigned[k] > spread:
        return f"{names[k]}, at {'high' if stretch[k] > 0 else 'low'} ability", float(unsigned[k])
    is_lowest = gains <= gains.min() + 1e-9
    lowest, others = (np.array(names)[side].tolist() for side in (is_lowest, ~is_lowest))
    if 0 < len(others) < len(lowest):
        return f"everyone but {joined(others, _MOST_NAMED)}", spread
    return joined(lowest if others else lowest[:1], _MOST_NAMED), spread


def class_effects(fit: FittedModel) -> Flags:
    """Classes by items: where there is DIF to review."""
    if fit.settings.dif_items is None:
        return fit.affected
    # A shift that was named in advance is estimated whether or not the data support it.
    doubtful = np.abs(fit.estimates.values["shift"]) < Z_95 * fit.estimates.errors["shift"]
    if fit.family.dif_type:
        ratio, error = fit.estimates.values["slope_ratio"], fit.estimates.errors["slope_ratio"]
        doubtful &= np.abs(np.log(ratio)) < Z_95 * error / ratio
    return fit.affected & ~doubtful


def _names(fit: FittedModel) -> list[str]:
    return [class_name(fit, k, with_share=True) for k in range(fit.n_classes)]


def _by_classes(fit: FittedModel) -> Iterator[Harm]:
    cells, names = class_effects(fit), _names(fit)
    (gains, errors), (unsigned, others) = fit.estimates.points, fit.estimates.unsigned_points
    stretch = fit.parameters.optional("stretch", cells.shape)
    on_bound = fit.solution.on_bound().affected.any(axis=0)
    errors = np.where(crosses(gains, unsigned), others, errors)
    for j in np.flatnonzero(cells.any(axis=0)):
        gain, size = gains[:, j] * cells[:, j], unsigned[:, j] * cells[:, j]
        error = errors[size.argmax(), j]
        z = np.inf if on_bound[j] and not error > 0 else size.max() / (error or np.nan)
        yield Harm(fit.responses.item_names[j], *harder_for(names, gain, size, stretch[:, j]), z)


def harms(fit: FittedModel) -> dict[Label | None, list[Harm]]:
    """By flagged item, the costliest first."""
    found = list(_by_classes(fit))
    for tests in fit.verdict.against if fit.verdict else ():
        found += [
            Harm(row.item, str(row.who), abs(row.points), abs(row.effect / row.effect_se), tests)
            for row in tests.rows
            if row.status == "flagged"
        ]
    by_item: dict[Label | None, list[Harm]] = {}
    for harm in sorted(found, key=lambda each: -each.points):
        by_item.setdefault(harm.item, []).append(harm)
    return by_item


def _gains_by_level(row: ItemTest, levels: Sequence[str], shares: Floats) -> Floats:
    """Against everybody, in points, at the rate of the effect that was stated."""
    logits = np.nan_to_num(row.by_level)
    stated = (
        (logits / (1 - shares))[levels.index(str(row.level))] if row.form == "level" else row.effect
    )
    return -logits * row.points / stated


def _groupings(
    fit: FittedModel, items: Collection[Label | None]
) -> Iterator[tuple[list[str], Floats, Floats]]:
    """The groups, their gains on these items, and how precisely each group is measured."""
    if (cells := class_effects(fit) & [name in items for name in fit.responses.item_names]).any():
        yield _names(fit), fit.estimates.points[0] * cells, np.ones(fit.n_classes)
    against = fit.verdict.against if fit.verdict else ()
    for tests, variable in zip(against, fit.responses.variables, strict=False):
        # An effect on the slope helps one end of a group as much as it harms the other.
        rows = [row for row in tests.rows if row.status == "flagged" and row.form != "slope"]
        if not (rows := [row for row in rows if row.item in items]) or len(tests.levels) < 2:
            continue
        design = Design.of(variable, fit.responses.frequency)
        sizes = np.array([design.sizes[own].sum() for _, own in design.levels])
        shares = sizes / design.sizes[design.counted].sum()
        gains = np.transpose([_gains_by_level(row, tests.levels, shares) for row in rows])
        # The small levels are no one group, so they stand for the sum only if nothing else can.
        named = {*tests.levels} - {SMALL_LEVELS} | {rows[0].level}
        precision = np.sqrt(shares / (1 - shares)) * [level in named for level in tests.levels]
        yield list(map(variable.named, tests.levels)), gains, precision


def whole_test(fit: FittedModel, items: Collection[Label | None]) -> list[str]:
    """What the DIF in these items adds up to, with its sign, since items cancel. There is a
    sentence per grouping and scale, on the two groups that are surest to lie apart."""
    scales = [f" on the scale {name!r}" for name in fit.family.scale_names] or [""]
    found = []
    for where, scale in zip(scales, fit.parameters.layout.trait_items, strict=True):
        own = {fit.responses.item_names[j] for j in scale} & {*items}
        for groups, by_group, precision in _groupings(fit, own):
            worst, *_, best = np.argsort(by_group.sum(axis=1) * precision, kind="stable")
            gains = by_group[worst] - by_group[best]
            spec = ".1f" if abs(net := gains.sum()) >= 1 else ".2f"
            text = (
                f"For {groups[worst]}, the net loss{where} is about {-net:z{spec}} points "
                f"against {groups[best]}"
            )
            if gains.min() < 0 < gains.max():
                lost, gained = -gains[gains < 0], gains[gains > 0]
                text += (
                    f": {lost.sum():{spec}} lost on {counted(len(lost), 'item')}, and "
                    f"{gained.sum():{spec}} gained on {len(gained)}"
                )
            found.append((net, f"{text}."))
    return [text for _, text in sorted(found)]
