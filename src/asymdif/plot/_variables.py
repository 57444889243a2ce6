"""An item's effect along an observed number, or across the levels of a label."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from asymdif._base.errors import InputError, shortened
from asymdif._base.memory import explaining_memory
from asymdif._inference.wald import Z_95
from asymdif._responses.columns import named
from asymdif._results.fitted import FitBase, fitted_model
from asymdif._results.verdict import STATUSES, ItemTest, VariableTests
from asymdif.plot import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ITEMS = 4
_LEAST_LINE = 10  # characters, for a name that is wrapped
_MOST_UPRIGHT = 70  # characters across the levels' names


@explaining_memory
def variable_effects(
    fit: FitBase, items: Any = None, variable: Any = None, *, ax: "Axes | None" = None
) -> "Axes":
    """How much harder each level or band of a variable finds an item than everybody does, at equal
    ability and with 95% intervals. It needs an audit with `against`.

    By default it shows the variable with the costliest flag, and up to four of its flagged items.
    """
    fitted = fitted_model(fit)
    if not (fitted.verdict and fitted.verdict.against):
        return canvas.remark(canvas.prepared(ax, 1.5), "This needs an audit with against.")
    tests, rows = _chosen(fitted.verdict.against, items, variable)
    if not (rows := [row for row in rows if np.isfinite(row.by_level).any()]):
        return canvas.remark(canvas.prepared(ax, 1.5), "This could not be tested.")
    ax, entries = canvas.prepared(ax, 3.2), []
    (coded,) = (each for each in fitted.responses.variables if each.name == tests.variable)
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    for series, row in enumerate(rows):
        x = np.arange(len(tests.levels)) + 0.3 * (series - (len(rows) - 1) / 2) / len(rows)
        style = canvas.point_style(series, 4.5)
        style |= {} if coded.positions is None else canvas.line_style(series)
        ax.errorbar(x, row.by_level, Z_95 * np.array(row.by_level_se), elinewidth=1, **style)
        name = shortened(row.item) + ", at high ability" * (row.form == "slope")
        entries.append((canvas.key(**style), name))
    names = [shortened(level, 20) for level in tests.levels]
    room = _MOST_UPRIGHT // len(names)
    crowded = room < min(max(map(len, names)), _LEAST_LINE)
    if not crowded:
        names = [textwrap.fill(shortened(level, 2 * room), room) for level in tests.levels]
    size = min(canvas.SMALL, 65 * canvas.inches(ax)[0] / len(names))
    ax.set_xticks(
        range(len(names)), names, size=size, rotation=90 * crowded, **canvas.literal(*names)
    )
    ax.set_xlim(-0.6, len(names) - 0.4)
    ax.set_xlabel(shortened(tests.variable, 60), **canvas.literal(tests.variable))
    ax.set_ylabel("Logits harder than for all")
    clear, (low, high) = canvas.banner(ax, entries), ax.get_ylim()
    ax.set_ylim(low, high + (high - low) * clear / (1 - clear))
    return ax


def _rank(row: ItemTest) -> tuple[int, float]:
    return STATUSES.index(row.status), -float(np.nan_to_num(abs(row.points)))


def _chosen(
    against: tuple[VariableTests, ...], items: Any, variable: Any
) -> tuple[VariableTests, list[ItemTest]]:
    names: list[Any] = [row.item for row in against[0].rows]
    wanted = names if items is None else named(items, names, "items", "items")
    if not wanted:
        raise InputError("items is empty. Name at least one item, or leave items out.")
    if variable is not None:
        (name,) = named([variable], [each.variable for each in against], "variable", "variables")
        against = tuple(each for each in against if each.variable == name)
    own = {each: [each.rows[names.index(item)] for item in wanted] for each in against}
    tests = min(own, key=lambda each: min(map(_rank, own[each])))
    if items is not None:
        return tests, own[tests]
    ranked = sorted(own[tests], key=_rank)[:_MOST_ITEMS]
    return tests, [row for row in ranked if row.status == "flagged"] or ranked[:1]
