"""The coded responses, with the respondents' covariates and the sampling design.

A right-or-wrong cell takes a bit or two, and an ordered one a byte.
"""

from typing import Any

import numpy as np

from asymdif._base.arrays import Floats, Integers, Label
from asymdif._base.errors import InputError
from asymdif._base.limits import MAX_CATEGORIES, MAX_CLASSES, check_size
from asymdif._responses.coding import missing_codes
from asymdif._responses.covariates import TARGETS, Covariates, Term
from asymdif._responses.responses import Responses
from asymdif._responses.scales import Scale
from asymdif._responses.survey import REPLICATIONS, Replicates, Survey
from asymdif._storage.fields import (
    Field,
    packed,
    read_label,
    read_labels,
    read_optional_label,
    write_value,
    write_values,
)
from asymdif._storage.variables import read_variable, write_variable

_MOST_COUNT = 1e12
_MOST_WEIGHT = float(np.finfo(float).max)

_STANDARD_SPAN = (-1e150, 1e150)


def write_responses(responses: Responses) -> dict[str, Any]:
    answers = responses.answers
    groups = None
    if responses.known is not None:
        labels = write_values(responses.group_labels)
        groups = {"labels": labels, "codes": packed(responses.known, "i1")}
    return {
        "n_rows": len(answers),
        "items": write_values(responses.item_names),
        "left_out": [_write_left_out(responses, *each) for each in responses.left_out],
        "missing": write_values(responses.missing),
        **(_write_scores(responses) if responses.scales else _write_bits(answers)),
        **({"reverse": write_values(responses.turned)} if responses.turned else {}),
        "counts": None if responses.counts is None else packed(responses.counts, "<f8"),
        "weights": None if responses.weights is None else packed(responses.weights, "<f8"),
        "groups": groups,
        "count_column": write_value(responses.count_column),
        "weight_column": write_value(responses.weight_column),
        "group_column": write_value(responses.group_column),
        **({"covariates": _write_covariates(responses.covariates)} if responses.covariates else {}),
        **({"survey": _write_survey(responses.survey)} if responses.survey else {}),
        **(
            {"variables": list(map(write_variable, responses.variables))}
            if responses.variables
            else {}
        ),
    }


def _write_left_out(responses: Responses, item: Label, why: str) -> dict[str, Any]:
    points = responses.left_out_points.get(item)
    entry = {"item": write_value(item), "reason": why}
    return entry if points is None else entry | {"points": packed(points, "<f8")}


def _write_scores(responses: Responses) -> dict[str, Any]:
    scales = [
        {"values": write_values(scale.values), "unused": write_values(scale.unused)}
        for scale in responses.scales
    ]
    return {"scales": scales, "scores": packed(responses.answers, "i1")}


def _write_bits(answers: Integers) -> dict[str, Any]:
    omitted = _bits(answers < 0) if answers.min() < 0 else None
    return {"correct": _bits(answers == 1), "omitted": omitted}


def _bits(flags: Any) -> str:
    return packed(np.packbits(flags, axis=1), "u1")


def read_responses(field: Field) -> Responses:
    n_rows, n_items = field["n_rows"].whole(1), len(field["items"].values())
    check_size(n_rows, n_items)
    names = read_labels(field["items"])
    if not names or len(set(map(str, names))) < n_items:
        raise field["items"].refusal("hold distinct names")
    known, labels = _groups(field["groups"], n_rows)
    scales = tuple(map(_scale, field["scales"].entries(n_items))) if "scales" in field else ()
    responses = Responses(
        answers=_scores(field["scores"], n_rows, scales)
        if scales
        else _answers(field, n_rows, n_items),
        scales=scales,
        covariates=_read_covariates(field["covariates"], n_rows) if "covariates" in field else None,
        survey=_read_survey(field["survey"], n_rows) if "survey" in field else None,
        variables=tuple(
            read_variable(each, n_rows)
            for each in (field["variables"].entries() if "variables" in field else ())
        ),
        turned=read_labels(field["reverse"]) if "reverse" in field else (),
        item_names=names,
        counts=_amounts(field["counts"], n_rows, _MOST_COUNT),
        weights=_amounts(field["weights"], n_rows, _MOST_WEIGHT),
        known=known,
        group_labels=labels,
        count_column=read_optional_label(field["count_column"]),
        weight_column=read_optional_label(field["weight_column"]),
        group_column=read_optional_label(field["group_column"]),
        missing=missing_codes(read_labels(field["missing"]), bool(scales)),
        left_out=tuple(
            (read_label(entry["item"]), entry["reason"].text())
            for entry in field["left_out"].entries()
        ),
        left_out_points={
            read_label(entry["item"]): entry["points"].unpacked((n_rows,), "<f8", (-1, _MOST_COUNT))
            for entry in field["left_out"].entries()
            if "points" in entry
        },
    )
    _check_informative(responses, field)
    return responses


def _scale(field: Field) -> Scale:
    scale = Scale(read_labels(field["values"]), read_labels(field["unused"]))
    distinct = len(set(scale.values) - set(scale.unused))
    if not 2 <= distinct == scale.n_steps + 1 <= MAX_CATEGORIES:
        raise field.refusal(f"hold from 2 to {MAX_CATEGORIES} distinct values that are used")
    return scale


