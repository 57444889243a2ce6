"""Fill the templates."""

import math
from collections.abc import Sequence
from functools import cache
from os import PathLike
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from asymdif._base.arrays import Label
from asymdif._base.errors import InputError, counted, printable
from asymdif._base.files import replacing
from asymdif._report import flaws, labelled, tables
from asymdif._report.cards import cards
from asymdif._report.figures import figures
from asymdif._report.methods import methods, search
from asymdif._report.recipe import provenance, recipe
from asymdif._report.scores import Scores
from asymdif._results.decision import having, in_brief, next_step, standing_apart
from asymdif._results.fitted import FittedModel
from asymdif._results.harm import harms, whole_test
from asymdif._results.membership import class_name, who_they_are
from asymdif._results.summary import caveats, extra_traits, finding, grounds, subject
from asymdif._results.validation import validate_fit
from asymdif.plot._subjects import judges_items

_MOST_ITEMS, _FEWEST_ITEMS, _FEWEST_GROUPS = 10, 5, 2
# The lines that the first printed page has for what varies, and the characters on one.
_LINES, _WIDTH = 34, 95


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("asymdif._report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def _decision(
    fit: FittedModel, drop: Sequence[Label] | None, more: Sequence[str]
) -> dict[str, Any]:
    """The table holds the flagged items, or those in question if there are none. It and the table
    of groups share the room that the sentences leave, among them `more`."""
    flagged, verdict = list(harms(fit)), fit.verdict
    items = flagged or [row.item for row in having(fit, "in question") if row.who]
    kept = [item for item in flagged if drop and item not in drop]
    reasons = [text for text in grounds(fit) if verdict and not items and text != verdict.remedy]
    linked = verdict and (fit.flagged.any() or not flagged)
    texts = {
        "grounds": " ".join(reasons[:2]),
        "links": verdict.class_links if verdict and linked else "",
        "whole_test": " ".join(whole_test(fit, flagged)[: 1 + (not kept) + (len(items) <= 5)]),
        "kept": " ".join(whole_test(fit, kept)[:1]),
        "next_step": next_step(fit, drop),
    }
    apart = in_brief(fit)
    prose = [finding(fit), *texts.values(), *apart.values(), *more]
    room = _LINES - sum(0.5 + math.ceil(len(text) / _WIDTH + 0.2) for text in prose if text)
    room -= len(finding(fit)) // _WIDTH  # which is in larger type
    table = tables.review(fit, items[:_MOST_ITEMS], drop, brief=True)
    is_long = bool(table) and sum(max(map(len, each.cells)) for each in table[:2]) > 0.6 * _WIDTH
    n_items = int(room / (1.8 if is_long else 1)) - 2 * _FEWEST_GROUPS
    n_items = min(max(n_items, _FEWEST_ITEMS), _MOST_ITEMS, len(items))
    heading = "Flagged items" if flagged else "Items in question, which are not flagged"
    return texts | {
        "apart": apart,
        "heading": heading
        + f": the {n_items} costliest of {len(items):,}" * (n_items < len(items)),
        "items": tables.review(fit, items[:n_items], drop, brief=True),
        "n_groups": max(int(room - n_items * (1.8 if is_long else 1)), _FEWEST_GROUPS),
    }


def _essentials(fit: FittedModel) -> dict[str, Any]:
    return {
        "subject": subject(fit),
        "verdict": fit.verdict.verdict if fit.verdict else "",
        "finding": finding(fit),
        "grounds": grounds(fit),
        "flaws": flaws.details(fit),
        "treatment_of_flaws": flaws.treatment(fit),
        "warnings": flaws.other_warnings(fit),
        "rivals": tables.rivals(fit),
        "testlets": tables.testlets(fit),
        "caveats": caveats(fit),
        "classes": tables.classes(fit),
        "scales": tables.scales(fit),
        "models": tables.models(fit),
    }


def notebook_html(fit: FittedModel) -> str:
    return (
        _templates()
        .get_template("notebook.html")
        .render(_essentials(fit), first=_decision(fit, None, ()))
    )


def write_report(
    fit: FittedModel,
    path: str | PathLike[str],
    labels: Any,
    title: str | None,
    cut_score: Any,
    reference: Any,
    drop: Any,
) -> None:
    if not (title is None or isinstance(title, str)):
        raise InputError(f"title must be text; got {title!r}.")
    scores, flagged, responses = Scores(fit, drop, cut_score), harms(fit), fit.responses
    validation = None if labels is None else validate_fit(fit, labels)
    doubted = [row.item for row in having(fit, "in question")]
    n_items = len(responses.item_names) + len(responses.left_out)
    members = labelled.members(fit, validation, labels) + who_they_are(fit)
    on_scores = " ".join([*scores.passing(), scores.reliability(), scores.caution]).strip()
    first = _decision(fit, scores.chosen, [title or "", on_scores, " ".join(members[:2])])
    with replacing(path) as temporary:
        page = _templates().get_template("report.html")
        text = page.render(
            **_essentials(fit),
            first=first,
            on_scores=on_scores,
            title=title or "Differential item functioning report",
            size=f"{counted(responses.n_respondents, 'respondent')}, {counted(n_items, 'item')}",
            scores=scores,
            score_tables=scores.tables(first["n_groups"]),
            cards=cards(fit, dict(list(flagged.items())[:_MOST_ITEMS])),
            rest=tables.review(fit, [*list(flagged)[_MOST_ITEMS:], *doubted], scores.chosen),
            doubts=standing_apart(fit, "in question"),
            untested=standing_apart(fit, "untested", every_item=True),
            whole_test=whole_test(fit, flagged),
            glance=tables.glance(fit),
            n_classes=fit.n_classes,
            first_class=class_name(fit, 0),
            judges_items=judges_items(fit),
            shared=tables.shared(fit),
            confirmatory=fit.settings.dif_items is not None,
            hidden=bool(fit.parameters.affected.any()) and not responses.all_known,
            search=search(fit),
            agreement=validation and labelled.agreement(fit, validation, labels),
            members=members,
            confusion=validation and tables.confusion(fit, validation),
            observed=labelled.group_section(fit, labels, reference),
            dif=tables.dif(fit),
            scale_names=fit.family.scale_names,
            correlations=tables.correlations(fit),
            loadings=tables.loadings(fit),
            extra_traits=extra_traits(fit),
            gaps=tables.gaps(fit),
            effects=tables.effects(fit),
            item_table=tables.items(fit),
            thresholds=tables.thresholds(fit),
            ordered=bool(fit.family.item_type),
            slope_effects=bool(fit.family.dif_type),
            figures=figures(fit, labels, validation),
            methods=methods(fit),
            recipe=recipe(fit),
            provenance=provenance(fit),
        )
        temporary.write_bytes(text.encode())
