"""A fit in plain text."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.errors import counted, joined, shortened
from asymdif._results import tables
from asymdif._results.cautions import doubt_of, warnings_of
from asymdif._results.decision import in_brief, next_step
from asymdif._results.fitted import FittedModel
from asymdif._results.harm import harms, whole_test
from asymdif._results.membership import effects_table, who_they_are
from asymdif._results.verdict import STATUSES, Verdict

UNTESTED = "No item was tested for DIF, since none was allowed to shift."
_WIDTH = 92
_MOST_SHIFTS = 60
_MOST_ON_SCREEN = 6
_MOST_LOADINGS = 6
_OF_ONE_TRAIT = ("location", "scale", "mean", "sd")


class Summary(str):
    """Text that shows as itself at a prompt, without quotes and escapes."""

    def __repr__(self) -> str:
        return str(self)


def model_description(fit: FittedModel) -> str:
    scale = fit.solution.structure.reference_scale
    detail = "free reference scale" if scale is None else f"scale fixed at {scale:g}"
    if scale is not None and fit.n_classes > 1:
        detail = f"class {fit.order.index(0)}'s {detail}"
    detail = "a slope per item" if fit.family.slopes else detail
    return ", ".join(
        [f"{fit.family.link} link", f"{fit.family.trait} trait", detail, *fit.family.extras]
    )


def subject(fit: FittedModel) -> str:
    responses = fit.responses
    data = counted(responses.n_respondents, "respondent")
    data += f", {counted(len(responses.item_names), 'item')}"
    if unused := int((~responses.informative).sum()):
        data += f" (and {counted(unused, 'row')} with no answer or no weight)"
    if responses.weights is not None:
        data += ", with sampling weights"
    return f"{data}; {model_description(fit)}"


def finding(fit: FittedModel) -> str:
    """The result in a sentence or two: an audit's verdict, or any doubt and then the classes."""
    if fit.verdict:
        return fit.verdict.sentences[0]
    aside = "This is not the model that the audit reported." if fit.analysis.verdict else ""
    return " ".join(filter(None, [aside or doubt_of(fit), _classes_and_dif(fit)]))


def grounds(fit: FittedModel) -> list[str]:
    if not fit.verdict:
        return []
    first, *rest = fit.verdict.sentences[1:]
    return [first, *(who_they_are(fit) if fit.flagged.any() else ()), *rest]


def _classes_and_dif(fit: FittedModel) -> str:
    settings, n_items = fit.settings, fit.parameters.n_items
    untested = not settings.testable(fit.responses.item_names).any()
    if fit.n_classes == 1:
        if len(fit.analysis.choices) == 1 or fit.analysis.selected > 1:
            return "This model has one class, so it does not look for DIF."
        if untested:
            return f"One class fits best. {UNTESTED}"
        return (
            "One class fits best: these data show no latent group, and so no DIF. A small group "
            "or small shifts could still have been missed."
        )
    known = fit.responses.all_known
    shares = ", ".join(f"{share:.0%}" for share in fit.parameters.proportion)
    classes = (
        f"There are {fit.n_classes} {'known groups' if known else 'latent classes'} ({shares})"
    )
    if untested:
        return f"{classes}. {UNTESTED}"
    if settings.dif_items is not None:
        tested = int((~fit.anchors).sum())
        verb = "is" if tested == 1 else "are"
        return f"{classes}. {tested} of the {n_items} items {verb} tested for DIF."
    if flagged := int(fit.flagged.sum()):
        verb = "shows" if flagged == 1 else "show"
        return f"{classes}. {flagged} of the {n_items} items {verb} DIF.{_expected_errors(fit)}"
    if fit.choice.draws:
        return f"{classes}. No item is flagged.{_expected_errors(fit)}"
    return f"{classes}, which differ in ability only: no item shows DIF."


def _expected_errors(fit: FittedModel) -> str:
    if fit.choice.draws is None or (chance := fit.choice.dif_probability) is None:
        return ""
    missed = f"{chance[~fit.flagged].sum():.1f} items with DIF to be missed"
    if not fit.flagged.any():
        return f" By their probabilities, expect {missed}."
    false = (1 - chance[fit.flagged]).sum()
    return f" By their probabilities, expect {false:.1f} of these flags to be false, and {missed}."


def caveats(fit: FittedModel) -> list[str]:
    """What holds for every fit of this kind."""
    sentences = []
    if fit.verdict and fit.verdict.against:
        sentences.append(
            "The fitted model does not hold the variables' effects, so abilities, predictions and "
            "item parameters do not allow for them."
        )
    return sentences + _on_classes(fit)


def _on_classes(fit: FittedModel) -> list[str]:
    if fit.n_classes == 1:
        return []
    sentences = [
        "Standard errors and intervals are conditional on the selected items and class count; "
        "bootstrap() also accounts for the selection of items."
    ]
    if fit.choice.draws:
        sentences = [
            "Probabilities and intervals are averaged over all sets of DIF items, at this class "
            "count. An interval that ends at zero allows for there being no DIF."
        ]
    elif not fit.responses.all_known and fit.settings.dif_items is None:
        sentences.append(
            "For a small latent class the intervals are too short. Averaging corrects that: "
            "selection='averaged' in a fit, or fdr in an audit that finds DIF."
        )
    if not (fit.responses.all_known or fit.responses.variables):
        sentences.append(
            "Latent classes are exploratory until they are checked against something observed; "
            "validate() does that."
        )
    return sentences


def wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=" " * len(indent))


def text_table(table: pd.DataFrame, formats: dict[str, Any], headings: dict[str, str]) -> str:
    shown = pd.DataFrame(
        {
            headings.get(name, name): [
                "-" if pd.isna(value) else spec(value) if callable(spec) else format(value, spec)
                for value in table[name].tolist()
            ]
            for name, spec in formats.items()
            if name in table
        }
    )
    with pd.option_context("display.max_colwidth", None):
        return shown.to_string(index=False)


def _models(fit: FittedModel) -> str:
    formats = {"n_classes": "", "loglik": ".1f", "n_parameters": "", "n_shifts": "", "bic": ".1f"}
    chosen = {"entropy": ".2f", "selected": lambda selected: "*" if selected else ""}
    headings = {"n_classes": "classes", "n_parameters": "parameters", "n_shifts": "shifts"}
    return "Models\n" + text_table(
        tables.models_table(fit), formats | chosen, headings | {"bic": "BIC"}
    )


def _baselines(fit: FittedModel) -> str:
    lines = ["Explanations weighed (a lower BIC is better; * is the reported model)"]
    for row in fit.verdict.baselines if fit.verdict else ():
        lines.append(wrapped(row.model, f"{row.bic:>11.1f} {'*' if row.selected else ' '} "))
    return "\n".join(lines)


def _classes(fit: FittedModel) -> str:
    formats = {"latent_class": "", "group": ""}
    formats |= dict.fromkeys(["proportion", "location", "scale", "mean", "sd"], ".3f")
    formats["expected_score"] = ".2f"
    title = "Classes"
    if fit.family.scale_names:  # whose means and sds have a table of their own
        formats = {name: formats[name] for name in formats if name not in _OF_ONE_TRAIT}
    if fit.n_classes > 1:
        formats |= {"impact_gap": "+.2f", "dif_gap": "+.2f"}
        title += " (impact and DIF are the two parts of the gap in expected score to class 0)"
    headings = {"latent_class": "class", "expected_score": "score", "impact_gap": "impact"}
    return f"{title}\n" + text_table(
        tables.classes_table(fit), formats, headings | {"dif_gap": "DIF"}
    )


def _scales(fit: FittedModel) -> list[str]:
    traits, names = tables.traits_table(fit), fit.family.scale_names
    formats = {"trait": "", "latent_class": "", "group": ""}
    formats |= dict.fromkeys(["mean", "mean_se", "sd", "sd_se"], ".3f")
    headings = {"trait": "scale", "latent_class": "class"}
    square = tables.correlations_table(fit).loc[names, names].rename_axis(None)
    return [
        "Scales\n" + text_table(traits[traits["declared"]], formats, headings),
        "Correlations within a class\n" + square.to_string(float_format="{:.2f}".format),
    ]


def extra_traits(fit: FittedModel) -> list[str]:
    """A sentence on what each one is, and one on how they are rotated."""
    if not (extra := fit.family.extra_traits):
        return []
    items, sentences = fit.responses.item_names, []
    for name, own in zip(extra.names, fit.parameters["loading"], strict=True):
        largest = np.argsort(-np.abs(own), kind="stable")[:_MOST_LOADINGS]
        listed = joined([f"{items[j]} ({own[j]:+.2f})" for j in largest])
        sentences.append(f"The largest loadings on {name} are those of {listed}.")
    if markers := [items[j] for j in extra.markers]:
        firsts = enumerate(markers, extra.count - len(markers))
        held = [f"{item} has no loading on {' or '.join(extra.names[n:])}" for n, item in firsts]
        sentences.append(f"The traits are rotated so that {joined(held)}.")
    return sentences


def _shifts(fit: FittedModel) -> str:
    dif = tables.dif_table(fit)
    formats = {"item": "", "latent_class": "", "group": "", "shift": "+.3f", "shift_se": ".3f"}
    formats |= dict.fromkeys(["shift_lower", "shift_upper"], "+.3f")
    size = "unsigned_score_difference" if "score_difference" in dif else "probability_difference"
    formats |= {"slope_ratio": ".2f", "score_difference": "+.3f"}
    formats[size] = ".3f" if "score_difference" in dif else "+.3f"
    if dif["dif_probability"].notna().any():
        formats["dif_probability"] = ".2f"
    headings = {"latent_class": "class", "shift_se": "se", "shift_lower": "2.5%"}
    headings |= {"shift_upper": "97.5%", "probability_difference": "P(correct) change"}
    headings |= {"slope_ratio": "slope ratio", "score_difference": "points"}
    headings |= {"unsigned_score_difference": "unsigned", "dif_probability": "P(DIF)"}
    largest = dif.loc[dif[size].abs().nlargest(_MOST_SHIFTS).index.sort_values()]
    rest = len(dif) - len(largest)
    return (
        "DIF (a positive shift makes the item harder for that class)\n"
        + text_table(largest, formats, headings)
        + (f"\n... and {rest:,} smaller effects, in the dif table" if rest else "")
    )


