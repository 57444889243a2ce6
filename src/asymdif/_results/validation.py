"""Compare latent classes with an observed label."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arrays import Flags, Floats
from asymdif._base.errors import InputError
from asymdif._base.limits import MAX_CLASSES
from asymdif._responses.coding import code_labels
from asymdif._responses.columns import per_row
from asymdif._results.fitted import FittedModel


@dataclass(frozen=True, eq=False)
class Validation:
    """How well the class probabilities predict a label. Nothing here depends on class numbers.

    Each label is paired with the class whose probability tells it best from the other labels.
    `auc` is that pair's area under the ROC curve: with two labels the larger, with more the mean.
    """

    auc: float
    roc: pd.DataFrame
    confusion: pd.DataFrame
    by_label: pd.DataFrame
    n_unlabelled: int


def roc_curve(score: Floats, positive: Flags, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """Thresholds, and the false and true positive rates of `score >= threshold`."""
    thresholds, place = np.unique(-score, return_inverse=True)
    false, true = (
        np.concatenate([[0.0], np.cumsum(np.bincount(place, weight * side))])
        for side in (~positive, positive)
    )
    return np.concatenate([[np.inf], -thresholds]), false / false[-1], true / true[-1]


def area(false: Floats, true: Floats) -> float:
    return float((np.diff(false) * (true[1:] + true[:-1])).sum() / 2)


def row_labels(fit: FittedModel, labels: Any) -> pd.Series:
    if np.isscalar(labels) or labels is None:
        raise InputError("labels must hold one value per row, such as data['country'].")
    return per_row(labels, pd.DataFrame(index=fit.analysis.index), "labels")[0]


def validate_fit(fit: FittedModel, labels: Any) -> Validation:
    values = row_labels(fit, labels)
    return validate(fit.posterior.probabilities, values, fit.responses.stated_weight)


def validate(probabilities: Floats, labels: pd.Series, weight: Floats) -> Validation:
    places, names = code_labels(labels)
    used = (places >= 0) & (weight > 0)
    present, codes = np.unique(places[used], return_inverse=True)
    names = [names[place] for place in present]
    if not 2 <= len(names) <= MAX_CLASSES:
        raise InputError(
            f"Validation needs from 2 to {MAX_CLASSES} different labels, and there are "
            f"{len(names):,}. Give a grouping such as country or sex."
        )
    probabilities, weight = probabilities[used], weight[used]
    pairs, curves = [], []
    for code, name in enumerate(names):
        by_class = [roc_curve(column, codes == code, weight) for column in probabilities.T]
        areas = [area(false, true) for _, false, true in by_class]
        best = int(np.argmax(areas))
        pair = {"label": name, "latent_class": best}
        pairs.append({**pair, "auc": areas[best]})
        columns = ("threshold", "false_positive_rate", "true_positive_rate")
        curves.append(pd.DataFrame({**pair, **dict(zip(columns, by_class[best], strict=True))}))
    by_label = pd.DataFrame(pairs)
    auc = float(by_label["auc"].mean())
    if len(names) == 2:
        # With two classes as well, the two curves are one; show it for the focal class.
        best = max(
            range(2), key=lambda i: (round(by_label["auc"][i], 9), by_label["latent_class"][i])
        )
        auc, curves = float(by_label["auc"][best]), [curves[best]]
    n_classes = probabilities.shape[1]
    cells = np.bincount(
        codes * n_classes + probabilities.argmax(axis=1), weight, len(names) * n_classes
    )
    confusion = pd.DataFrame(
        (cells.astype(np.int64) if (weight % 1 == 0).all() else cells).reshape(len(names), -1),
        index=pd.Index(names, name="label"),
        columns=pd.RangeIndex(n_classes, name="latent_class"),
    )
    roc = pd.concat(curves, ignore_index=True)
    return Validation(auc, roc, confusion, by_label, int((places < 0).sum()))
