"""The report's plots as inline SVG, drawn without pyplot and whatever the user's style."""

import io
import re
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from markupsafe import Markup

from asymdif import plot
from asymdif._results.fitted import FitBase, FittedModel
from asymdif._results.harm import harms
from asymdif._results.summary import at_a_glance
from asymdif._results.validation import Validation
from asymdif.plot._canvas import blank_axes
from asymdif.plot._path import path_points
from asymdif.plot._validation import draw_posterior_densities, draw_roc

# Text stays text, so that it can be searched and the browser's fonts draw every script.
_STYLE = {
    "svg.fonttype": "none",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
}
# matplotlib's settings are global, so reports in several threads take turns.
_DRAWING = threading.Lock()


def figures(fit: FittedModel, labels: Any, validation: Validation | None) -> dict[str, Markup]:
    """The plots that say something about this fit, by name."""
    public = FitBase(fit)
    plots: dict[str, Callable[..., Any]] = {}
    if fit.verdict and at_a_glance(fit.verdict).size:
        plots["variables"] = partial(plot.variable_effects, public)
    for number, scale in enumerate(fit.family.scale_names or [None]):
        plots[f"anchors{number or ''}"] = partial(plot.anchors, public, scale=scale)
    if len(fit.family.trait_names) > 1:
        plots["loadings"] = partial(plot.loadings, public)
    if fit.flagged.any():
        plots["shifts"] = partial(plot.shifts, public)
    elif not harms(fit):
        plots["curves"] = partial(plot.item_curves, public)
    if fit.family.n_steps:
        plots["categories"] = partial(plot.category_curves, public)
    if fit.family.regression and fit.n_classes > 1:
        plots["profiles"] = partial(plot.class_profiles, public)
    if len(path_points(fit)) and not fit.verdict:
        plots["path"] = partial(plot.lambda_path, public)
    if fit.n_classes > 1 and validation is not None:
        plots["roc"] = partial(draw_roc, fit, validation)
        plots["posteriors"] = partial(draw_posterior_densities, fit, labels, validation, None)
    return {name: _svg(name, draw) for name, draw in plots.items()}


def _svg(name: str, draw: Callable[..., Any]) -> Markup:
    from matplotlib import style
    from matplotlib.figure import Figure

    text = io.StringIO()
    # The salt makes the ids of markers and clips repeatable, and distinct between the plots.
    settings: list[Any] = ["default", {**_STYLE, "svg.hashsalt": name}]
    with _DRAWING, style.context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        figure = Figure()
        draw(ax=blank_axes(figure))
        blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text, format="svg", metadata=blank)
    return Markup(_inline(text.getvalue()))


def _inline(document: str) -> str:
    """Drop the XML prologue, the fixed size, and the ids that every plot would repeat."""
    opening, body = document[document.index("<svg") :].split(">", 1)
    (view_box,) = re.findall(r'viewBox="[^"]*"', opening)
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r"<style[^>]*>[^<]*</style>", "", body)
    return f"<svg {view_box}>" + re.sub(r">\s*\n\s*<", "><", body)
