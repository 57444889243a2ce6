"""Look for DIF by observed variables.

As for known groups, an item that differs is only in question if a trait that it shares with others
within each group would explain the difference as well.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri, ndtri

from asymdif._audit.criteria import CRITERIA
from asymdif._audit.findings import ANCHORS, SHARED_TRAIT, Rival, Weighing, judged
from asymdif._audit.power import shift_in_sds
from asymdif._base.arrays import Flags, Floats, Integers, Label
from asymdif._inference.variables.contrasts import Contrast, Design
from asymdif._inference.variables.origin import information_on_levels, slopes_by_trait
from asymdif._inference.variables.residuals import LEVEL, SLOPE
from asymdif._inference.variables.sizes import Sizes
from asymdif._inference.variables.tests import Evidence, Tests, evidence_of
from asymdif._responses.responses import Responses
from asymdif._results.verdict import ItemTest, VariableTests
from asymdif._rivals.models import Fitter, Model, with_classes
from asymdif._rivals.testlets import declared_only, shared_scores
from asymdif._selection.dimensions import MOST_ITEMS_FOR_RESIDUALS
from asymdif._solver.patterns import Patterns

_SURE = 3.0  # standard errors


@dataclass(frozen=True)
class _Claim:
    """That one item depends on one variable."""

    is_sure: bool
    beside_others: bool
    shares_a_trait: bool
    lacks_anchors: bool


_TRAIT: Rival[_Claim] = Rival(lambda claim: Weighing(not claim.shares_a_trait), *SHARED_TRAIT)
_RIVALS: tuple[Rival[_Claim], ...] = (
    _TRAIT,
    Rival(lambda claim: Weighing(not claim.lacks_anchors), *ANCHORS),
    Rival(
        lambda claim: Weighing(claim.beside_others),
        "the variables go together too closely to say which one is the cause",
        "Leave out of against the variables that repeat another.",
    ),
    Rival(
        lambda claim: Weighing(claim.is_sure),
        "among so many tests, chance explains that about as well",
        "More respondents would settle it.",
    ),
)


@dataclass(frozen=True, eq=False)
class Against:
    """What the tests against the variables found."""

    designs: list[Design]
    tests: tuple[VariableTests, ...]
    # Per variable, the shifts in sds that would have been found: at best, and in its weakest level.
    reach: list[tuple[float, float]]
    n_negligible: int
    moved: list[tuple[int, int, Flags]]  # items, variables, and the cells that an effect moves
    measured: list[Tests]
    sizes: Sizes

    def having(self, status: str) -> list[tuple[str, ItemTest]]:
        """With the variable's name, and the costliest first."""
        found = [(v.variable, row) for v in self.tests for row in v.rows if row.status == status]
        return sorted(found, key=lambda pair: -np.nan_to_num(abs(pair[1].points)))

    def without_effects(self, responses: Responses) -> Responses:
        """Without the answers that a variable's DIF has moved, which would pass for a class."""
        answers = responses.answers.copy()
        for j, v, cells in self.moved:
            answers[np.append(cells, False)[responses.variables[v].cells], j] = -1
        emptied = (answers >= 0).sum(axis=0) < CRITERIA.least_size
        answers[:, emptied] = responses.answers[:, emptied]
        return replace(responses, answers=answers)


def _pooled(fitter: Fitter, patterns: Patterns) -> Fitter:
    return replace(fitter, patterns=replace(patterns.unlabelled(), covariates=None))


