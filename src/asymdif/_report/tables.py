"""A fit's tables, with headings in words and numbers as text."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arrays import Label
from asymdif._base.errors import shortened
from asymdif._results.fitted import FittedModel
from asymdif._results.harm import crosses, harms
from asymdif._results.membership import class_name, effects_table
from asymdif._results.summary import at_a_glance
from asymdif._results.tables import (
    baselines_table,
    classes_table,
    dif_table,
    estimate_columns,
    items_table,
    loadings_table,
    models_table,
    names_of,
    review_rows,
    testlets_table,
    thresholds_table,
    traits_table,
)
from asymdif._results.validation import Validation
from asymdif.plot._subjects import class_names, judges_items

_WHOLE_NAME = 200
_MOST_CLASS_COLUMNS = 6  # more would not fit across a page


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    kind: str = "number"  # or "name", which is a user's text, or "word"


def number(value: float, spec: str) -> str:
    if not np.isfinite(value):
        return "\N{EN DASH}"
    # A difficulty runs away when its slope is near zero.
    text = format(value, ".1e" if abs(value) >= 1e4 and spec.endswith(".2f") else spec)
    return text.replace("-", "\N{MINUS SIGN}")


def _numbers(heading: str, values: Iterable[float], spec: str = "z.2f") -> Column:
    return Column(heading, [number(value, spec) for value in values])


def _texts(heading: str, values: Iterable[Any], kind: str = "word") -> Column:
    return Column(heading, [str(value) for value in values], kind)


def _intervals(table: pd.DataFrame, name: str, spec: str = "z.2f") -> Column:
    cells = [
        number(low, spec) if np.isnan(low) else f"{number(low, spec)} to {number(high, spec)}"
        for low, high in zip(table[f"{name}_lower"], table[f"{name}_upper"], strict=True)
    ]
    return Column("95% interval", cells)


def _class_column(fit: FittedModel, table: pd.DataFrame) -> Column:
    names = class_names(fit, _WHOLE_NAME)
    return _texts(
        "Group" if fit.responses.all_known else "Class",
        (names[k] for k in table["latent_class"]),
        "name",
    )


def _dif_probability(table: pd.DataFrame) -> list[Column]:
    """Only pooling and averaging give it."""
    if table["dif_probability"].isna().all():
        return []
    return [_numbers("Probability of DIF", table["dif_probability"])]


def review(
    fit: FittedModel,
    items: Sequence[Label | None],
    drop: Collection[Label] | None,
    brief: bool = False,
) -> list[Column]:
    """Of items that are flagged or in question. If `brief`, only each one's costliest effect."""
    flagged, doubted = harms(fit), {row.item: row for row in review_rows(fit)}
    rows = []
    for item in items:
        if own := flagged.get(item):
            who = own[0].who if brief else "; ".join(each.who for each in own)
            who += f", and {len(own) - 1} more" * (brief and len(own) > 1)
            cells = who, own[0].points, own[0].likely, own[0].evidence
        else:
            cells = doubted[item].who or "", doubted[item].points, "", "in question"
        name = shortened(item, 30) if brief else item
        rows.append((name, shortened(cells[0], 52 if brief else _WHOLE_NAME), *cells[1:]))
    if not rows:
        return []
    names, whom, points, likely, evidence = zip(*rows, strict=True)
    columns = [_texts("Item", names, "name"), _texts("Harder for", whom, "name")]
    columns += [_numbers("Points lost", points)]
    columns += [_texts("Likely range", likely)] * any(likely) + [_texts("Evidence", evidence)]
    if drop is not None:
        columns.append(_texts("Choice", ("drop" if item in drop else "keep" for item in items)))
    return columns


def glance(fit: FittedModel) -> list[Column]:
    """Items by variables; no columns without a finding."""
    if not fit.verdict or (table := at_a_glance(fit.verdict)).empty:
        return []
    marks = (Column(shortened(name), table[name].tolist(), "mark") for name in table)
    return [_texts("Item", table.index, "name"), *marks]


def dif(fit: FittedModel) -> list[Column]:
    """The shifts from the largest effect down; no columns if there are none."""
    table, cells = dif_table(fit), np.nonzero(fit.affected)
    gains, unsigned = fit.estimates.points[0][cells], fit.estimates.unsigned_points[0][cells]
    ranked = np.argsort(-unsigned, kind="stable")
    if (table := table.iloc[ranked]).empty:
        return []
    effect = table["probability_difference"]
    way = np.where(
        crosses(gains, unsigned)[ranked], "both", np.where(effect < 0, "harder", "easier")
    )
    sizes = [_numbers("Right answers, % points", 100 * effect, "+z.1f")]
    if fit.family.item_type or fit.family.dif_type:
        sizes = [_numbers("Points", table["score_difference"], "+z.2f")]
    ratios = []
    if fit.family.dif_type:
        sizes.append(_numbers("Unsigned", table["unsigned_score_difference"]))
        ratios = [_numbers("Slope ratio", table["slope_ratio"]), _intervals(table, "slope_ratio")]
    return [
        _texts("Item", table["item"], "name"),
        _class_column(fit, table),
        _texts("Finds it", way),
        *sizes,
        _numbers("Shift", table["shift"], "+z.2f"),
        *([] if ratios else [_numbers("SE", table["shift_se"])]),
        _intervals(table, "shift"),
        *ratios,
        *_dif_probability(table),
    ]


