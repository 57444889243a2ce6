"""A card for each of the costliest items, with a small chart that matplotlib would draw slowly."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Floats, Label
from asymdif._base.errors import shortened
from asymdif._inference.estimates import expected_scores
from asymdif._inference.wald import Z_95
from asymdif._results.fitted import FittedModel
from asymdif._results.harm import Harm, class_effects, crosses
from asymdif._results.membership import class_name
from asymdif._results.points import in_points, worth
from asymdif._results.verdict import VariableTests
from asymdif.plot._canvas import colour
from asymdif.plot._distributions import OBSERVED_AT, ability_range, observed_shares, quantiles
from asymdif.plot._subjects import class_names

_WIDTH, _HEIGHT = 240, 130  # of the area inside the axes, as cards.html draws them
_POINTS_ON_A_LINE = 40
_DASHES = ("none", "7 4", "9 3 2 3", "2 3", "13 4")  # tell the lines apart in grey print
_MOST_LEVELS = 10


@dataclass(frozen=True)
class Line:
    name: str
    colour: str
    dashes: str
    path: list[tuple[str, str]]
    dots: list[tuple[str, str]]


@dataclass(frozen=True)
class Card:
    item: Label | None
    worth: str
    harms: list[Harm]
    sentences: list[str]
    top: int  # the highest score
    lines: list[Line]
    levels: list[tuple[str, list[str]]]  # each with its estimate and interval, across the chart


def cards(fit: FittedModel, harms: dict[Label | None, list[Harm]]) -> list[Card]:
    """Each chart is of its item's costliest effect."""
    names, size = fit.responses.item_names, fit.estimates.unsigned_points[0] * class_effects(fit)
    ranked = np.argsort(-size, axis=0, kind="stable")[: len(_DASHES) - 1]
    places = {item: names.index(item) for item in harms}
    classes_of = {
        j: [k for k in ranked[:, j].tolist() if size[k, j]]
        for item, j in places.items()
        if harms[item][0].variable is None
    }
    lines = _lines(fit, classes_of) if classes_of else {}
    earned = expected_scores(fit.family, fit.parameters).sum(axis=1)
    worths, tops = worth(fit.responses), fit.responses.answers.max(axis=0)
    return [
        Card(
            item,
            in_points(worths[j]),
            harms[item],
            list(_sentences(fit, j, classes_of.get(j, []), earned[:, j], worths[j])),
            int(tops[j]),
            lines.get(j, []),
            _levels(tests, item) if (tests := harms[item][0].variable) else [],
        )
        for item, j in places.items()
    ]


def _sentences(
    fit: FittedModel, j: int, classes: list[int], earned: Floats, worth: float
) -> Iterator[str]:
    gains, unsigned = fit.estimates.points[0][:, j], fit.estimates.unsigned_points[0][:, j]
    fair = earned - gains
    for k in classes:
        who, alike = class_name(fit, k), f"at equal ability in {class_name(fit, 0)}"
        if crosses(gains, unsigned)[k]:
            how = "less" if fit.estimates.values["slope_ratio"][k, j] < 1 else "more"
            yield f"In {who}, it depends {how} on ability."
        elif worth == 1 == fit.responses.n_steps[j]:
            yield f"In {who}, {earned[k]:.0%} get it right, against {fair[k]:.0%} {alike}."
        else:
            yield f"In {who}, people earn {earned[k]:.2f}, against {fair[k]:.2f} {alike}."
    if classes and np.isnan(fit.estimates.points[1][classes[0], j]):
        yield "Its size has no margin of error; the warnings say why."
    if classes and (chance := fit.choice.dif_probability) is not None:
        shown = "over 99%" if chance[j] > 0.99 else f"{chance[j]:.0%}"
        yield f"The chance that the item has DIF is {shown}."


def _lines(fit: FittedModel, classes_of: dict[int, list[int]]) -> dict[int, list[Line]]:
    """By item: expected and observed scores against ability, in class 0 and the given classes."""
    trait_of = fit.parameters.layout.trait_of
    low, high = ability_range(fit, 0.01, trait_of[list(classes_of)])
    ability = np.linspace(low, high, _POINTS_ON_A_LINE)
    expected = fit.family.expected_scores(fit.parameters, np.tile(ability, (fit.n_classes, 1)))
    observed_at = quantiles(fit, OBSERVED_AT)
    observed = observed_shares(fit, np.array(list(classes_of)), observed_at)
    top, names = fit.responses.answers.max(axis=0), class_names(fit)

    def placed(abilities: Floats, scores: Floats, j: int) -> list[tuple[str, str]]:
        across, down = (abilities - low) / (high - low), 1 - scores / top[j]
        pairs = zip(_WIDTH * across, _HEIGHT * down, strict=True)
        return [(f"{x:.1f}", f"{y:.1f}") for x, y in pairs if np.isfinite(y)]

    def line(rank: int, k: int, column: int, j: int) -> Line:
        dots = placed(observed_at[k, :, trait_of[j]], observed[k, :, column], j)
        return Line(names[k], colour(k), _DASHES[rank], placed(ability, expected[k, :, j], j), dots)

    return {
        j: [line(rank, k, column, j) for rank, k in enumerate([0, *classes])]
        for column, (j, classes) in enumerate(classes_of.items())
    }


def _levels(tests: VariableTests, item: Label | None) -> list[tuple[str, list[str]]]:
    """Of many levels, those that differ most surely."""
    (row,) = (row for row in tests.rows if row.item == item)
    effect, margin = np.array(row.by_level), Z_95 * np.array(row.by_level_se)
    tested = np.flatnonzero(margin > 0)
    shown = np.sort(tested[np.argsort(-np.abs(effect / margin)[tested])[:_MOST_LEVELS]])
    spans = effect[shown, None] + margin[shown, None] * [0, -1, 1]
    across = 50 + 47 * spans / np.abs(spans).max(initial=1.0)
    return [
        (shortened(tests.levels[k]), [f"{x:.1f}%" for x in own])
        for k, own in zip(shown, across, strict=True)
    ]
