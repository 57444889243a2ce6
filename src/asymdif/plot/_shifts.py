"""Shifts with their intervals."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from asymdif._base.arrays import Integers
from asymdif._base.errors import shortened
from asymdif._base.memory import explaining_memory
from asymdif._results.fitted import FitBase, FittedModel, fitted_model
from asymdif._results.membership import class_name
from asymdif.plot import _canvas as canvas
from asymdif.plot._subjects import class_names, flagged_by_effect, item_places, judges_items

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 40
_PAGE = 7.6  # inches of rows
_SMALLEST_LABEL = 6.0  # points


@explaining_memory
def shifts(fit: FitBase, items: Any = None, *, ax: "Axes | None" = None) -> "Axes":
    """Each shift with its 95% interval, a row per item.

    By default it shows the items with DIF, from the largest effect down, and at most 40 of them.
    A hollow marker is a shift without a standard error.
    """
    fitted = fitted_model(fit)
    flagged = flagged_by_effect(fitted)
    places = flagged[:_MOST_ROWS] if items is None else item_places(fitted, items)
    if not (len(places) and judges_items(fitted)):
        return canvas.remark(canvas.prepared(ax, 1.5), _why_empty(fitted))
    row_height = max(0.19, min(0.08 + 0.1 * fitted.n_classes, _PAGE / len(places)))
    ax = canvas.prepared(ax, 1.2 + row_height * len(places))
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    clear = canvas.banner(ax, _draw_shifts(ax, fitted, places))
    ax.set_ylim(len(places) - 0.4, -0.6 - (len(places) + 0.2) * clear / (1 - clear))
    _label_rows(ax, [shortened(fitted.responses.item_names[j]) for j in places], clear)
    ax.grid(axis="y", color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    first = shortened(class_name(fitted, 0), 40)
    ax.set_xlabel(f"Shift against {first} (positive is harder)", **canvas.literal(first))
    if items is None and len(flagged) > len(places):
        ax.set_ylabel(f"The {len(places)} largest effects, of {len(flagged):,} shifted items")
    return ax


def _why_empty(fit: FittedModel) -> str:
    if fit.verdict and fit.verdict.verdict == "inconclusive":
        return "The audit was inconclusive, so it reports no shifts."
    if fit.verdict and fit.verdict.verdict == "dif":
        return "The flagged items differ by observed variables: see variable_effects."
    if fit.verdict:
        return "The audit found no DIF."
    if fit.analysis.verdict:
        return "This model has no shifts. It is not the one that the audit reported."
    if not fit.settings.testable(fit.responses.item_names).any():
        return "No item was tested for DIF."
    return "One class, so no DIF." if fit.n_classes == 1 else "No item shows DIF."


def _draw_shifts(ax: "Axes", fit: FittedModel, places: Integers) -> list[tuple[Any, str]]:
    """Returns the legend's entries."""
    shift = fit.parameters.shift[:, places]
    lower, upper = (side[:, places] for side in fit.estimates.interval("shift"))
    free, entries = fit.free_effects[: fit.n_classes, places], []
    for k, name in enumerate(class_names(fit)):
        rows = np.flatnonzero(free[k])
        if not len(rows):
            continue
        x, y = shift[k, rows], _height(fit, k, rows)
        sure, style = np.isfinite(lower[k, rows]), canvas.point_style(k, 4.5)
        ax.hlines(
            y[sure], lower[k, rows][sure], upper[k, rows][sure], style["color"], linewidth=1.3
        )
        ax.plot(x[sure], y[sure], **style)
        ax.plot(x[~sure], y[~sure], markerfacecolor="white", **style)
        entries.append((canvas.key(**style), name))
    grey: dict[str, Any] = {"color": canvas.GREY, "linestyle": "", "markersize": 5}
    if np.isnan(lower[free]).any():
        entries.append((canvas.key(marker="o", markerfacecolor="white", **grey), "No interval"))
    if len(rows := np.flatnonzero(fit.anchors[places])):
        entries.append((ax.plot(np.zeros(len(rows)), rows, marker=".", **grey)[0], "Anchor"))
    return entries + _draw_slope_ratios(ax, fit, places)


def _draw_slope_ratios(ax: "Axes", fit: FittedModel, places: Integers) -> list[tuple[Any, str]]:
    """A ratio has no place on this axis, so it is written beside the item's shift."""
    if not fit.family.dif_type:
        return []
    cells = np.argwhere(fit.free_effects[fit.n_classes :, places])
    for k, row in cells:
        at = fit.parameters.shift[k, places[row]], _height(fit, k, row)
        ratio = fit.estimates.values["slope_ratio"][k, places[row]]
        text = f"slope \N{MULTIPLICATION SIGN} {ratio:.2f}"
        ax.plot(*at, marker="|", color=canvas.colour(k))
        ax.annotate(
            text,
            at,
            (5, 2),
            textcoords="offset points",
            size=_SMALLEST_LABEL + 1,
            color=canvas.colour(k),
        )
    key = canvas.key(marker="|", color=canvas.GREY, linestyle="")
    return [(key, "The slope differs")] if len(cells) else []


def _height(fit: FittedModel, k: int, rows: Any) -> Any:
    return rows + 0.6 * (k - fit.n_classes / 2) / (fit.n_classes - 1)


def _label_rows(ax: "Axes", names: list[str], clear: float) -> None:
    """On axes too short for every name, label every few rows rather than overprint."""
    room = 0.9 * 72 * canvas.inches(ax)[1] * (1 - clear) / len(names)
    step = math.ceil(_SMALLEST_LABEL / room)
    size = min(canvas.SMALL, room * step)
    ax.set_yticks(range(0, len(names), step), names[::step], size=size, **canvas.literal(*names))