def _scores(field: Field, n_rows: int, scales: tuple[Scale, ...]) -> Integers:
    scores = field.unpacked((n_rows, len(scales)), "i1", (-1, MAX_CATEGORIES))
    if (scores.max(axis=0) > [scale.n_steps for scale in scales]).any():
        raise field.refusal("lie within each item's scale")
    scores.flags.writeable = False
    return scores


def _answers(field: Field, n_rows: int, n_items: int) -> Integers:
    def plane(name: str) -> Any:
        rows = field[name].unpacked((n_rows, (n_items + 7) // 8), "u1")
        return np.unpackbits(rows, axis=1, count=n_items).view(np.int8)

    answers = plane("correct")
    if field["omitted"].given:
        omitted = plane("omitted")
        answers |= np.negative(omitted, out=omitted)
    answers.flags.writeable = False
    return answers


def _amounts(field: Field, n_rows: int, most: float) -> Floats | None:
    return field.unpacked((n_rows,), "<f8", (0, most)) if field.given else None


def _groups(field: Field, n_rows: int) -> Any:
    if not field.given:
        return None, ()
    labels = read_labels(field["labels"])
    if not 1 <= len(labels) <= MAX_CLASSES:
        raise field["labels"].refusal(f"hold from 1 to {MAX_CLASSES} labels")
    return field["codes"].unpacked((n_rows,), "i1", (-1, len(labels) - 1)).astype(np.int32), labels


def _check_informative(responses: Responses, field: Field) -> None:
    """What `fit` guarantees of its responses, and everything after it relies on."""
    if responses.counts is not None and (responses.counts % 1).any():
        raise field["counts"].refusal("hold whole numbers")
    try:
        constant = responses.without_constant_items() is not responses
    except InputError:
        constant = True
    if constant:
        varied = "two different" if responses.scales else "right and wrong"
        raise field.refusal(f"hold {varied} answers to every item")
    if responses.known is not None:
        sizes = np.bincount(
            responses.known + 1, responses.frequency, len(responses.group_labels) + 1
        )
        if not sizes[1:].all():
            raise field["groups"].refusal("hold respondents of every group")


def _write_covariates(covariates: Covariates) -> dict[str, Any]:
    return {
        "terms": [
            vars(term)
            | {
                "column": write_value(term.column),
                "levels": list(term.levels),
                "codes": list(term.codes),
            }
            for term in covariates.terms
        ],
        "values": packed(covariates.values, "<f8"),
        "given": {argument: write_values(names) for argument, names in covariates.given.items()},
        "notes": list(covariates.notes),
    }


def _read_covariates(field: Field, n_rows: int) -> Covariates:
    terms = tuple(map(_term, field["terms"].entries()))
    targets = [term.target for term in terms]
    if targets != [target for target in TARGETS.values() for _ in range(targets.count(target))]:
        raise field["terms"].refusal("hold those of membership, and then those of ability")
    given = {name: read_labels(field["given"][name]) for name in TARGETS if name in field["given"]}
    if not given:
        raise field["given"].refusal("name the columns")
    return Covariates(
        terms,
        field["values"].unpacked((n_rows, len(terms)), "<f8", _STANDARD_SPAN),
        given,
        field["notes"].texts(),
    )


def _term(field: Field) -> Term:
    level, levels = field["level"].text() if field["level"].given else None, field["levels"].texts()
    if level is not None and level not in levels:
        raise field["level"].refusal("be one of the levels")
    scaling = field["centre"].number(), field["spread"].number(1e-300)
    codes = tuple(code.number() for code in field["codes"].entries()) if "codes" in field else ()
    return Term(field["target"].text(), read_label(field["column"]), level, levels, *scaling, codes)


def _write_survey(survey: Survey) -> dict[str, Any]:
    return {
        "stratum": packed(survey.stratum, "<i4"),
        "cluster": None if survey.cluster is None else packed(survey.cluster, "<i4"),
        "cluster_column": write_value(survey.cluster_column),
        "stratum_column": write_value(survey.stratum_column),
        "stratified": survey.stratified,
        "notes": list(survey.notes),
        **({"replicates": _write_replicates(survey.replicates)} if survey.replicates else {}),
    }


def _write_replicates(replicates: Replicates) -> dict[str, Any]:
    return {
        "shape": list(replicates.factors.shape),
        "factors": packed(replicates.factors, "<f4"),
        "method": replicates.method,
        "scale": replicates.scale,
        "columns": write_values(replicates.columns),
    }


def _read_replicates(field: Field) -> Replicates:
    shape = tuple(size.whole(1) for size in field["shape"].entries(2))
    if field["method"].text() not in REPLICATIONS:
        raise field["method"].refusal("be a method of replication")
    return Replicates(
        field["factors"].unpacked(shape, "<f4", (0, 1e9)),
        field["method"].text(),
        field["scale"].number(1e-300),
        read_labels(field["columns"]),
    )


def _read_survey(field: Field, n_rows: int) -> Survey:
    replicates = _read_replicates(field["replicates"]) if "replicates" in field else None
    highest = len(replicates.factors) - 1 if replicates else n_rows

    def codes(name: str) -> Integers:
        return field[name].unpacked((n_rows,), "<i4", (0, highest)).astype(np.int32)

    return Survey(
        codes("stratum"),
        codes("cluster") if replicates or field["cluster"].given else None,
        read_optional_label(field["cluster_column"]),
        read_optional_label(field["stratum_column"]),
        field["stratified"].flag(),
        field["notes"].texts(),
        replicates,
    )
