"""Item curves by class."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from asymdif._base.arguments import flag
from asymdif._base.arrays import Integers
from asymdif._results.fitted import FitBase, FittedModel, fitted_model
from asymdif.plot import _canvas as canvas
from asymdif.plot._distributions import ability_range, quantiles
from asymdif.plot._observed import observed_shares
from asymdif.plot._subjects import class_names, flagged_by_effect, item_places, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 12
_OBSERVED_AT = [0.05, 0.2, 0.4, 0.6, 0.8, 0.95]  # quantiles of each class's ability


def item_curves(
    fit: FitBase, items: Any = None, *, observed: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """The chance of a right answer against ability, a curve per class and a panel per item.

    By default it shows up to 12 items: those with the largest DIF, or without DIF, items from
    easy to hard. Points are observed shares of right answers. One item is drawn on `ax` itself;
    the panels of several are `ax.child_axes`.
    """
    fitted = fitted_model(fit)
    places = _default_items(fitted) if items is None else item_places(fitted, items)
    abilities = quantiles(fitted, _OBSERVED_AT)
    shares = observed_shares(fitted, places, abilities) if flag(observed, "observed") else None
    rows, columns = _grid_shape(len(places))
    ax = canvas.prepared(ax, 0.9 + rows * min(3.1, 6.2 / columns))
    entries = [
        (canvas.key(**canvas.point_style(k, 4 * observed) | canvas.line_style(k)), name)
        for k, name in enumerate(class_names(fitted))
    ]
    if len(places) > 1:
        panels = _panels(ax, len(places), canvas.banner(ax, entries))
    else:
        panels = [ax]
        canvas.legend(ax, entries, loc="best")
    ax.set(xlabel="Ability", ylabel="Chance of a right answer")

    ability = np.linspace(*ability_range(fitted, 0.01), 120)
    chances = fitted.family.expected_scores(
        fitted.parameters, np.tile(ability, (fitted.n_classes, 1))
    )[..., places]
    for column, (panel, place) in enumerate(zip(panels, places, strict=True)):
        for k, chance in enumerate(chances):
            panel.plot(ability, chance[:, column], **canvas.line_style(k))
            if shares is not None:
                points = canvas.point_style(k, 5 if panel is ax else 3.5)
                panel.plot(abilities[k], shares[k, :, column], **points)
        panel.set(xlim=ability[[0, -1]], ylim=(-0.04, 1.04))
        room = max(8, int(canvas.inches(panel)[0] * 13))
        name = shortened(fitted.responses.item_names[place], room)
        size: Any = {} if panel is ax else {"fontsize": canvas.SMALL, "pad": 3, "y": 1}
        panel.set_title(name, **size, **canvas.literal(name))
    return ax


def _default_items(fit: FittedModel) -> Integers:
    flagged = flagged_by_effect(fit)
    if len(flagged):
        return flagged[:_MOST_PANELS]
    ranked = np.argsort(fit.parameters.difficulty, kind="stable")
    picks = np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_PANELS))
    return ranked[picks.round().astype(int)]


def _grid_shape(n_panels: int) -> tuple[int, int]:
    columns = n_panels if n_panels <= 3 else 3 if n_panels in (5, 6, 9) else 4
    columns += 2 * (n_panels > 24)
    return math.ceil(n_panels / columns), columns


def _panels(ax: "Axes", n_panels: int, banner: float) -> list["Axes"]:
    """Split `ax` into a grid below its legend. It keeps only the axis labels."""
    rows, columns = _grid_shape(n_panels)
    width, height = 1 / columns, (1 - banner) / rows
    title = min(0.32 / canvas.inches(ax)[1], 0.3 * height)
    ax.set(xticks=[], yticks=[], frame_on=False)
    ax.xaxis.labelpad, ax.yaxis.labelpad = 20, 28
    panels = []
    for place in range(n_panels):
        row, column = divmod(place, columns)
        panel = ax.inset_axes(
            (column * width, (rows - 1 - row) * height, 0.92 * width, height - title)
        )
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_yticks([0, 0.5, 1])
        panel.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
        lowest = place + columns >= n_panels
        panel.tick_params(labelsize=8, length=2.5, pad=2, labelleft=not column, labelbottom=lowest)
        panel.set_in_layout(False)
        panels.append(panel)
    return panels
