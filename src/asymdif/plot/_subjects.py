"""Which items a plot shows, and what it calls them and the classes."""

from typing import Any

import numpy as np

from asymdif._base.arrays import Integers
from asymdif._base.errors import InputError, listing, shortened
from asymdif._responses.columns import named
from asymdif._results.fitted import FittedModel
from asymdif._results.membership import class_name


def class_names(fit: FittedModel, most: int = 40) -> list[str]:
    return [
        f"Class {k}" if label is None else shortened(class_name(fit, k), most)
        for k, label in enumerate(fit.groups)
    ]


def judges_items(fit: FittedModel) -> bool:
    """False for an audit whose classes show no DIF: an item without a shift is no proven anchor."""
    return fit.verdict is None or bool(fit.flagged.any())


def item_places(fit: FittedModel, items: Any) -> Integers:
    """Where the named items are in the fit, in the order given."""
    responses = fit.responses
    left_out = dict(responses.left_out)
    names = dict.fromkeys(named(items, [*responses.item_names, *left_out], "items", "items"))
    if not names:
        raise InputError("items is empty. Name at least one item, or leave items out.")
    if absent := [name for name in names if name in left_out]:
        raise InputError(
            f"Item {listing(absent[:1])} was left out of the fit, because {left_out[absent[0]]}. "
            "Remove it from items."
        )
    place_of = {name: place for place, name in enumerate(responses.item_names)}
    return np.array([place_of[name] for name in names])


def flagged_by_effect(fit: FittedModel) -> Integers:
    """The places of the items with DIF, from the largest effect on a score down."""
    flagged = np.flatnonzero(fit.flagged)
    effect = fit.estimates.unsigned_points[0][:, flagged].max(axis=0)
    return flagged[np.argsort(-effect, kind="stable")]
