"""Find testlets: runs of adjacent items whose residuals go together."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asymdif._base.arrays import Flags, Floats, Label
from asymdif._base.errors import joined
from asymdif._model.family import Family
from asymdif._model.item_sets import ItemSet, Testlets
from asymdif._model.terms import INNER
from asymdif._rivals.models import Fitter, Model
from asymdif._rivals.shapes import best_shapes
from asymdif._selection.dimensions import MOST_ITEMS_FOR_RESIDUALS, residual_products

_SHORT_RUN, _LONGEST_RUN = 12, 40
# A score statistic that ignores the other parameters understates a run's gain, so runs are put
# forward at a discount. Only those far above the price are then kept without a refit of their own.
_DISCOUNT, _SURE = 0.7, 3.0


def declared_only(family: Family) -> Family:
    if family.testlets is None:
        return family
    declared = [each for each in family.testlets.members if each.declared]
    return replace(family, testlets=Testlets.of(declared, family.testlets.item_names))


def with_found_testlets(
    family: Family, sets: list[tuple[int, ...]], item_names: Sequence[Label]
) -> Family:
    """The family with these found testlets. Their items leave any others."""
    taken = {j for items in sets for j in items}
    old = family.all_testlets
    old = tuple(replace(each, items=tuple(j for j in each.items if j not in taken)) for each in old)
    members = [each for each in old if each.declared]
    for items in [*(each.items for each in old if each.items and not each.declared), *sets]:
        names = [item_names[j] for j in items]
        is_run = len(items) == items[-1] - items[0] + 1 > 2
        name = f"{names[0]} to {names[-1]}" if is_run else joined(names)
        while name in {each.name for each in members}:
            name += " (found)"
        members.append(ItemSet(name, items, declared=False))
    return replace(family, testlets=Testlets.of(members, item_names))


def shared_scores(fitter: Fitter, model: Model, slope: Floats) -> tuple[Floats, Floats]:
    """Per pair of items, the score for an effect that both have by these loadings, and its
    variance."""
    products, information = residual_products(fitter.engine(model.family), model.solution)
    patterns = fitter.patterns
    answered = (patterns.answers >= 0).astype(np.float32)
    together = (answered * patterns.weight[:, None].astype(np.float32)).T @ answered
    information = information * slope**2
    return products * np.outer(slope, slope), together * np.outer(information, information)


def _best_runs(scores: Floats, variances: Floats, free: Flags, price: float) -> dict[range, float]:
    """The runs of free items with the largest sum of score statistics less their price."""
    n_items = len(free)
    # A run must leave enough items outside it to measure ability, and on a long test, most.
    longest = min(max(n_items // 2, min(_SHORT_RUN, 2 * n_items // 3)), _LONGEST_RUN)
    best: list[tuple[float, dict[range, float]]] = [(0.0, {})]
    for end in range(1, n_items + 1):
        options, score, variance = [best[-1]], 0.0, 1e-9
        for first in range(end - 2, max(end - longest, 0) - 1, -1):
            if not free[first:end].all():
                break
            score += scores[first, first + 1 : end].sum()
            variance += variances[first, first + 1 : end].sum()
            statistic = max(score, 0.0) ** 2 / variance
            total, runs = best[first]
            options.append((total + statistic - price, runs | {range(first, end): statistic}))
        best.append(max(options, key=lambda option: option[0]))
    return best[-1][1]


def best_testlets(fitter: Fitter, start: Model) -> Model:
    """The model with the runs that its residuals suggest, if they lower its BIC.

    Beside scales, which take the inner axes, a run shows as an extra trait instead.
    """
    if start.family.scales or not 4 <= fitter.patterns.n_items <= MOST_ITEMS_FOR_RESIDUALS:
        return start
    declared, bare = declared_only(start.family), replace(start.family, testlets=None)
    plain = start if start.family == bare else fitter.refit(start, bare)
    free = np.full(fitter.patterns.n_items, True)
    if declared.testlets:
        free = np.array(declared.testlets.index.of_item) < 0
    # A found run also pays for its place among the items, or chance alone would supply some.
    of_place = 2 * math.log(fitter.patterns.n_items) * fitter.design_effect
    price = fitter.price + of_place
    runs = _best_runs(*shared_scores(fitter, plain, plain.values.slope), free, _DISCOUNT * price)

    def fitted(origin: Model, kept: list[range]) -> Model:
        family = with_found_testlets(declared, [tuple(run) for run in kept], fitter.item_names)
        known = [each for each in (start, plain) if each.family == family]
        return known[0] if known else fitter.refit(origin, family)

    def cost(model: Model) -> float:
        return model.bic + of_place * len(model.family.found_testlets)

    kept = sorted(runs, key=runs.__getitem__)
    best = fitted(start, kept)
    for run in list(kept):
        if runs[run] < _SURE * price:
            rest = [other for other in kept if other != run]
            if cost(without := fitted(best, rest)) < cost(best):
                best, kept = without, rest
    return min(start, best, key=cost)


def best_curves_and_testlets(fitter: Fitter, start: Model) -> Model:
    shaped = best_shapes(fitter, start)
    with_runs = best_testlets(fitter, shaped)
    return shaped if with_runs is shaped else best_shapes(fitter, with_runs)


def without_faint_testlets(fitter: Fitter, model: Model) -> Model:
    """A trait that was added since may have taken over what a found testlet's items share."""
    told = model.information * model.values.coordinate(INNER)[0] ** 2
    answered = fitter.patterns.item_totals[0]

    def gain(items: list[int]) -> float:
        in_pairs = told[items].sum() ** 2 - (told[items] ** 2).sum()
        return float(answered[items].min() * in_pairs / 2 / (1 + told[items].sum()))

    every = model.family.all_testlets
    kept = [each for each in every if each.declared or gain(list(each.items)) > fitter.price]
    if len(kept) == len(every):
        return model
    return fitter.refit(model, replace(model.family, testlets=Testlets.of(kept, fitter.item_names)))
