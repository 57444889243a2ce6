"""Which items a plot shows, and what it calls them and the classes."""

import re
from typing import Any

import numpy as np

from asymdif._base.arrays import Integers
from asymdif._base.errors import InputError, listing
from asymdif._responses.columns import named
from asymdif._results.fitted import FittedModel

# Control characters, lone surrogates and non-characters, which no font or XML file can hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(name: object) -> str:
    return _UNPRINTABLE.sub(lambda found: " " if found[0].isspace() else "\ufffd", str(name))


def shortened(name: object, most: int = 28) -> str:
    """Long names lose their middle, as either end may be what tells them apart."""
    text = printable(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def class_names(fit: FittedModel, most: int = 28) -> list[str]:
    names = [f"Class {k}" for k in range(fit.n_classes)]
    for k, label in enumerate(fit.groups):
        if label is not None:
            kind = "" if isinstance(label, str) else "group "
            names[k] += f" ({kind}{shortened(label, most)})"
    return names


def judges_items(fit: FittedModel) -> bool:
    """False for an audit that reports no DIF: an item without a shift is then no proven anchor."""
    return fit.verdict is None or fit.verdict.verdict == "dif"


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
