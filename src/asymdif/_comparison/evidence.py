"""What each sitting says of every item on every contrast, whether or not it flagged the item.

An effect that is estimated only where it was selected is too large, so none of these is selected.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from asymdif._audit.variables import compare_variables
from asymdif._base.arrays import Flags, Floats
from asymdif._base.workers import Workers
from asymdif._inference.variables.tests import PRIOR_OF_KINDS, Tests
from asymdif._results.fitted import FittedModel
from asymdif._results.item_tests import item_tests_table
from asymdif._rivals.models import Fitter

THE_REST = "the rest"
_ALIKE = 0.5  # the cosine of two classes' shifts, from which they are taken as one


class Contrast(NamedTuple):
    """Sittings match on its first three fields."""

    form: str
    level: str
    variant: str = ""  # tells apart those that read alike
    versus: str = THE_REST
    is_cut: bool = False  # of a number, at a place that another sitting may not have


@dataclass(frozen=True, eq=False)
class Measured:
    """One variable in one sitting. Arrays are items by contrasts, and NaN where untested."""

    sitting: int
    fit: FittedModel
    variable: str
    contrasts: Sequence[Contrast]
    priors: Floats
    effect: Floats  # in logits; positive if the item is harder for the contrast's level
    error: Floats
    z: Floats
    flagged: Flags  # per item
    # Of a contrast: factors on the items' effects, which are too slow to work out for every one.
    correction: Callable[[int], Floats] | None = None
    is_assumed: bool = False

    @property
    def items(self) -> list[str]:
        return _items(self.fit)


def evidence_of(fits: Sequence[FittedModel]) -> list[Measured]:
    of_variables = [each for n, fit in enumerate(fits) for each in _of_variables(n, fit)]
    return [*of_variables, *_of_groups(fits), *_of_hidden_classes(fits)]


def _items(fit: FittedModel) -> list[str]:
    return list(map(str, fit.responses.item_names))


def _logits_per_unit(fit: FittedModel) -> Floats:
    return fit.parameters.slope * fit.as_model.to_logits


def _of_variables(sitting: int, fit: FittedModel) -> Iterator[Measured]:
    """An audit keeps only each item's best contrast, so the tests are run again."""
    if not (fit.verdict and fit.verdict.against):
        return
    responses, merged = fit.responses, fit.analysis.merged
    model, anchors = fit.as_model, ~fit.settings.testable(responses.item_names)
    with Workers(fit.analysis.n_jobs) as workers:
        fitter = Fitter(merged[0], responses.item_names, workers)
        found = compare_variables(responses, merged, fitter, model, anchors, False, None)

    @cache
    def correction(tests: Tests, c: int) -> Floats:
        kind, place = divmod(c, len(tests.design.contrasts))
        linear = tests.of.estimate[kind, :, place]
        values = np.tile(tests.design.tested[:, place], (len(linear), 1))
        return found.sizes.of(tests.design, values, linear)[0]

    for tests, stated in zip(found.measured, fit.verdict.against, strict=True):
        own, has_order = tests.design.contrasts, tests.design.variable.positions is not None
        seen: Counter[tuple[str, str]] = Counter()
        levels = []
        for each in own:
            variant, is_cut = seen[each.form, each.high], each.form in ("step", "level", "value")
            seen[each.form, each.high] += 1
            versus = each.low or THE_REST
            levels.append(Contrast(each.form, each.high, "'" * variant, versus, is_cut & has_order))
        slopes = [c._replace(form="slope", variant=c.form + c.variant) for c in levels]
        known = np.where(tests.of.error > 0, 1.0, np.nan)
        effect, error = (each * model.to_logits for each in (tests.of.estimate, tests.of.error))
        flagged = {str(row.item) for row in stated.rows if row.status == "flagged"}
        yield Measured(
            sitting,
            fit,
            stated.variable,
            levels + slopes,
            np.outer(PRIOR_OF_KINDS, [each.prior for each in own]).ravel(),
            np.hstack(list(effect * known)),
            np.hstack(list(error * known)),
            np.hstack(list(tests.z * known)),
            np.isin(_items(fit), list(flagged)),
            partial(correction, tests),
        )


