"""What it takes to repeat a fit: the call, and marks to check the repeat against."""

import hashlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from asymdif._base.version import __version__
from asymdif._options import AUDIT, Form, arguments_of, names_of
from asymdif._results.fitted import FittedModel
from asymdif._results.verdict import Verdict

_WIDTH = 84


def recipe(fit: FittedModel) -> list[str]:
    """Lines of Python that give this fit again, from the table `data`."""
    responses, audited, survey = fit.responses, fit.analysis.verdict, fit.responses.survey
    replicates = survey and survey.replicates
    names = (*responses.item_names, *(name for name, _ in responses.left_out))
    lines = [
        f"fit = asymdif.{'audit' if audited else 'fit'}(",
        "    data,",
        *_argument("items", names),
    ]
    if responses.missing:
        lines += _argument("missing", responses.missing)
    if responses.turned:
        lines += _argument("reverse", responses.turned)
    for name, values, column in (
        ("counts", responses.counts, responses.count_column),
        ("weights", responses.weights, responses.weight_column),
        ("groups", responses.known, responses.group_column),
        (
            "clusters",
            None if replicates else survey and survey.cluster,
            survey and survey.cluster_column,
        ),
        (
            "strata",
            survey if survey and survey.stratified else None,
            survey and survey.stratum_column,
        ),
        ("replicate_weights", replicates, (replicates and replicates.columns) or None),
        ("replication", None, replicates and replicates.method),
    ):
        if column is not None:
            lines += _argument(name, column)
        elif values is not None:
            lines.append(f"    {name}={name},  # the same values, one per row")
    for name, columns in responses.covariates.given.items() if responses.covariates else ():
        lines += _argument(name, columns)
    if responses.variables:
        lines += _argument("against", tuple(each.name for each in responses.variables))
    stated = _audit_arguments(fit, audited) if audited else _fit_arguments(fit)
    for name, value in stated.items():
        lines += _argument(name, value)
    ending = ")"
    if fit.n_classes != fit.analysis.selected:
        ending += f".model({fit.n_classes})"
    if fit.order != tuple(range(fit.n_classes)):
        ending += f".relabel({list(fit.order)})"
    return [*lines, ending]


def _fit_arguments(fit: FittedModel) -> dict[str, Any]:
    stated, names = arguments_of(fit.settings), list(map(str, fit.responses.item_names))
    # By name, since a list would need a value for the items that were left out.
    listed = [name for name in names_of(Form.ASYMPTOTE) if isinstance(stated.get(name), tuple)]
    return stated | {name: dict(zip(names, stated[name], strict=True)) for name in listed}


def _audit_arguments(fit: FittedModel, verdict: Verdict) -> dict[str, Any]:
    """Only what the caller stated: the audit finds the rest again."""
    stated, found = arguments_of(fit.settings), fit.family.found_testlets
    testlets = {name: own for name, own in stated.get("testlets", {}).items() if name not in found}
    stated |= {"n_classes": verdict.n_classes, "testlets": testlets}
    stated["extra_traits"] = verdict.extra_traits
    return {name: stated[name] for name in AUDIT if stated.get(name) or stated.get(name) == 0}


def _literal(value: Any) -> str:
    # Names are matched by their text, and `nan` and `inf` are not Python.
    return repr(str(value) if isinstance(value, float) and not math.isfinite(value) else value)


def _argument(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield f"    {name}={{"
        yield from (f"        {key!r}: {entry!r}," for key, entry in value.items())
        yield "    },"
        return
    if not isinstance(value, tuple):
        yield f"    {name}={_literal(value)},"
        return
    parts = [_literal(part) for part in value]
    if len(line := f"    {name}=[{', '.join(parts)}],") <= _WIDTH:
        yield line
        return
    yield f"    {name}=["
    line = ""
    for part in parts:
        if line and len(line) + len(part) > _WIDTH - 9:
            yield " " * 7 + line
            line = ""
        line += f" {part},"
    yield from (" " * 7 + line, "    ],")


def provenance(fit: FittedModel) -> str:
    responses, digest = fit.responses, hashlib.sha256()
    for values in (responses.answers, responses.counts, responses.weights, responses.known):
        if values is not None:
            digest.update(np.ascontiguousarray(values).data)
    return (
        f"A repeat with asymdif {__version__} should reach a log-likelihood of "
        f"{fit.criteria.loglik:.2f} with {fit.criteria.n_parameters:,} parameters. "
        "A report on the same answers, weights and groups "
        f"shows the same data fingerprint, {digest.hexdigest()[:16]}."
    )