def compare_variables(
    responses: Responses,
    merged: tuple[Patterns, Integers],
    fitter: Fitter,
    baseline: Model,
    anchors: Flags,
    may_be_trait: bool,
    rate: float | None,
) -> Against:
    """The `fitter` may hold a sample, but the tests use every row."""
    fitter, n_items = _pooled(fitter, fitter.patterns), len(responses.item_names)
    family = replace(declared_only(baseline.family), regression=None, styles=None, dif_type=None)
    family = replace(family, slopes=family.slopes or not family.fixed)
    start = with_classes(baseline.values, baseline.family, [0])
    model = fitter.refit(
        baseline.at(baseline.family, start), family, support=np.zeros((1, n_items), bool)
    )
    shared, variance = np.zeros((2, n_items, n_items))
    if n_items <= MOST_ITEMS_FOR_RESIDUALS:
        shared, variance = shared_scores(fitter, model, np.ones(n_items))
    n, engine = fitter.patterns.n_respondents, _pooled(fitter, merged[0]).engine(family)
    least = CRITERIA.least_shift / model.to_logits / 2
    information = information_on_levels(fitter.engine(family), model.solution, shared)
    evidence = evidence_of(
        engine, model.solution, responses, merged[1], information, anchors, least
    )

    rows = evidence.sample
    posterior = engine.posterior(model.values, model.solution.n_nodes)[merged[1][rows]]
    sizes = Sizes(family, model.values, model.to_logits, responses, rows, posterior)
    within = (shared - n * evidence.explained) / fitter.design_effect
    loadings = _traits_within(within, variance / fitter.design_effect) * model.to_logits
    loadings = loadings if may_be_trait else loadings[:0]
    stated = responses, model, anchors, sizes, loadings
    return _Judge(
        evidence, *stated, CRITERIA.variable_rate if rate is None else max(rate, 1e-12)
    ).findings()


def _traits_within(shared: Floats, variance: Floats) -> Floats:
    """The loadings of the traits that the model leaves out, and that no variable explains."""
    z = shared / np.sqrt(np.where(variance > 0, variance, np.inf))
    np.fill_diagonal(z, 0)
    strengths, axes = np.linalg.eigh(z)
    n_partners = int((variance > 0).sum(axis=1).max(initial=1).clip(1))
    real = strengths > np.sqrt(2 * CRITERIA.least_gain_of_trait(n_partners))
    # Given a trait, its own residuals would be smaller, and so their correlations about doubled.
    return axes.T[real] * np.sqrt(2 * strengths[real, None] / np.sqrt(variance.diagonal() + 1e-9))


def adjusted(p_values: Floats) -> Floats:
    """By Benjamini and Hochberg's method, over all that are not NaN."""
    adjusted, n_tests = p_values.copy(), int(np.isfinite(p_values).sum())
    ranked = np.argsort(p_values, axis=None)[:n_tests][::-1]
    scaled = p_values.flat[ranked] * n_tests / np.arange(n_tests, 0, -1)
    adjusted.flat[ranked] = np.minimum.accumulate(scaled)
    return adjusted


@dataclass(frozen=True, eq=False)
class _Effect:
    """The contrast that describes an item best."""

    kind: int
    place: int
    logits: float
    error: float
    points: float

    @property
    def matters(self) -> bool:
        return abs(self.logits) >= CRITERIA.least_shift


