"""The paper's figures: bias or RMSE by item, with a line for each focal share."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from asymdif._base.errors import InputError, listing
from asymdif._inference.wald import Z_95
from asymdif.plot import _canvas as canvas

_MEASURES = {"bias": "Bias", "rmse": "RMSE"}
_MOST_ROWS = 24


def by_item(
    table: pd.DataFrame, measure: str, design: Any, n_respondents: Any, method: Any
) -> Figure:
    for column, wanted in {
        "design": design,
        "n_respondents": n_respondents,
        "method": method,
    }.items():
        table = _only(table, column, wanted)
    rows = list(table.groupby(["design", "n_respondents", "method"], sort=False))
    if len(rows) > _MOST_ROWS and None in (design, n_respondents):
        raise InputError(
            f"The figure would have {len(rows)} rows of panels. "
            "Choose a design, n_respondents or a method."
        )
    columns = list(dict.fromkeys(zip(table["parameter"], table["latent_class"], strict=True)))
    figure = Figure(figsize=(4.8 * len(columns), 0.4 + 2.9 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), len(columns), squeeze=False, sharey="col")
    shares = sorted(set(table["proportion"]))
    for panels, ((name, size, how), row) in zip(grid, rows, strict=True):
        for axes, (parameter, k) in zip(panels, columns, strict=True):
            what = f"shift in class {k}" if parameter == "shift" else parameter
            title = f"{name}, N = {size:,}, {how}"
            axes.set_title(title, fontsize="medium", **canvas.literal(title))
            axes.set(xlabel="Item number", ylabel=f"{_MEASURES[measure]} of {what}")
            shown = row[(row["parameter"] == parameter) & (row["latent_class"] == k)]
            _draw(axes, shown, measure, shares)
    lines = {line.get_label(): line for axes in grid.flat for line in axes.get_lines()[1:]}
    if lines:
        figure.legend(
            handles=list(lines.values()), loc="outside upper center", ncols=4, frameon=False
        )
    return figure


def _only(table: pd.DataFrame, column: str, wanted: Any) -> pd.DataFrame:
    if wanted is None:
        return table
    present = list(dict.fromkeys(table[column]))
    if not (pd.api.types.is_scalar(wanted) and wanted in present):
        raise InputError(f"{column} must be one of {listing(present)}; got {wanted!r}.")
    return table[table[column] == wanted]


def _draw(axes: Axes, table: pd.DataFrame, measure: str, shares: list[float]) -> None:
    lines = [(share, line) for share, line in table.groupby("proportion") if line["n_used"].any()]
    if not lines:
        canvas.remark(axes, "No estimates")
        return
    axes.axhline(0, color=canvas.GREY, linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    for share, line in lines:
        style = canvas.point_style(shares.index(share), 4) | canvas.line_style(shares.index(share))
        items = range(1, len(line) + 1)
        value, half = line[measure].to_numpy(), Z_95 * line[f"{measure}_se"].to_numpy()
        axes.plot(items, value, label=f"focal share {share:.3g}", **style)
        axes.fill_between(items, value - half, value + half, color=style["color"], alpha=0.15, lw=0)
