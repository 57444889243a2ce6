"""Axes, colours, legends and text, the same in every plot."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from asymdif._base.arrays import Floats
from asymdif._base.errors import InputError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 7.2  # inches, which fits a printed page
SMALL = 8.5  # points
GREY = "#767676"
# Okabe and Ito's palette. Dashes and markers tell the series apart in grey print too.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_MOST_SHADES = 4
_SIZED_BY_PLOT = "asymdif"
_MOST_ENTRIES_INSIDE, _MOST_ENTRIES = 6, 16
# Installed with the common systems, for scripts that matplotlib's own font lacks.
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
    "Leelawadee UI",
    "Arial Unicode MS",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
)


def blank_axes(figure: "Figure") -> "Axes":
    """Axes that fill the figure, whose height the plot may set."""
    figure.set_layout_engine("constrained")
    return figure.add_subplot(gid=_SIZED_BY_PLOT)


def prepared(ax: Any, height: float) -> "Axes":
    """The axes to draw on. Only a figure that was made for this plot is resized."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = blank_axes(pyplot.figure())
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes; got a {type(ax).__name__}.")
    if ax.get_gid() == _SIZED_BY_PLOT:
        figure: Any = ax.figure
        figure.set_size_inches(WIDTH, height)
        # Near where the layout will put it, so that sizes measured while drawing hold.
        ax.set_position((0.09, 0.5 / height, 0.89, 1 - 0.6 / height))
        ax.set_in_layout(True)
        ax.set_gid("")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def inches(ax: "Axes") -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def colour(series: int) -> str:
    return _COLOURS[series % len(_COLOURS)]


def line_style(series: int) -> dict[str, Any]:
    return {"color": colour(series), "linestyle": _DASHES[series % len(_DASHES)], "linewidth": 1.7}


def point_style(series: int, size: float) -> dict[str, Any]:
    marker = _MARKERS[series % len(_MARKERS)]
    return {"color": colour(series), "marker": marker, "markersize": size, "linestyle": ""}


def shaded_curve(ax: "Axes", x: Floats, height: Floats, series: int, n_series: int) -> "Artist":
    """A density. Many shades on top of each other would turn to mud, so many go without."""
    if n_series <= _MOST_SHADES:
        ax.fill_between(x, height, color=colour(series), alpha=0.1, linewidth=0)
    return ax.plot(x, height, **line_style(series))[0]


def literal(*texts: str) -> dict[str, Any]:
    """Text properties under which a user's names are drawn as they are, never as formulas."""
    from matplotlib import font_manager, rcParams

    properties: dict[str, Any] = {"parse_math": False, "usetex": False}
    if not all(text.isascii() for text in texts):
        installed = set(font_manager.get_font_names())
        fallbacks = [name for name in _FALLBACK_FONTS if name in installed]
        properties["fontfamily"] = [*rcParams["font.family"], *fallbacks]
    return properties


def key(**style: Any) -> "Artist":
    """A sample of a style, for a legend."""
    from matplotlib.lines import Line2D

    return Line2D([], [], **style)


def legend(ax: "Axes", entries: Sequence[tuple["Artist", str]], **placement: Any) -> None:
    if len(entries) > _MOST_ENTRIES:
        rest = f"and {len(entries) - _MOST_ENTRIES + 1} more"
        entries = [*entries[: _MOST_ENTRIES - 1], (key(linestyle=""), rest)]
    if len(entries) > _MOST_ENTRIES_INSIDE and "ncols" not in placement:
        placement = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    # The labels are set afterwards, as some versions drop those that start with an underscore.
    handles = [handle for handle, _ in entries]
    box = ax.legend(handles, ["-"] * len(handles), fontsize=SMALL, edgecolor="#d9d9d9", **placement)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, **literal(label))


def banner(ax: "Axes", entries: Sequence[tuple["Artist", str]]) -> float:
    """A legend across the top of the axes. Returns the share of their height to keep clear."""
    width, height = inches(ax)
    widths = [0.5 + 0.068 * len(label) for _, label in entries]
    columns = len(entries) if sum(widths) < width else max(1, int(width / max(widths)))
    legend(ax, entries, loc="upper center", ncols=columns, borderaxespad=0.1, columnspacing=1.2)
    rows = math.ceil(min(len(entries), _MOST_ENTRIES) / columns)
    return min(0.5, (0.12 + 0.19 * rows) / height)


def remark(ax: "Axes", text: str) -> "Axes":
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set_axis_off()
    return ax