@dataclass(frozen=True, eq=False)
class _Judge:
    evidence: Evidence
    responses: Responses
    model: Model
    anchors: Flags
    sizes: Sizes
    loadings: Floats
    rate: float

    @cached_property
    def _p_adjusted(self) -> Floats:
        """With the other variables allowed for, and without; by variable and item."""
        both = self.evidence.allowing, self.evidence.alone
        return np.array([adjusted(np.array([each.p_value for each in own])) for own in both])

    @cached_property
    def _effects(self) -> list[list[_Effect | None]]:
        return [self._effects_of(own, v) for v, own in enumerate(self.evidence.allowing)]

    @cached_property
    def _effects_alone(self) -> dict[int, list[_Effect | None]]:
        """Of the variables that go closely with others."""
        both = enumerate(zip(self.evidence.allowing, self.evidence.alone, strict=True))
        return {v: self._effects_of(own, v) for v, (beside, own) in both if own is not beside}

    @cached_property
    def _found(self) -> Flags:
        matters = [[bool(each and each.matters) for each in own] for own in self._effects]
        return (self._p_adjusted[0] <= self.rate) & matters

    @cached_property
    def _bar(self) -> float:
        """The squared z that the weakest finding needs."""
        p = self._p_adjusted[0]
        share = max((p <= self.rate).sum(), 1) / max(np.isfinite(p).sum(), 1)
        return float(chdtri(1, self.rate * share))

    def findings(self) -> Against:
        designs, records, moved = [each.design for each in self.evidence.allowing], [], []
        for v, design in enumerate(designs):
            rows = []
            for j in range(len(self.responses.item_names)):
                row, effect = self._judged(v, j)
                rows.append(row)
                moved += [(j, v, _cells_moved(design, row, effect))] if effect else []
            levels = tuple(each.high for each in design.contrasts if each.form == "level")
            records.append(VariableTests(design.variable.name, levels, tuple(rows)))
        reach = [self._reach(each) for each in self.evidence.alone]
        n_negligible = int(((self._p_adjusted[0] <= self.rate) & ~self._found).sum())
        measured = self.evidence.allowing, self.sizes
        return Against(designs, tuple(records), reach, n_negligible, moved, *measured)

    def _judged(self, v: int, j: int) -> tuple[ItemTest, _Effect | None]:
        """With the effect, if the item has one of its own and not a trait's."""
        tests, effect, name = (
            self.evidence.allowing[v],
            self._effects[v][j],
            self.responses.item_names[j],
        )
        p_values = {"p_value": tests.p_value[j], "p_adjusted": self._p_adjusted[0, v, j]}
        if masked := self._masked(v, j):
            tests, effect = self.evidence.alone[v], masked
        if effect is None:
            return ItemTest(name), None
        row = replace(_described(name, tests, j, effect, self.model.to_logits), **p_values)
        if not (masked or self._found[v, j]):
            return row, None
        strongest = self._p_adjusted[0][self._found].min(initial=1)
        is_sure = bool(strongest <= self.rate * CRITERIA.first_finding)
        rivals = self._shares_a_trait(tests, j, effect), self._adrift(tests, j, effect)
        if (rival := judged(_Claim(is_sure, not masked, *rivals), _RIVALS)[1]) is None:
            return replace(row, status="flagged"), effect
        row = replace(row, status="in question", doubt=rival.doubt, remedy=rival.remedy)
        return row, None if rival is _TRAIT else effect

    def _masked(self, v: int, j: int) -> _Effect | None:
        """An item that differs by each of two alike variables may differ by neither beside the
        other. This is then its effect without the others."""
        is_plain = self._p_adjusted[1, v, j] <= self.rate * CRITERIA.first_finding
        if not (is_plain and v in self._effects_alone) or self._found[:, j].any():
            return None
        own = self._effects_alone[v][j]
        return own if own and own.matters else None

    def _effects_of(self, tests: Tests, v: int) -> list[_Effect | None]:
        design, z, of = tests.design, tests.z, tests.of
        items = np.arange(z.shape[1])
        if not design.contrasts:
            return [None] * len(items)
        merit = np.where(tests.priors > 0, z**2 + 2 * np.log(tests.priors + 1e-300), -np.inf)
        kind = merit.max(axis=2).argmax(axis=0)
        if design.variable.positions is None:
            # Of several odd levels, the one that is surely furthest out, and not the largest. In an
            # intersection they tie, and the one that stands out on its own is taken.
            on_its_own = np.abs(self.evidence.alone[v].of.estimate) / 100
            merit = np.where(merit > 0, (np.abs(z) - _SURE) * of.error + on_its_own, merit - 1e9)
        place = merit[kind, items].argmax(axis=1)
        at, other = (kind, items, place), (1 - kind, items, place)
        ratio, points = self.sizes.of(design, design.tested.T[place], of.estimate[at])
        size = np.hypot(of.estimate[at], of.estimate[other] * (np.abs(z[other]) > _SURE))
        ratio *= self.model.to_logits
        columns = (
            kind,
            place,
            np.copysign(ratio * size, of.estimate[at]),
            ratio * of.error[at],
            points,
        )
        rows = zip(tests.p_value, *(each.tolist() for each in columns), strict=True)
        return [None if np.isnan(p_value) else _Effect(*row) for p_value, *row in rows]

    def _alike(self, tests: Tests, effect: _Effect) -> tuple[Floats, Floats, Flags]:
        """On the same contrast: every item's estimate, its variance, and whether it differs."""
        at, least = (effect.kind, slice(None), effect.place), CRITERIA.least_shift
        logits, error = (
            each[at] * self.model.to_logits for each in (tests.of.estimate, tests.of.error)
        )
        differs = (tests.z[at] ** 2 > self._bar) & (np.abs(logits) >= least)
        # With enough respondents any misfit is significant, so a small one counts as noise.
        return logits, np.where(error > 0, error**2 + (least / 6) ** 2, np.inf), differs

    def _adrift(self, tests: Tests, j: int, effect: _Effect) -> bool:
        _, variance, differs = self._alike(tests, effect)
        own = self.model.values.layout.trait_of == self.model.values.layout.trait_of[j]
        n_tested = np.isfinite(variance[own]).sum() + self.anchors[own].sum()
        vouched = self.anchors[own].sum() >= CRITERIA.fewest_items
        return bool(2 * differs[own].sum() > n_tested and not vouched)

    def _shares_a_trait(self, tests: Tests, j: int, effect: _Effect) -> bool:
        """Whether differences on the further traits explain this item's, and at no higher price."""
        if not len(self.loadings) or effect.kind == SLOPE:
            return False
        logits, variance, _ = self._alike(tests, effect)
        basis = np.vstack(
            [CRITERIA.usual_impact * self.loadings, slopes_by_trait(self.model.values)]
        )
        basis, z = basis / np.sqrt(variance), logits / np.sqrt(variance)
        kept, n_traits = np.isfinite(variance), len(self.loadings)
        prior = np.diag(np.where(np.arange(len(basis)) < n_traits, 1, 1e-6))
        while True:
            precision = (basis * kept) @ basis.T + prior
            impact = np.linalg.solve(precision, basis @ (z * kept))
            left = z - impact @ basis
            worst = np.abs(left * kept).argmax()
            if left[worst] ** 2 <= self._bar or not kept[worst]:
                break
            kept[worst] = False
        with_traits, without = (np.minimum(each**2, self._bar).sum() for each in (left, z))
        spread = np.linalg.inv(precision)[:n_traits, :n_traits]
        price = impact @ prior @ impact - np.linalg.slogdet(spread)[1]
        return bool(kept[j] and with_traits + price < without + CRITERIA.close)

    def _reach(self, tests: Tests) -> tuple[float, float]:
        error = tests.of.error[LEVEL]
        is_level = [each.form == "level" for each in tests.design.contrasts]
        best = np.where(error > 0, error, np.inf).min(axis=1, initial=np.inf)
        weakest = np.maximum(best, error[:, is_level].max(axis=1, initial=0))
        bar = -ndtri(self.rate * CRITERIA.first_finding / self._found.size / 2)
        return shift_in_sds(self.model, best, bar), shift_in_sds(self.model, weakest, bar)


