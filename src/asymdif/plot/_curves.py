"""Item curves by class."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from asymdif._base.arguments import flag
from asymdif._base.arrays import Floats, Integers
from asymdif._base.errors import shortened
from asymdif._base.memory import explaining_memory
from asymdif._results.fitted import FitBase, FittedModel, fitted_model
from asymdif.plot import _canvas as canvas
from asymdif.plot._distributions import OBSERVED_AT, ability_range, observed_shares, quantiles
from asymdif.plot._subjects import class_names, flagged_by_effect, item_places

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 12


@explaining_memory
def item_curves(
    fit: FitBase, items: Any = None, *, observed: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """The expected score against ability, a curve per class and a panel per item.

    By default it shows up to 12 items: those with the largest DIF, or without DIF, items from
    easy to hard. Points are observed mean scores, or shares of right answers. One item is drawn
    on `ax` itself; the panels of several are `ax.child_axes`.
    """
    fitted = fitted_model(fit)
    places = _default_items(fitted) if items is None else item_places(fitted, items)
    abilities = quantiles(fitted, OBSERVED_AT)
    shares = observed_shares(fitted, places, abilities) if flag(observed, "observed") else None
    entries = [
        (canvas.key(**canvas.point_style(k, 4 * observed) | canvas.line_style(k)), name)
        for k, name in enumerate(class_names(fitted))
    ]
    highest = max(fitted.responses.n_steps[j] for j in places)
    ax, panels, ability = _framed(fitted, places, ax, entries, highest)
    ax.set_ylabel("Expected score" if fitted.family.item_type else "Chance of a right answer")
    scores = fitted.family.expected_scores(fitted.parameters, ability)[..., places]
    traits = fitted.parameters.layout.trait_of[places]
    for column, panel in enumerate(panels):
        for k, score in enumerate(scores):
            panel.plot(ability[k], score[:, column], **canvas.line_style(k))
            if shares is not None:
                points = canvas.point_style(k, 5 if panel is ax else 3.5)
                panel.plot(abilities[k, :, traits[column]], shares[k, :, column], **points)
    return ax


@explaining_memory
def category_curves(fit: FitBase, items: Any = None, *, ax: "Axes | None" = None) -> "Axes":
    """The chance of each score against ability, with a colour per score and a dash per class.

    It shows the same items as `item_curves`, in the same panels.
    """
    fitted = fitted_model(fit)
    places = _default_items(fitted) if items is None else item_places(fitted, items)
    n_steps, names = fitted.responses.n_steps, class_names(fitted)

    def style(k: int, colour: str) -> dict[str, Any]:
        return canvas.line_style(k) | {"color": colour, "linewidth": 1.2}

    entries = [
        (canvas.key(**style(0, canvas.colour(y))), f"Score {y}")
        for y in range(max(n_steps[j] for j in places) + 1)
    ]
    if len(names) > 1:
        entries += [(canvas.key(**style(k, canvas.GREY)), name) for k, name in enumerate(names)]
    ax, panels, ability = _framed(fitted, places, ax, entries, 1)
    ax.set_ylabel("Chance of the score")
    chances = fitted.family.chances(fitted.parameters, ability)
    for panel, j in zip(panels, places, strict=True):
        for k, y in np.ndindex(fitted.n_classes, n_steps[j] + 1):
            panel.plot(ability[k], chances[k, :, y, j], **style(k, canvas.colour(y)))
    return ax


def _framed(
    fit: FittedModel, places: Integers, ax: "Axes | None", entries: list[Any], highest: int
) -> tuple["Axes", list["Axes"], Floats]:
    """The axes, a titled panel per item, and each class's abilities to draw over."""
    rows, columns = _grid_shape(len(places))
    ax = canvas.prepared(ax, 0.9 + rows * min(3.1, 6.2 / columns))
    if len(places) > 1:
        panels = _panels(ax, len(places), canvas.banner(ax, entries), highest)
    else:
        panels = [ax]
        canvas.legend(ax, entries, loc="best")
    ax.set_xlabel("Ability" + " on the item's scale" * bool(fit.family.scale_names))
    traits = fit.parameters.layout.trait_of[places]
    ability = np.linspace(*ability_range(fit, 0.01, traits), 120)
    for panel, place, trait in zip(panels, places, traits, strict=True):
        panel.set(xlim=ability[[0, -1]], ylim=(-0.04 * highest, 1.04 * highest))
        room = max(8, int(canvas.inches(panel)[0] * 13))
        scale = f" ({fit.family.scale_names[trait]})" if fit.family.scale_names else ""
        name = shortened(f"{fit.responses.item_names[place]}{scale}", room)
        size: Any = {} if panel is ax else {"fontsize": canvas.SMALL, "pad": 3, "y": 1}
        panel.set_title(name, **size, **canvas.literal(name))
    return ax, panels, np.tile(ability, (fit.n_classes, 1))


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


def _panels(ax: "Axes", n_panels: int, banner: float, highest: int) -> list["Axes"]:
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
        panel.set_yticks([0, highest / 2, highest])
        panel.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
        lowest = place + columns >= n_panels
        panel.tick_params(labelsize=8, length=2.5, pad=2, labelleft=not column, labelbottom=lowest)
        panel.set_in_layout(False)
        panels.append(panel)
    return panels
