"""The observed scores with and without the items to drop: by group, passes and reliability."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from asymdif._base.arrays import Flags, Floats, Label
from asymdif._base.errors import counted, joined, shortened
from asymdif._inference.variables.contrasts import LEAST_LEVEL
from asymdif._report.tables import Column, number
from asymdif._responses.variables import Variable
from asymdif._results.fitted import FittedModel
from asymdif._results.harm import harms
from asymdif._results.membership import class_name
from asymdif._results.points import Totals, checked_cut_score, checked_drop, unrecorded
from asymdif.plot._subjects import judges_items

_MOST_NAMED = 6
_MANY_UNANSWERED = 0.1
_BANDS = 3  # of a number
_MOST_SCALES = 4  # across a page


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    weight: Floats  # per row. A person counts in a latent class by their chance of being in it


class Scores:
    def __init__(self, fit: FittedModel, drop: Any, cut_score: Any) -> None:
        self._fit, responses = fit, fit.responses
        self.chosen = None if drop is None else checked_drop(drop, responses)
        self._dropped = list(harms(fit)) if self.chosen is None else self.chosen
        self._cut = checked_cut_score(cut_score, responses)
        self._whole = Totals.of(responses)
        self._short = Totals.of(responses, self._dropped) if self._dropped else self._whole
        self._everyone = Group("Everyone", responses.row_weight)
        self._shown = self._whole.shown
        self.compared = 0 < self._short.most < self._whole.most
        self._counts_passes = self._cut is not None and not unrecorded(responses)

    @property
    def heading(self) -> str:
        if not self.compared:
            return "Scores" * (self._cut is not None)
        if len(self._dropped) == 1:
            return f"Without {shortened(self._dropped[0])}"
        return f"Without the {len(self._dropped):,} {'chosen' if self.chosen else 'flagged'} items"

    @cached_property
    def _classes(self) -> list[Group]:
        """Not the latent ones that an audit has accused of nothing."""
        fit = self._fit
        if fit.n_classes == 1 or not (judges_items(fit) or fit.responses.group_labels):
            return []
        weights = fit.responses.row_weight * fit.posterior.probabilities.T
        return [Group(class_name(fit, k, with_share=True), own) for k, own in enumerate(weights)]

    def _levels(self, variable: Variable) -> Iterator[Group]:
        responses = self._fit.responses
        banded = variable.banded(responses.frequency, _BANDS)
        sizes, weight = banded.totals(responses.frequency), responses.row_weight
        order = np.argsort(-sizes * (variable.positions is None), kind="stable")
        for k in order[sizes[order] >= LEAST_LEVEL]:
            yield Group(variable.named(banded.labels[k]), weight * (banded.cells == k))
        if len(small := np.flatnonzero(sizes < LEAST_LEVEL)):
            others = weight * np.isin(banded.cells, small)
            yield Group(f"{variable.name}, small levels", others)

    def _groupings(self) -> Iterator[Iterable[Group]]:
        """Those with flags come first, by their costliest item."""
        found = (harm.variable for own in harms(self._fit).values() for harm in own)
        ranked = [tests.variable if tests else None for tests in found]
        variables = {each.name: each for each in self._fit.responses.variables}
        for name in dict.fromkeys([*ranked, None, *variables]):
            yield self._classes if name is None else self._levels(variables[name])

    @cached_property
    def _parts(self) -> list[tuple[str, Totals, Totals]]:
        """The test, or each scale that loses an item, with the dropped items and without."""
        responses, layout = self._fit.responses, self._fit.parameters.layout
        parts = []
        for name, own in zip(self._fit.family.scale_names, layout.trait_items, strict=False):
            others = {*np.delete(np.array(responses.item_names, object), own)}
            others |= {*responses.left_out_points}
            whole, short = (Totals.of(responses, {*others, *more}) for more in ((), self._dropped))
            parts += [(name, whole, short)] * (0 < short.most < whole.most)
        return parts or [("", self._whole, self._short)]

    @cached_property
    def _passes(self) -> Flags:
        return self._whole.earned >= (self._cut or 0)

    @property
    def _standard(self) -> Group:
        """Whose pass rate the cut on the shorter test is to keep."""
        return self._classes[0] if self._fit.flagged.any() else self._everyone

    @cached_property
    def _fair_cut(self) -> int:
        weight = self._standard.weight
        at_score = np.bincount(self._short.earned, weight, self._short.most + 1)
        misses = np.abs(at_score[::-1].cumsum()[::-1] - weight @ self._passes).round(6)
        # Cuts that nobody lies between are equally good; the nearest in share reads best.
        best = np.flatnonzero(misses == misses.min())
        return int(best[np.abs(best - self._same_share).argmin()])

    @property
    def _same_share(self) -> int:
        return -(-(self._cut or 0) * self._short.most // self._whole.most)

    def _changes(self, group: Group, cut: int) -> list[str]:
        """How many would newly pass, and newly fail, at this cut on the shorter test."""
        now, then = self._passes, self._short.earned >= cut
        return [f"{group.weight @ moved:,.0f}" for moved in (then & ~now, now & ~then)]

    def _row(self, group: Group) -> dict[str, str]:
        def shares(*both: Floats | Flags, digits: int) -> str:
            means = (group.weight @ each / max(group.weight.sum(), 1e-300) for each in both)
            return " \N{RIGHTWARDS ARROW} ".join(f"{mean:.{digits}%}" for mean in means)

        row = {"Who": shortened(group.name, 44), "People": f"{group.weight.sum():,.0f}"}
        tests = [("", self._whole, self._short)] if self._counts_passes else self._parts
        for name, *both in tests[:_MOST_SCALES]:
            heading = f"Score on {shortened(name)}" if name else "Average score"
            row[heading] = shares(*(each.earned / each.most for each in both), digits=1)
        if self._counts_passes:
            row["Pass rate"] = shares(self._passes, self._short.earned >= self._fair_cut, digits=0)
            row["Fail to pass"], row["Pass to fail"] = self._changes(group, self._fair_cut)
        return row

    def tables(self, most: int) -> tuple[list[Column], list[Column]]:
        """One of at most so many groups, and one of them all if that leaves any out."""
        if not self.compared:
            return [], []
        rows: list[dict[str, str]] = []
        n_first = most
        for groups in self._groupings():
            before = len(rows)
            rows += map(self._row, groups)
            if 0 < before <= most < len(rows):
                n_first = before  # only the first grouping is shown in part
        total = self._row(self._everyone)

        def table(own: list[dict[str, str]]) -> list[Column]:
            kinds = dict.fromkeys(total, "number") | {"Who": "name"}
            return [Column(key, [row[key] for row in (*own, total)], kinds[key]) for key in total]

        return table(rows[:n_first]), table(rows) if rows[n_first:] else []

    def passing(self) -> Iterator[str]:
        if self._cut is None:
            return
        if unknown := unrecorded(self._fit.responses):
            yield (
                f"Who reached the pass mark of {self._shown(self._cut)} cannot be counted: an "
                f"earlier release saved this fit without the points on {_named(unknown)}. Run the "
                "analysis again."
            )
            return
        passed = float(self._everyone.weight @ self._passes)
        yield (
            f"The pass mark is {self._shown(self._cut)} out of {self._shown(self._whole.most)}, "
            f"and {counted(round(passed), 'person', 'people')} passed."
        )
        if self.compared:
            up, down = self._changes(self._everyone, self._fair_cut)
            who = "everyone" if self._standard is self._everyone else self._standard.name
            yield (
                f"A pass mark of {self._shown(self._fair_cut)} out of "
                f"{self._shown(self._short.most)} keeps the pass rate of {who} nearest: {up} would "
                f"change from fail to pass, and {down} from pass to fail."
            )

    @cached_property
    def _unanswered(self) -> float:
        responses = self._fit.responses
        return float(np.average((responses.answers < 0).mean(axis=1), weights=responses.row_weight))

    def reliability(self) -> str:
        """Where many answers are missing, alpha would measure who was given what."""
        if not self.compared or self._unanswered >= _MANY_UNANSWERED:
            return ""
        changes = [
            f"from {number(whole.alpha, '.3f')} to {number(short.alpha, '.3f')}"
            + f" on {name!r}" * bool(name)
            for name, whole, short in self._parts
        ]
        return f"Reliability (Cronbach's alpha) goes {joined(changes, _MOST_SCALES)}."

    @property
    def caution(self) -> str:
        if self._unanswered < _MANY_UNANSWERED:
            return ""
        return (
            f"{self._unanswered:.0%} of the answers are missing, and earn no points here. If "
            "people were given different items, these sums do not compare them fairly."
        )

    def conditions(self) -> Iterator[str]:
        """How the scores were counted."""
        responses = self._fit.responses
        if self.chosen:
            yield f"Dropped by choice: {joined(self.chosen)}."
        if self.compared and self._counts_passes:
            yield (
                "Dropping any items moves some people near the pass mark, so compare the groups: "
                "the DIF shows in how differently they move."
            )
            if self._same_share != self._fair_cut:
                up, down = self._changes(self._everyone, self._same_share)
                yield (
                    f"If the mark stayed the same share of the points, which is "
                    f"{self._shown(self._same_share)}, then {up} would change from fail to pass, "
                    f"and {down} from pass to fail."
                )
        if names := [name for name in responses.left_out_points if name not in self._dropped]:
            yield f"The test's score includes {_named(names)}, which the analysis left out."
        if unknown := unrecorded(responses):
            yield f"No score here includes {_named(unknown)}, which the analysis left out."
        if self._unanswered:
            yield "A missing answer earns no points."
        if responses.weights is not None:
            yield "People are counted with their sampling weights."
        if self.compared and self._classes and not responses.all_known:
            yield "Each person counts toward a class by their chance of being in it."


def _named(items: Iterable[Label]) -> str:
    return joined([f"“{shortened(name, 60)}”" for name in items], _MOST_NAMED)