def _described(item: Label, tests: Tests, j: int, effect: _Effect, to_logits: float) -> ItemTest:
    """Turned toward those who find the item harder, where they have a name."""
    design = tests.design
    contrast: Contrast = design.contrasts[effect.place]
    turned = effect.logits < 0 and contrast.low is not None
    level, sign = (str(contrast.low), -1) if turned else (contrast.high, 1)
    name, is_label = design.variable.name, design.variable.positions is None
    who = "other than " * bool(sign * effect.logits < 0) + (repr(level) if is_label else level)
    who = f"{level} {name}" if contrast.form == "line" else f"{name} {who}"
    n_levels = tests.of.correlation.shape[-1]
    # Each level against everybody, from its contrast with the rest.
    rest = 1 - design.sizes @ design.tested[:-1, :n_levels] / design.sizes[design.counted].sum()
    estimate, error = (
        each[effect.kind, j, :n_levels] * rest * to_logits
        for each in (tests.of.estimate, tests.of.error)
    )
    return ItemTest(
        item,
        "clear",
        effect=sign * float(effect.logits),
        effect_se=float(effect.error),
        points=sign * effect.points,
        level=level,
        form="slope" if effect.kind == SLOPE else contrast.form,
        who=who + ", at high ability" * (effect.kind == SLOPE),
        by_level=tuple(np.where(error > 0, estimate, np.nan).tolist()),
        by_level_se=tuple(np.where(error > 0, error, np.nan).tolist()),
    )


def _cells_moved(design: Design, row: ItemTest, effect: _Effect) -> Flags:
    """Those in which the item is noticeably unlike what it is for the median person."""
    shift = effect.logits * design.tested[:-1, effect.place]
    if design.variable.positions is None and len(row.by_level) > 2:
        # Several levels may differ.
        sure = np.abs(row.by_level) > _SURE * np.array(row.by_level_se)
        shift = design.tested[:-1] @ np.where(sure, row.by_level, 0)
    order = np.argsort(shift, kind="stable")
    median = shift[order][np.searchsorted(design.sizes[order].cumsum(), design.sizes.sum() / 2)]
    return np.abs(shift - median) > CRITERIA.least_shift / 2