def thresholds(fit: FittedModel) -> list[Column]:
    """A row per step; no columns without ordered items."""
    if (table := thresholds_table(fit)).empty:
        return []
    return [
        _texts("Item", table["item"], "name"),
        _texts("Step", table["step"]),
        _numbers("Threshold", table["threshold"]),
        _numbers("SE", table["threshold_se"]),
        _intervals(table, "threshold"),
    ]


def classes(fit: FittedModel) -> list[Column]:
    table = classes_table(fit)
    shares = [
        _numbers("Share", table["proportion"], ".1%"),
        _intervals(table, "proportion", ".1%"),
    ]
    headings = {"mean": "Mean ability", "sd": "SD", "location": "Location", "scale": "Scale"}
    return [
        _class_column(fit, table),
        *(shares if fit.n_classes > 1 else []),
        *(
            _numbers(text, table[name])
            for name, text in headings.items()
            if not fit.family.scale_names
        ),
        _numbers("Expected score", table["expected_score"]),
    ]


def scales(fit: FittedModel) -> list[Column]:
    """A row per scale and class; no columns without scales."""
    if not fit.family.scale_names:
        return []
    table = traits_table(fit).query("declared")
    return [
        _texts("Scale", table["trait"], "name"),
        _class_column(fit, table),
        _numbers("Mean", table["mean"]),
        _intervals(table, "mean"),
        _numbers("SD", table["sd"]),
        _intervals(table, "sd"),
    ]


def correlations(fit: FittedModel) -> list[Column]:
    """A row per pair of scales."""
    if not fit.family.scale_names:
        return []
    pairs = np.triu_indices(len(fit.family.scale_names), 1)
    table = pd.DataFrame(estimate_columns(fit, ["correlation"], pairs))
    first, second = ([fit.family.scale_names[trait] for trait in side] for side in pairs)
    return [
        _texts("Scale", first, "name"),
        _texts("With", second, "name"),
        _numbers("Correlation", table["correlation"]),
        _intervals(table, "correlation"),
    ]


def loadings(fit: FittedModel) -> list[Column]:
    """No columns with a single trait, whose loadings are the slopes."""
    if len(fit.family.trait_names) == 1:
        return []
    table = loadings_table(fit)
    return [
        _texts("Item", table["item"], "name"),
        _texts("Trait", table["trait"], "name"),
        _numbers("Loading", table["loading"]),
        _intervals(table, "loading"),
    ]


def effects(fit: FittedModel) -> list[Column]:
    """A row per coefficient, with those that all classes share only once."""
    table = effects_table(fit)
    of_class = table["target"] == "membership"
    if (table := table[of_class | (table["latent_class"] == 0)]).empty:
        return []
    names = class_names(fit, _WHOLE_NAME)
    traits = table.get("trait", ["Ability"] * len(table))
    targets = [names[k] if k else own for k, own in zip(table["latent_class"], traits, strict=True)]
    odds = [_numbers("Odds ratio", table["odds_ratio"]), _intervals(table, "odds_ratio")]
    return [
        _texts("Predicts", targets, "name"),
        _texts("Covariate", table["covariate"], "name"),
        _numbers("Coefficient", table["estimate"], "+z.3g"),
        _intervals(table, "estimate", "z.3g"),
        *(odds if of_class.any() else []),
    ]


def gaps(fit: FittedModel) -> list[Column]:
    table = classes_table(fit).iloc[1:]
    if not judges_items(fit):
        return []
    return [
        _class_column(fit, table),
        _numbers("Score gap", table["score_gap"], "+z.2f"),
        _numbers("From ability", table["impact_gap"], "+z.2f"),
        _intervals(table, "impact_gap"),
        _numbers("From DIF", table["dif_gap"], "+z.2f"),
        _intervals(table, "dif_gap"),
    ]


def items(fit: FittedModel) -> list[Column]:
    table = items_table(fit)
    answered, earned = fit.analysis.patterns.item_totals
    heading, spec = ("Mean score", ".2f") if fit.family.item_type else ("Right", ".0%")
    columns = [
        _texts("Item", table["item"], "name"),
        _numbers("Answers", answered, ",.0f"),
        _numbers(heading, earned / answered, spec),
    ]
    common = _common_estimates(fit)
    for name in names_of(fit.family.items.quantities):
        if name not in common and (name != "slope" or fit.family.slopes):
            columns += [
                _numbers(name.capitalize(), table[name]),
                _numbers("SE", table[f"{name}_se"]),
            ]
    if fit.verdict:
        status = {row.item: row.status for row in review_rows(fit)}
        columns.append(_texts("Status", (status[item] for item in fit.responses.item_names)))
    elif fit.n_classes > 1:
        shifted = np.where(fit.flagged & (fit.settings.dif_items is None), "DIF", "tested")
        columns.append(_texts("Role", np.where(table["anchor"], "anchor", shifted)))
    return columns + _dif_probability(table) * judges_items(fit)


