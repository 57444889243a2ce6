"""What a pilot's observed variables do to ability and to the items."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arguments import number_between, one_of
from asymdif._base.arrays import Floats, Integers
from asymdif._base.errors import InputError, listing
from asymdif._inference.variables.contrasts import Design
from asymdif._responses.columns import named
from asymdif._responses.responses import Responses
from asymdif._results.fitted import FittedModel
from asymdif._results.tables import variable_tests_table

_NEEDED = ("item", "variable", "level", "effect")
_LARGEST = 20  # logits
_SAMPLE = 50_000


@dataclass(frozen=True, eq=False)
class VariableEffect:
    item: int
    variable: int
    by_cell: Floats  # how much harder, on the scale of the link. The last cell holds the blanks
    is_of_slope: bool
    stated: list[Any]

    def on(self, z: Floats, people: Responses, rows: Integers) -> Floats:
        """What to take from the item's predictor. A slope's effect is the root mean square."""
        size = self.by_cell[people.variables[self.variable].cells[rows]]
        return size * (z - z.mean()) / (z.std() + 1e-9) if self.is_of_slope else size


def variable_effects(fit: FittedModel, given: Any) -> tuple[VariableEffect, ...]:
    """Those `given`, or else the flagged ones and the strongest of each item in question."""
    if given is None:
        found = variable_tests_table(fit).sort_values(
            ["flagged", "p_value"], ascending=[False, True]
        )
        found = found[found["status"].isin(["flagged", "in question"])]
        given = found[found["flagged"] | ~found["item"].duplicated()].sort_index()
    elif not fit.responses.variables:
        raise InputError("variable_effects needs a model that was audited with against.")
    rows = given.to_dict("records") if isinstance(given, pd.DataFrame) else given
    rows = [rows] if isinstance(rows, Mapping) else rows
    if not isinstance(rows, list | tuple) or not all(
        isinstance(row, Mapping) and row.keys() >= set(_NEEDED) for row in rows
    ):
        raise InputError(
            f"variable_effects must be a table or a list of dicts with {listing(_NEEDED)}, like "
            "the rows of variable_tests."
        )
    return tuple(_effect(fit, row) for row in rows)


def _effect(fit: FittedModel, row: Mapping[str, Any]) -> VariableEffect:
    responses, level, form = fit.responses, str(row["level"]), row.get("form")
    (item,) = named([row["item"]], responses.item_names, "variable_effects", "items")
    names = [each.name for each in responses.variables]
    v = names.index(one_of(str(row["variable"]), "A variable in variable_effects", names))
    design = Design.of(responses.variables[v], responses.frequency)
    any_form = not isinstance(form, str) or form == "slope"
    sides: dict[str, Floats] = {}
    for each in (each for each in design.contrasts if any_form or each.form == form):
        sides.setdefault(each.high, each.values)
        if each.low is not None:
            sides.setdefault(each.low, -each.values)
    if level not in sides:
        raise InputError(
            f"variable_effects: {names[v]!r} has no level {level!r}"
            f"{'' if any_form else f' of the form {form!r}'}. Its levels are "
            f"{listing(dict.fromkeys(each.high for each in design.contrasts))}."
        )
    logits = number_between(row["effect"], "An effect in variable_effects", -_LARGEST, _LARGEST)
    # The model's item is that of everybody together.
    centred = np.append(sides[level] - np.average(sides[level], weights=design.sizes), 0)
    by_cell = centred * logits / fit.as_model.to_logits
    stated = [item, names[v], level, form if isinstance(form, str) else None, logits]
    return VariableEffect(responses.item_names.index(item), v, by_cell, form == "slope", stated)


def impact_of(fit: FittedModel) -> Floats:
    """Rows by traits, in sds: the regression of ability on the variables, beside the classes and
    the covariates. Posterior means are shrunk by their reliability, and that is undone."""
    responses, posterior = fit.responses, fit.posterior
    if not responses.variables:
        return np.zeros(posterior.traits.shape)
    rows = np.flatnonzero(responses.informative)
    rows = rows[:: -(-len(rows) // _SAMPLE)]
    designs = [Design.of(each, responses.frequency) for each in responses.variables]
    root = np.sqrt(responses.row_weight[rows] / responses.row_weight[rows].sum())[:, None]
    covariates = responses.covariates_of(rows)
    given = np.hstack(
        [posterior.probabilities[rows], *([] if covariates is None else [covariates])]
    )
    terms = np.hstack([each.terms[each.cells(rows)] for each in designs]) * root
    traits = posterior.traits[rows] * root
    traits, terms = (
        x - given * root @ np.linalg.lstsq(given * root, x, None)[0] for x in (traits, terms)
    )
    seen, unseen = (traits**2).sum(axis=0), ((posterior.errors[rows] * root) ** 2).sum(axis=0)
    slopes = np.linalg.lstsq(terms, traits, rcond=1e-8)[0] * np.sqrt(seen + unseen) / seen
    parts = np.split(slopes, np.cumsum([each.terms.shape[1] for each in designs])[:-1])
    impact = np.zeros(posterior.traits.shape)
    for each, own in zip(designs, parts, strict=True):
        impact += (each.terms @ own)[each.variable.cells]
    # What goes with a class is in its location already.
    weight = posterior.probabilities * responses.row_weight[:, None]
    return impact - posterior.probabilities @ (weight.T @ impact / weight.sum(axis=0)[:, None])
