"""What observed labels add to the report: who the classes are, and Mantel-Haenszel tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.errors import InputError, counted, shortened
from asymdif._report.tables import Column, number
from asymdif._results.fitted import FittedModel
from asymdif._results.group_tests import Groups, group_tests_table, known_labels
from asymdif._results.membership import beyond_noise, class_name
from asymdif._results.validation import Validation
from asymdif.plot._subjects import judges_items

_MOST_ROWS = 60


def agreement(fit: FittedModel, validation: Validation, labels: Any) -> str:
    name = getattr(labels, "name", None)
    label = "the observed label" if name is None else f"“{name}”"
    if fit.n_classes == 1:
        return f"With one class, there is nothing to compare with {label}."
    mean = "a mean AUC" if len(validation.by_label) > 2 else "an AUC"
    text = (
        f"The class probabilities predict {label} with {mean} of {validation.auc:.2f}, "
        "where 0.5 is chance and 1 is perfect."
    )
    if validation.n_unlabelled:
        text += f" This leaves out {counted(validation.n_unlabelled, 'row')} without a label."
    if fit.responses.group_labels:
        text += " The fit was told the known groups, so agreement with those is no check on it."
    return text


def members(fit: FittedModel, validation: Validation | None, labels: Any) -> list[str]:
    """For each latent class with effects, the label that it holds most surely in excess."""
    if validation is None:
        return []
    counts, sentences = validation.confusion, []
    column = "the label" if getattr(labels, "name", None) is None else labels.name
    overall, weight = counts.sum(axis=1) / counts.to_numpy().sum(), fit.responses.row_weight
    n = counts.to_numpy().sum() * weight.sum() / (weight**2 @ (1 / fit.responses.frequency.clip(1)))
    for k in np.flatnonzero(fit.parameters.affected.any(axis=1)).tolist():
        share = counts[k].sum() / counts.to_numpy().sum()
        if fit.groups[k] is not None or not 0 < share < 1:
            continue
        inside, who = counts[k] / counts[k].sum(), class_name(fit, k, with_share=True)
        # On the arcsine scale, a rare label's share is about normal too.
        z = (
            2
            * (np.arcsin(inside**0.5) - np.arcsin(overall**0.5))
            * (n * share / (1 - share)) ** 0.5
        )
        sentences.append(
            f"Of the likely members of {who}, {inside[z.idxmax()]:.0%} have {column} "
            f"{shortened(z.idxmax(), 60)!r}, against {overall[z.idxmax()]:.0%} of everyone."
            if z.max() > beyond_noise(len(z))
            else f"Who is in {who} has no clear link to {column}."
        )
    return sentences


@dataclass(frozen=True)
class GroupSection:
    opening: str
    columns: list[Column]
    binary: bool
    ordered: bool


def group_section(fit: FittedModel, labels: Any, reference: Any) -> GroupSection | None:
    """For the labels, or else for the known groups."""
    labels = known_labels(fit) if labels is None else labels
    if labels is None:
        if reference is not None and not fit.responses.group_labels:
            raise InputError("reference names one of the labels. Give labels too, or leave it out.")
        return None
    try:
        groups = Groups.checked(fit, labels, reference)
    except InputError:
        if reference is not None:
            raise
        return None  # all but one of the labels are on rows without answers
    table = group_tests_table(fit, groups)
    table["flagged"] = np.repeat(fit.flagged, len(groups.others))
    sizes = table["ets_class"].value_counts()
    total = "total scores" + " on the item\N{RIGHT SINGLE QUOTATION MARK}s scale" * bool(
        fit.family.scale_names
    )
    if (fit.responses.answers[fit.responses.informative] < 0).any():
        total += ", or at equal estimated ability where few answered the same items"
    opening = (
        f"Each group is compared with “{groups.names[groups.reference]}” at equal {total}. "
        f"Of {counted(len(table), 'comparison')}, {sizes.get('C', 0):,} show large DIF (C), "
        f"{sizes.get('B', 0):,} moderate DIF (B) and {sizes.get('A', 0):,} negligible DIF (A)."
    )
    if len(table) > _MOST_ROWS:
        ranked = table.assign(size=table["effect_size"].abs())
        ranked = ranked.sort_values(["ets_class", "size"], ascending=False, kind="stable")
        table = ranked.head(_MOST_ROWS)
        opening += f" The table holds the {_MOST_ROWS} largest."
    steps = fit.responses.n_steps
    binary, ordered = min(steps) == 1, max(steps) > 1
    return GroupSection(opening, _columns(fit, table, binary, ordered), binary, ordered)


def _columns(fit: FittedModel, table: pd.DataFrame, binary: bool, ordered: bool) -> list[Column]:
    def numbers(heading: str, name: str, spec: str) -> Column:
        return Column(heading, [number(value, spec) for value in table[name]])

    def p_values(heading: str, name: str) -> Column:
        return Column(heading, ["<0.001" if p < 0.001 else number(p, ".3f") for p in table[name]])

    columns = [
        Column("Item", list(map(str, table["item"])), "name"),
        Column("Group", list(map(str, table["group"])), "name"),
        numbers("Chi-square", "mh_chi2", ",.1f"),
        p_values("p", "p_value"),
        p_values("Holm\N{RIGHT SINGLE QUOTATION MARK}s p", "p_adjusted"),
    ]
    if binary:
        columns += [numbers("Odds ratio", "odds_ratio", ".2f")]
        columns += [numbers("ETS delta", "ets_delta", "+z.2f")]
    if ordered:
        columns += [numbers("SMD", "smd", "+z.2f"), numbers("SMD / SD", "effect_size", "+z.2f")]
    columns.append(Column("Category", table["ets_class"].fillna("\N{EN DASH}").tolist(), "word"))
    if fit.n_classes > 1 and judges_items(fit):
        shifted = "DIF" if fit.settings.dif_items is None else "tested"
        roles = [shifted if flagged else "anchor" for flagged in table["flagged"]]
        columns.append(Column("In the model", roles, "word"))
    return columns