class _Classes:
    """A sitting's classes, each against any other."""

    def __init__(self, sitting: int, fit: FittedModel) -> None:
        self.sitting, self.fit = sitting, fit
        self._tests = cache(lambda reference: item_tests_table(self._against(reference)))

    def _against(self, reference: int) -> FittedModel:
        return self.fit.relabelled(sorted(range(self.fit.n_classes), key=lambda k: k != reference))

    def measured(self, variable: str, reference: int, focal: dict[int, Contrast]) -> Measured:
        table, stated = self._tests(reference), self._against(reference)
        places = [k - (k > reference) for k in focal]

        def column(name: str) -> Floats:
            return table[name].to_numpy().reshape(-1, stated.n_classes - 1)[:, places]

        contrasts, effect, error = list(focal.values()), column("shift"), column("shift_se")
        # An effect on its bound has no error, but it has a likelihood ratio.
        z = -ndtri(column("p_value").clip(1e-300, 0.99) / 2)
        error = np.where(np.isnan(error), np.abs(effect) / z, error)
        priors = np.full(len(focal), PRIOR_OF_KINDS[0] / len(focal))
        if stated.family.dif_type:
            ratio = column("slope_ratio")
            effect = np.hstack([effect, -np.log(ratio)])
            error = np.hstack([error, column("slope_ratio_se") / ratio])
            contrasts += [c._replace(form="slope", variant=c.form + c.variant) for c in contrasts]
            priors = np.append(priors, np.full(len(focal), PRIOR_OF_KINDS[1] / len(focal)))
        unit = _logits_per_unit(stated)[:, None]
        effect, error = effect * unit, np.where(error > 0, error, np.nan) * np.abs(unit)
        flagged = np.logical_or.reduce(column("flagged"), axis=1)
        stated_as = self.sitting, self.fit, variable, contrasts, priors
        return Measured(*stated_as, effect, error, effect / error, flagged)

    def shifts(self, reference: int, focal: int) -> dict[str, float]:
        shift = self.fit.parameters.shift
        logits = (shift[focal] - shift[reference]) * _logits_per_unit(self.fit)
        return dict(zip(_items(self.fit), logits.tolist(), strict=True))

    def most_like(self, shifts: dict[str, float]) -> tuple[int, int] | None:
        """The reference and focal class, if any pair with a latent one differs in that way."""
        common, groups = [name for name in _items(self.fit) if name in shifts], self.fit.groups

        def cosine(pair: tuple[int, int]) -> float:
            ours = self.shifts(*pair)
            a, b = (np.array([each[name] for name in common]) for each in (ours, shifts))
            return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))

        pairs = [
            (r, k) for r, k in permutations(range(len(groups)), 2) if None in (groups[r], groups[k])
        ]
        return max((pair for pair in pairs if cosine(pair) >= _ALIKE), key=cosine, default=None)


def _of_groups(fits: Sequence[FittedModel]) -> Iterator[Measured]:
    """Against the label that the most sittings have, since each has its own largest."""
    known = [{str(g): k for k, g in enumerate(fit.groups) if g is not None} for fit in fits]
    columns = [fit.responses.group_column for fit in fits]
    usual = next((name for name in columns if name is not None), "groups")
    counts = Counter(label for own in known for label in own)
    for n, (fit, own, column) in enumerate(zip(fits, known, columns, strict=True)):
        if len(own) < 2:
            continue
        reference = next(label for label, _ in counts.most_common() if label in own)
        variant = reference * (counts[reference] < counts.most_common(1)[0][1])
        focal = {
            k: Contrast("level", g, variant, reference) for g, k in own.items() if g != reference
        }
        name = str(usual if column is None else column)
        yield _Classes(n, fit).measured(name, own[reference], focal)


def _of_hidden_classes(fits: Sequence[FittedModel]) -> Iterator[Measured]:
    """A class has no name, so it is known in another sitting by its shifts on the common items."""
    sittings = [_Classes(n, fit) for n, fit in enumerate(fits)]
    left = {
        (each, k): each.shifts(0, k)
        for each in sittings
        for k, label in enumerate(each.fit.groups)
        if k
        and (label is None or each.fit.groups[0] is None)
        and each.fit.parameters.affected[k].any()
    }
    number = 0
    while left:
        (first, k), number = next(iter(left)), number + 1
        shifts, name = left.pop((first, k)), "hidden class" + f" {number}" * (number > 1)
        contrast = Contrast("level", f"class {k} of fit {first.sitting + 1}")
        contrast = contrast._replace(versus=f"class 0 of fit {first.sitting + 1}")
        yield (found := first.measured(name, 0, {k: contrast}))
        for other in (each for each in sittings if each is not first):
            if pair := other.most_like(shifts):
                left.pop((other, pair[1] or pair[0]), None)
                yield other.measured(name, pair[0], {pair[1]: contrast})
            elif _looked_for_classes(other.fit):
                yield _without_effect(found, other)


def _looked_for_classes(fit: FittedModel) -> bool:
    counts = fit.verdict.n_classes if fit.verdict else fit.settings.n_classes
    return fit.responses.leaves_room_for_latent(max(counts))


def _without_effect(found: Measured, other: _Classes) -> Measured:
    """A sitting that did not find the class counts as effects of zero, weighed by its answers."""
    ours, theirs = (
        dict(zip(_items(fit), fit.responses.frequency @ (fit.responses.answers >= 0), strict=True))
        for fit in (found.fit, other.fit)
    )
    ratios = np.array([ours[name] / theirs.get(name, np.nan) for name in ours])
    error = found.error * np.sqrt(ratios)[:, None]
    nothing = {"effect": error * 0, "z": error * 0, "flagged": np.zeros(len(error), bool)}
    return replace(found, sitting=other.sitting, error=error, is_assumed=True, **nothing)
