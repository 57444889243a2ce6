"""The classes against an observed label."""

from typing import TYPE_CHECKING, Any

import numpy as np

from asymdif._base.arguments import whole_number
from asymdif._base.arrays import Flags, Floats
from asymdif._base.errors import shortened
from asymdif._base.memory import explaining_memory
from asymdif._responses.coding import code_labels
from asymdif._results.fitted import FitBase, FittedModel, fitted_model
from asymdif._results.validation import Validation, row_labels, validate_fit
from asymdif.plot import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ONE_CLASS = "One class, so nothing to compare with the labels."
_ROC_RESOLUTION = 0.002
_BINS = 400


@explaining_memory
def roc(fit: FitBase, labels: Any, *, ax: "Axes | None" = None) -> "Axes":
    """How well the class probabilities predict a label: the curves of `fit.validate(labels)`."""
    fitted = fitted_model(fit)
    return draw_roc(fitted, validate_fit(fitted, labels), ax)


@explaining_memory
def posterior_densities(
    fit: FitBase, labels: Any, *, latent_class: int | None = None, ax: "Axes | None" = None
) -> "Axes":
    """The density of the probability of one class, for each observed label.

    By default the class is the one that tells a label best from the others.
    """
    fitted = fitted_model(fit)
    validation = validate_fit(fitted, labels)
    if latent_class is not None:
        latent_class = whole_number(latent_class, "latent_class", 0, fitted.n_classes - 1)
    return draw_posterior_densities(fitted, labels, validation, latent_class, ax)


def draw_roc(fit: FittedModel, validation: Validation, ax: "Axes | None") -> "Axes":
    if fit.n_classes == 1:
        return canvas.remark(canvas.prepared(ax, 1.5), _ONE_CLASS)
    ax = canvas.prepared(ax, 4.0)
    ax.plot([0, 1], [0, 1], color=canvas.GREY, linewidth=0.8)
    entries = []
    for series, (label, latent_class, auc) in enumerate(validation.by_label.astype(object).values):
        curve = validation.roc[validation.roc["label"] == label]
        if len(curve):
            false, true = curve[["false_positive_rate", "true_positive_rate"]].to_numpy().T
            shown = _visible(false + true)
            (line,) = ax.plot(false[shown], true[shown], **canvas.line_style(series))
            entries.append((line, f"{shortened(label)} by class {latent_class}, AUC {auc:.2f}"))
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01), aspect="equal")
    ax.set(xlabel="False positive rate", ylabel="True positive rate")
    canvas.legend(ax, entries, loc="lower right")
    return ax


def draw_posterior_densities(
    fit: FittedModel,
    labels: Any,
    validation: Validation,
    latent_class: int | None,
    ax: "Axes | None",
) -> "Axes":
    if fit.n_classes == 1:
        return canvas.remark(canvas.prepared(ax, 1.5), _ONE_CLASS)
    if latent_class is None:
        ranked = validation.by_label.round({"auc": 9}).sort_values(["auc", "latent_class"])
        latent_class = 1 if fit.n_classes == 2 else int(ranked["latent_class"].iloc[-1])
    places, names = code_labels(row_labels(fit, labels))
    weight = fit.responses.stated_weight
    probability = fit.posterior.probabilities[:, latent_class]
    ax = canvas.prepared(ax, 3.2)
    entries = []
    for series, label in enumerate(validation.by_label["label"]):
        rows = (places == names.index(label)) & (weight > 0)
        x, height = _smoothed(probability[rows], weight[rows])
        line = canvas.shaded_curve(ax, x, height, series, len(validation.by_label))
        entries.append((line, shortened(label)))
    ax.set(xlim=(0, 1), ylim=(0, None), ylabel="Density")
    ax.set_xlabel(f"Probability of class {latent_class}")
    canvas.legend(ax, entries, loc="best")
    return ax


def _visible(distance: Floats) -> Flags:
    """Both ends of each step that passes a mark, so that a million points draw as a thousand."""
    passes = np.diff(distance // _ROC_RESOLUTION) > 0
    return np.append(passes, True) | np.append(True, passes)


def _smoothed(probability: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """A kernel density that is reflected at 0 and 1, so that no mass leaks out of the range."""
    from scipy.ndimage import gaussian_filter1d

    weight = weight / weight.sum()
    spread = np.sqrt(weight @ (probability - weight @ probability) ** 2)
    # Silverman's rule, halved because these densities tend to have a peak at each end.
    bandwidth = max(0.015, 0.45 * spread * (weight @ weight) ** 0.2)
    mass, edges = np.histogram(probability.clip(0, 1), _BINS, (0, 1), weights=weight)
    height = gaussian_filter1d(mass * _BINS, bandwidth * _BINS, mode="reflect")
    return (edges[1:] + edges[:-1]) / 2, height
