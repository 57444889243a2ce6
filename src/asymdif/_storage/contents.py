"""A whole fit as JSON values, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np

from asymdif._base.limits import MAX_CLASSES
from asymdif._base.workers import Workers
from asymdif._model.extra_traits import MOST_EXTRA_TRAITS
from asymdif._responses.responses import Responses
from asymdif._responses.screening import Flaw
from asymdif._results.analysis import Analysis, Computed
from asymdif._results.fitted import FittedModel
from asymdif._results.verdict import STATUSES, VERDICTS, Baseline, ItemReview, Verdict
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import distinct_rows
from asymdif._storage.fields import Field, plain_numbers, read_optional_label, write_value
from asymdif._storage.models import LOGLIK_SPAN, read_model, write_model
from asymdif._storage.responses import read_responses, write_responses
from asymdif._storage.results import restore_results, write_results
from asymdif._storage.row_index import read_index, write_index
from asymdif._storage.settings import read_settings, write_settings
from asymdif._storage.variables import read_tests, write_tests

_CELLS_CHECKED = 500_000


def write_fit(fit: FittedModel) -> dict[str, Any]:
    analysis = fit.analysis
    return {
        "settings": write_settings(analysis.settings),
        "selected": analysis.selected,
        "order": list(fit.order),
        "notes": list(analysis.notes),
        **({"audit": write_verdict(analysis.verdict)} if analysis.verdict else {}),
        "screening": write_flaws(analysis.flaws),
        "models": [write_model(choice) for choice in analysis.choices.values()],
        "results": write_results(fit),
        "responses": write_responses(analysis.responses),
        "index": write_index(analysis.index),
    }


def read_fit(field: Field) -> FittedModel:
    responses = read_responses(field["responses"])
    counts = _class_counts(field["models"], responses)
    settings = read_settings(field["settings"], responses, counts)
    order = tuple(entry.whole() for entry in field["order"].entries())
    if len(order) not in counts or sorted(order) != list(range(len(order))):
        raise field["order"].refusal("hold each class of one model once")
    if field["selected"].whole() not in counts:
        raise field["selected"].refusal("be the class count of a model")
    analysis = Analysis(
        responses=responses,
        index=read_index(field["index"], len(responses.answers)),
        settings=settings,
        choices={
            count: read_model(model, count, len(responses.item_names), settings)
            for count, model in zip(counts, field["models"].entries(), strict=True)
        },
        selected=field["selected"].whole(),
        notes=field["notes"].texts(),
        computed=Computed(flaws=read_flaws(field["screening"]) if "screening" in field else None),
        verdict=read_verdict(field["audit"], responses) if "audit" in field else None,
        progress=None,
    )
    _check_possible(analysis, field["models"])
    fit = FittedModel(analysis, order)
    restore_results(field["results"], fit)
    return fit


def _class_counts(models: Field, responses: Responses) -> list[int]:
    n_groups = len(responses.group_labels)
    span = max(1, n_groups), n_groups if responses.all_known else MAX_CLASSES
    counts = [model["n_classes"].whole(*span) for model in models.entries()]
    if not counts or counts != sorted(set(counts)):
        raise models.refusal("hold a model per class count, in rising order")
    return counts


def _check_possible(analysis: Analysis, models: Field) -> None:
    """Nothing can be computed from a model under which the answers could not have been given."""
    responses = analysis.responses
    rows = np.flatnonzero(responses.informative)
    rows = rows[:: 1 + len(rows) * len(responses.item_names) // _CELLS_CHECKED]
    known = None if responses.known is None else responses.known[rows]
    patterns, _ = distinct_rows(responses.answers[rows], known, responses.covariates_of(rows))
    engine = Engine(patterns, analysis.settings.family, Workers(1))
    for choice, model in zip(analysis.choices.values(), models.entries(), strict=True):
        # The kernels bound every predictor, so an impossible answer costs a vast, finite amount.
        loglik = engine.loglik(choice.solution.parameters, choice.solution.n_nodes)
        if not loglik > LOGLIK_SPAN[0]:
            raise model.refusal("give the responses a chance above zero")


def write_flaws(flaws: tuple[Flaw, ...]) -> list[dict[str, Any]]:
    return [asdict(flaw) | {"item": write_value(flaw.item)} for flaw in flaws]


def read_flaws(field: Field) -> tuple[Flaw, ...]:
    return tuple(
        Flaw(
            check=row["check"].text(),
            item=read_optional_label(row["item"]),
            detail=row["detail"].text(),
            set_aside=row["set_aside"].flag(),
            plain="plain" not in row or row["plain"].flag(),
        )
        for row in field.entries()
    )


def write_verdict(verdict: Verdict) -> dict[str, Any]:
    review = [
        asdict(row) | {"item": write_value(row.item), "points": plain_numbers(np.array(row.points))}
        for row in verdict.review
    ]
    return asdict(verdict) | {"review": review, "against": list(map(write_tests, verdict.against))}


def read_verdict(field: Field, responses: Responses) -> Verdict:
    if not field["sentences"].values():
        raise field["sentences"].refusal("hold a sentence")
    baselines = (
        Baseline(
            model=row["model"].text(),
            loglik=row["loglik"].number(),
            n_parameters=row["n_parameters"].whole(),
            bic=row["bic"].number(),
            selected=row["selected"].flag(),
        )
        for row in field["baselines"].entries()
    )
    stated = "extra_traits" in field and field["extra_traits"].given
    review = (
        ItemReview(
            item=read_optional_label(row["item"]),
            status=row["status"].one_of(STATUSES),
            who=row["who"].text() if row["who"].given else None,
            points=row["points"].any_number(),
            reason=row["reason"].text(),
            by_variables_alone=row["by_variables_alone"].flag(),
        )
        for row in (field["review"].entries() if "review" in field else ())
    )
    n_items = len(responses.item_names) + len(responses.left_out)
    tested = field["against"].entries() if "against" in field else []
    if tested and len(tested) != len(responses.variables):
        raise field["against"].refusal("hold the tests of each variable")
    return Verdict(
        verdict=field["verdict"].one_of(VERDICTS),
        sentences=field["sentences"].texts(),
        baselines=tuple(baselines),
        n_classes=tuple(entry.whole(1, MAX_CLASSES) for entry in field["n_classes"].entries()),
        review=tuple(review),
        extra_traits=field["extra_traits"].whole(0, MOST_EXTRA_TRAITS) if stated else None,
        against=tuple(
            read_tests(*each, n_items) for each in zip(tested, responses.variables, strict=False)
        ),
        **{name: field[name].text() for name in ("remedy", "class_links") if name in field},
    )