def _common_estimates(fit: FittedModel) -> dict[str, tuple[str, pd.Series]]:
    """What every row of a table repeats: by column, its title and one of those rows."""
    item, common = items_table(fit).iloc[0], {}
    for each in fit.family.items.asymptotes:
        if each.kind != "per item" and np.ptp(items_table(fit)[each.name]) == 0:
            end = "highest" if each.absent else "lowest"
            title = f"{each.common.noun.capitalize()}, the {end} chance of a right answer"
            common[each.name] = (title, item)
    if fit.family.items.has_shape:
        title = "Shape of the item curves (0 is the logit, 1 the cll, \N{MINUS SIGN}1 the nll)"
        common["link_shape"] = (title, item)
    if fit.family.population.has_shape:
        title = "Shape of ability (0 is normal, above 0 has a long upper tail)"
        common["trait_shape"] = (title, classes_table(fit).iloc[0])
    return common


def shared(fit: FittedModel) -> list[Column]:
    if not (common := _common_estimates(fit)):
        return []
    table = pd.DataFrame(
        {f"x{end}": row[name + end] for end in ("", "_se", "_lower", "_upper")}
        for name, (_, row) in common.items()
    )
    return [
        _texts("Shared by the whole test", (title for title, _ in common.values()), "name"),
        _numbers("Estimate", table["x"]),
        _numbers("SE", table["x_se"]),
        _intervals(table, "x"),
    ]


def testlets(fit: FittedModel) -> list[Column]:
    """A row per testlet; no columns if there are none."""
    table = testlets_table(fit)
    if table.empty:
        return []
    members = table["item"].map(str).groupby(table["testlet"], sort=False).agg(", ".join)
    table = table.drop_duplicates("testlet")
    return [
        _texts("Testlet", table["testlet"], "name"),
        _texts("Items", members, "name"),
        _texts("Source", np.where(table["declared"], "declared", "found")),
        _numbers("SD", table["sd"]),
        _intervals(table, "sd"),
    ]


def rivals(fit: FittedModel) -> list[Column]:
    """An audit's explanations, from the lowest BIC up; no columns for any other model."""
    if fit.verdict is None:
        return []
    table = baselines_table(fit).sort_values("bic", kind="stable")
    gaps = [
        "reported" if selected else number(bic - fit.criteria.bic, "+z,.1f")
        for bic, selected in zip(table["bic"], table["selected"], strict=True)
    ]
    return [
        _texts("Explanation", table["model"], "name"),
        _numbers("Parameters", table["n_parameters"], ","),
        _numbers("Log-likelihood", table["loglik"], ",.1f"),
        _numbers("BIC", table["bic"], ",.1f"),
        Column("Gap in BIC", gaps),
    ]


def models(fit: FittedModel) -> list[Column]:
    table = models_table(fit)
    notes = [
        ", ".join(
            note
            for note, applies in (
                ("reported", row.n_classes == fit.n_classes),
                ("best", row.selected and row.n_classes != fit.n_classes),
                ("not converged", not row.converged),
            )
            if applies
        )
        for row in table.itertuples()
    ]
    return [
        _texts("Classes", table["n_classes"]),
        _numbers("Shifts", table["n_shifts"], ","),
        _numbers("Parameters", table["n_parameters"], ","),
        _numbers("Log-likelihood", table["loglik"], ",.1f"),
        _numbers("AIC", table["aic"], ",.1f"),
        _numbers("BIC", table["bic"], ",.1f"),
        _numbers("Entropy", table["entropy"]),
        _texts("Note", notes),
    ]


def confusion(fit: FittedModel, validation: Validation) -> list[Column]:
    counts, pairs = validation.confusion, validation.by_label
    totals = counts.sum(axis=1)
    weighted = fit.responses.weights is not None
    names = class_names(fit)
    shares = [_numbers(f"In {class_name(fit, k)}", counts[k] / totals, ".0%") for k in counts]
    if len(shares) > _MOST_CLASS_COLUMNS:
        shares = [
            _texts("Most are in", (names[k] for k in counts.idxmax(axis=1)), "name"),
            _numbers("Share", counts.max(axis=1) / totals, ".0%"),
        ]
    return [
        _texts("Label", counts.index, "name"),
        _numbers("Total weight" if weighted else "Respondents", totals, ",.0f"),
        *shares,
        _texts("Told best by", (names[k] for k in pairs["latent_class"]), "name"),
        _numbers("AUC", pairs["auc"]),
    ]
