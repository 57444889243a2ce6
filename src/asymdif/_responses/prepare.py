"""From a table's columns to `Responses`."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arguments import one_of, several
from asymdif._base.arrays import Floats, Label
from asymdif._base.errors import InputError, listing
from asymdif._base.limits import MAX_CLASSES
from asymdif._model.ordered import ITEM_TYPES
from asymdif._responses.coding import code_amounts, code_items, code_labels, missing_codes
from asymdif._responses.columns import Columns, named
from asymdif._responses.covariates import code_covariates
from asymdif._responses.responses import Responses
from asymdif._responses.scales import Banked, code_ordered
from asymdif._responses.strays import label_doubts
from asymdif._responses.survey import Survey, code_replicates, code_survey
from asymdif._responses.variables import code_variables

_MANY_NUMBERS = 20
_IF_MEASURED = (
    "If it is a measurement, such as age, give it to an audit as against to test for DIF, or as "
    "ability_covariates (--ability-covariates) to allow for its link with ability."
)


def prepare(
    columns: Columns,
    missing: Any = (),
    item_type: Any = "binary",
    reverse: Any = (),
    banked: Banked | None = None,
    replication: str | None = None,
) -> Responses:
    (counts, count_column), (weights, weight_column), (labels, group_column) = (
        columns.others.get(name, (None, None)) for name in ("counts", "weights", "groups")
    )
    ordered = one_of(item_type, "item_type", ITEM_TYPES) != "binary"
    coded = Responses(
        missing=missing_codes(several(missing), ordered),
        counts=None if counts is None else code_amounts(counts, "counts"),
        weights=None if weights is None else code_amounts(weights, "weights"),
        answers=np.empty((0, 0), np.int8),
        item_names=tuple(columns.items),
        count_column=count_column,
        weight_column=weight_column,
        group_column=group_column,
        turned=tuple(dict.fromkeys(named(reverse, columns.items, "reverse", "items"))),
    )
    given = columns.table, columns.items, coded.missing
    answers, scales = (
        code_ordered(*given, coded.counted, banked) if ordered else (code_items(*given), ())
    )
    coded = replace(coded, answers=answers, scales=scales)
    coded.turn(answers)
    coded = coded.without_constant_items()
    coded.answers.flags.writeable = False
    if labels is not None:
        known, group_labels = _code_groups(labels, coded.frequency)
        coded = replace(coded, known=known, group_labels=group_labels)
        for text in doubts_about_groups(group_labels):
            warnings.warn(text, stacklevel=3)
    if coded.all_known and columns.covariates["covariates"]:
        raise InputError(
            "covariates predict who is in which class, but every row has a known group. Give them "
            "as ability_covariates, or leave groups out."
        )
    variables = code_variables(columns.variables, coded.frequency, coded.missing)
    coded = replace(coded, variables=variables) if variables else coded
    survey = _survey(columns, coded, replication)
    if not (survey or any(columns.covariates.values())):
        return coded
    covariates = code_covariates(columns.covariates, coded.row_weight, coded.missing)
    return replace(coded, covariates=covariates, survey=survey)


def _survey(columns: Columns, coded: Responses, replication: str | None) -> Survey | None:
    clusters, strata = columns.others.get("clusters"), columns.others.get("strata")
    given, own = columns.replicates, columns.replicate_columns
    if not (given or replication):
        return code_survey(clusters, strata, coded.frequency)
    if clusters or strata:
        raise InputError(
            "replicate_weights and replication take the place of clusters and strata. Give one "
            "design or the other."
        )
    names = own if len(own) == len(given) else ()
    return code_replicates(given, names, replication, coded.weights, coded.frequency)


def doubts_about_groups(labels: Sequence[Label]) -> list[str]:
    n_numbers = pd.to_numeric(pd.Series(labels, dtype=str), errors="coerce").count()
    if n_numbers < _MANY_NUMBERS:
        return []
    return [
        f"groups holds {n_numbers} different numbers, and each was taken as a group of its own, "
        f"without regard to their order. {_IF_MEASURED}"
    ]


def _code_groups(labels: pd.Series, frequency: Floats) -> Any:
    places, names = code_labels(labels)
    if not names:
        return None, ()
    if len(names) > MAX_CLASSES:
        doubts = " ".join([_IF_MEASURED, *label_doubts(names, "groups")])
        raise InputError(
            f"groups has {len(names):,} different labels; the limit is {MAX_CLASSES}. "
            f"Check that it is not an ID column, or merge small groups. {doubts}"
        )
    sizes = np.bincount(places + 1, frequency, len(names) + 1)[1:]
    if not sizes.all():
        empty = [names[place] for place in np.flatnonzero(sizes == 0)]
        raise InputError(
            f"Nobody in group {listing(empty)} has an answer and a positive weight. "
            "Remove those rows, or their labels."
        )
    order = np.argsort(-sizes, kind="stable")
    known = np.append(np.argsort(order), -1).astype(np.int32)[places]
    return known, tuple(names[place] for place in order)