def at_a_glance(verdict: Verdict) -> pd.DataFrame:
    """The items with a finding against any variable, the costliest first, by the variables."""
    marks = {"flagged": "", "in question": "?"}
    by_item = zip(*(each.rows for each in verdict.against), strict=True)
    found = [rows for rows in by_item if any(row.status in marks for row in rows)]
    found.sort(key=lambda rows: min((STATUSES.index(x.status), -abs(x.points)) for x in rows))
    cells = [
        [
            f"{abs(row.effect):.2f}{marks[row.status]}" if row.status in marks else "."
            for row in rows
        ]
        for rows in found
    ]
    variables = [each.variable for each in verdict.against]
    return pd.DataFrame(cells, [rows[0].item for rows in found], variables)


def _effects(fit: FittedModel) -> str:
    table = effects_table(fit)
    # A coefficient of ability is the same in every class, or with scales, the same in its sds.
    table = table[(table["target"] == "membership") | (table["latent_class"] == 0)]
    table = table.assign(latent_class=table["latent_class"].where(table["target"] == "membership"))
    formats = {"target": "", "latent_class": ".0f", "trait": "", "covariate": ""}
    formats |= {
        "estimate": "+.3f",
        "estimate_se": ".3f",
        "estimate_lower": "+.3f",
        "estimate_upper": "+.3f",
    }
    headings = {"latent_class": "class", "estimate_se": "se", "estimate_lower": "2.5%"}
    headings |= {"estimate_upper": "97.5%", "odds_ratio": "odds ratio"}
    lines = ["Covariates", text_table(table, formats | {"odds_ratio": ".3g"}, headings)]
    return "\n".join(lines + [wrapped(text) for text in who_they_are(fit) if not fit.verdict])


def _flagged(fit: FittedModel) -> str:
    if not (found := [own[0] for own in harms(fit).values()]):
        return ""
    rows = [("Flagged", "Harder for", "Points lost", "Evidence")]
    longest = max(min(len(str(each.item)), 22) for each in found[:_MOST_ON_SCREEN])
    for each in found[:_MOST_ON_SCREEN]:
        names = shortened(each.item, 22), shortened(each.who, 60 - max(longest, 7))
        rows.append((*names, f"{each.points:.2f}", each.evidence))
    wide = [max(len(row[column]) for row in rows) for column in range(3)]
    lines = [f"{a:{wide[0]}}  {b:{wide[1]}}  {c:>{wide[2]}}  {d}" for a, b, c, d in rows]
    if rest := found[_MOST_ON_SCREEN:]:
        lines.append(f"... and {len(rest):,} more, which cost at most {rest[0].points:.2f} each")
    return "\n".join(lines)


def _decision(fit: FittedModel) -> list[str]:
    notes = [
        f"On the whole test: {text[0].lower()}{text[1:]}"
        for text in whole_test(fit, harms(fit))[:1]
    ]
    notes += [f"{heading} {text}" for heading, text in in_brief(fit).items()]
    parts = [_flagged(fit), "\n".join(map(wrapped, notes)), wrapped(f"Next step: {next_step(fit)}")]
    return [wrapped(finding(fit)), *filter(None, parts)]


def overview(fit: FittedModel, details: str = "summary()") -> str:
    """The decision on one screen. `details` says where the rest is."""
    rest = ["the grounds"] * bool(fit.verdict) + ["the tables"]
    if n_warnings := len(warnings_of(fit)):
        rest.append(counted(n_warnings, "warning"))
    *decision, step = _decision(fit)
    return "\n\n".join([*decision, f"{step}\nSee {details} for {joined(rest)}."])


def summarise(fit: FittedModel) -> Summary:
    parts = [wrapped(f"asymdif: {subject(fit)}"), wrapped(finding(fit))]
    if fit.verdict:
        reasons = "\n".join(["Grounds", *(wrapped(text, "- ") for text in grounds(fit))])
        parts = [*_decision(fit), reasons, parts[0]]
    if fit.verdict and (marked := at_a_glance(fit.verdict)).size:
        title = "Items by variables (effects in logits; ? is only in question)"
        parts.insert(-1, f"{title}\n{marked.head(_MOST_SHIFTS).to_string()}")
    parts += [_baselines(fit) if fit.verdict else _models(fit), _classes(fit)]
    if fit.family.scale_names:
        parts += _scales(fit)
    if extra := extra_traits(fit):
        parts.append("\n".join(["Extra traits", *map(wrapped, extra)]))
    if fit.flagged.any():
        parts.append(_shifts(fit))
    if not effects_table(fit).empty:
        parts.append(_effects(fit))
    if warnings_of(fit):
        parts.append("\n".join(["Warnings", *(wrapped(text, "- ") for text in warnings_of(fit))]))
    if notes := caveats(fit):
        parts.append("\n".join(wrapped(text) for text in notes))
    return Summary("\n\n".join(parts))
