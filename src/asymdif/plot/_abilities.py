"""The classes' abilities and covariates, and the items' difficulties and loadings."""

from typing import TYPE_CHECKING, Any

import numpy as np

from asymdif._base.arguments import one_of
from asymdif._base.arrays import Floats, Integers
from asymdif._base.errors import InputError, shortened
from asymdif._base.memory import explaining_memory
from asymdif._results.fitted import FitBase, FittedModel, fitted_model
from asymdif._results.membership import profiles
from asymdif._results.tables import loadings_table
from asymdif.plot import _canvas as canvas
from asymdif.plot._distributions import ability_range, density
from asymdif.plot._subjects import class_names, item_places, judges_items

if TYPE_CHECKING:
    from matplotlib.axes import Axes
_MOST_NAMED, _MOST_ROWS = 40, 60
_DENSITY_HEIGHT, _ROW_HEIGHT = 1.9, 0.14  # inches


@explaining_memory
def trait_densities(fit: FitBase, *, scale: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Each class's fitted density of ability. Each has area 1; the legend gives class sizes.

    With scales it is that of the named `scale`, or of the first.
    """
    fitted = fitted_model(fit)
    trait = _trait_named(fitted, scale)
    ax = canvas.prepared(ax, 3.0)
    entries, _ = _draw_densities(ax, fitted, trait)
    ax.set(xlim=ability_range(fitted, 0.002, trait), ylim=(0, None), ylabel="Density")
    _label_ability(ax, fitted, trait)
    canvas.legend(ax, entries, loc="best")
    return ax


@explaining_memory
def anchors(
    fit: FitBase, items: Any = None, *, scale: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Item difficulties in class 0, from easy to hard, below the classes' densities of ability.

    The anchors, which shift in no class, come first, then the items with DIF. Up to 40 items are
    named. An arrowhead at the edge is a difficulty far outside the abilities.

    With scales it shows one: the named `scale`, that of the `items`, or the first.
    """
    fitted = fitted_model(fit)
    stated, trait = fitted.parameters, _trait_named(fitted, scale)
    places = stated.layout.trait_items[trait] if items is None else item_places(fitted, items)
    trait = stated.layout.trait_of[places[0]] if scale is None else trait
    if (stated.layout.trait_of[places] != trait).any():
        raise InputError("Each scale has an axis of its own. Give items of one scale at a time.")
    places = places[np.lexsort((stated.difficulty[places], ~fitted.anchors[places]))]
    ladder = max(0.9, _ROW_HEIGHT * (len(places) + 1)) if len(places) <= _MOST_NAMED else 2.4
    ax = canvas.prepared(ax, 1.0 + _DENSITY_HEIGHT + ladder)
    entries, peak = _draw_densities(ax, fitted, trait)
    depth = peak * ladder / _DENSITY_HEIGHT
    inset = 1 / (min(len(places), _MOST_NAMED) + 1)
    y = -depth * np.linspace(inset, 1 - inset, len(places))
    low, high = ability_range(fitted, 0.005, trait)
    x = stated.difficulty[places].clip(low - (high - low) / 2, high + (high - low) / 2)
    low, high = min(low, x.min()), max(high, x.max())
    ax.set_xlim(low - 0.03 * (high - low), high + 0.03 * (high - low))
    clear = canvas.banner(ax, entries + _draw_items(ax, fitted, places, x, y))
    ax.set_ylim(-depth, -depth + (depth + 1.03 * peak) / (1 - clear))
    room = 72 * canvas.inches(ax)[1] * (1 - clear) * depth / (depth + peak) / (len(places) + 1)
    if len(places) <= _MOST_NAMED and room >= 6:
        _name_items(ax, fitted, places, x, y, min(room, 8))
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    ax.set_yticks([peak / 2, -depth / 2], ["Respondents", "Items"], rotation=90, va="center")
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    _label_ability(
        ax, fitted, trait, ", and difficulty" + " in the reference" * (fitted.n_classes > 1)
    )
    return ax


@explaining_memory
def loadings(fit: FitBase, items: Any = None, *, ax: "Axes | None" = None) -> "Axes":
    """Each item's loadings with their 95% intervals, a row per item and a colour per trait.

    By default it shows every item, scale by scale. Up to 60 items are named.
    """
    fitted = fitted_model(fit)
    by_scale = np.concatenate(fitted.parameters.layout.trait_items)
    places = by_scale if items is None else item_places(fitted, items)
    names = [fitted.responses.item_names[j] for j in places]
    table, row_of = loadings_table(fitted), {name: row for row, name in enumerate(names)}
    ax = canvas.prepared(ax, 1.4 + _ROW_HEIGHT * min(len(names), _MOST_ROWS))
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    entries = []
    for series, trait in enumerate(fitted.family.trait_names):
        own = table[(table["trait"] == trait) & table["item"].isin(names)]
        if len(own):
            y, style = [row_of[name] for name in own["item"]], canvas.point_style(series, 4)
            ax.hlines(y, own["loading_lower"], own["loading_upper"], style["color"], linewidth=1.1)
            entries.append((ax.plot(own["loading"], y, **style)[0], shortened(trait)))
    _label_rows(ax, names, canvas.banner(ax, entries), len(names) <= _MOST_ROWS)
    ax.set_xlabel("Loading")
    return ax


def _label_rows(ax: "Axes", names: list[Any], clear: float, named: bool = True) -> None:
    """From the top down, below a legend that takes this share of the height."""
    ax.set_ylim(len(names) - 0.4, -0.6 - (len(names) + 0.2) * clear / (1 - clear))
    labels = [shortened(name) for name in names] * named
    ax.set_yticks(range(len(labels)), labels, size=canvas.SMALL, **canvas.literal(*labels))
    ax.grid(axis="y", color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)


def _trait_named(fit: FittedModel, scale: Any) -> int:
    if scale is None:
        return 0
    if not fit.family.scale_names:
        raise InputError("The fit has no scales. Leave scale out.")
    return fit.family.scale_names.index(one_of(str(scale), "scale", fit.family.scale_names))


def _label_ability(ax: "Axes", fit: FittedModel, trait: int, rest: str = "") -> None:
    where = f" on {shortened(fit.family.scale_names[trait])}" if fit.family.scale_names else ""
    ax.set_xlabel(f"Ability{where}{rest}", **canvas.literal(where))


def _draw_densities(
    ax: "Axes", fit: FittedModel, trait: int
) -> tuple[list[tuple[Any, str]], float]:
    """Returns the legend's entries and the highest density."""
    entries, peak = [], 0.0
    for k, name in enumerate(class_names(fit)):
        ability, height = density(fit, k, trait)
        line = canvas.shaded_curve(ax, ability, height, k, fit.n_classes)
        entries.append((line, f"{name}, {fit.parameters.proportion[k]:.0%}"))
        peak = max(peak, height.max())
    return entries, peak


def _draw_items(
    ax: "Axes", fit: FittedModel, places: Integers, x: Floats, y: Floats
) -> list[tuple[Any, str]]:
    difficulty = fit.parameters.difficulty[places]
    shifted = ~fit.anchors[places]
    confirmatory = fit.settings.dif_items is not None
    accused = "Item with DIF" if judges_items(fit) else "Item in question"
    size = 5 if len(places) <= _MOST_NAMED else 3
    entries = []
    for kind, name, marker, colour in (
        (shifted, "Tested item" if confirmatory else accused, "x", canvas.GREY),
        (~shifted, "Anchor" if fit.n_classes > 1 and judges_items(fit) else "Item", "o", "black"),
    ):
        style: dict[str, Any] = {"color": colour, "linestyle": "", "markersize": size}
        for side, shape in (
            (difficulty == x, marker),
            (difficulty < x, "<"),
            (difficulty > x, ">"),
        ):
            if (kind & side).any():
                ax.plot(x[kind & side], y[kind & side], marker=shape, **style)
        if kind.any():
            entries.append((canvas.key(marker=marker, **style), name))
    return entries[::-1]


def _name_items(
    ax: "Axes", fit: FittedModel, places: Integers, x: Floats, y: Floats, size: float
) -> None:
    middle = np.mean(ax.get_xlim())
    for place, point in zip(places, zip(x, y, strict=True), strict=True):
        name = shortened(fit.responses.item_names[place])
        right = point[0] < middle
        ax.annotate(
            name,
            point,
            (6 if right else -6, 0),
            textcoords="offset points",
            ha="left" if right else "right",
            va="center",
            size=size,
            color="black" if fit.anchors[place] else canvas.GREY,
            **canvas.literal(name),
        )


@explaining_memory
def class_profiles(fit: FitBase, *, ax: "Axes | None" = None) -> "Axes":
    """Each class's mean on every covariate, in standard deviations from the whole sample's.

    A respondent counts in each class by their probability of being in it. A hollow marker is a
    difference that chance could give.
    """
    fitted = fitted_model(fit)
    names, means, noise = profiles(fitted)
    if not names or fitted.n_classes == 1:
        why = "One class, so no profiles." if names else "The fit has no covariates."
        return canvas.remark(canvas.prepared(ax, 1.5), why)
    ax, rows = canvas.prepared(ax, 1.4 + 0.3 * len(names)), np.arange(len(names))
    ax.axvline(0, color=canvas.GREY, linewidth=0.8)
    entries: list[tuple[Any, str]] = [
        (ax.plot(means[k], rows, **canvas.point_style(k, 6))[0], name)
        for k, name in enumerate(class_names(fitted))
    ]
    for k, own in enumerate(noise):
        ax.plot(means[k, own], rows[own], markerfacecolor="white", **canvas.point_style(k, 6))
    if noise.any():
        hollow = canvas.key(marker="o", markerfacecolor="white", color=canvas.GREY, linestyle="")
        entries.append((hollow, "Could be chance"))
    _label_rows(ax, names, canvas.banner(ax, entries))
    ax.set_xlabel("Class mean, in standard deviations from everybody's")
    return ax
