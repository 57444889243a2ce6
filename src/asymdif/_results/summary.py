"""A fit in plain text."""

import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from asymdif._errors import counted

if TYPE_CHECKING:
    from asymdif._results.fit import Fit

_WIDTH = 92
_MOST_SHIFTS = 60


class Summary(str):
    """Text that shows as itself at a prompt, without quotes and escapes."""

    def __repr__(self) -> str:
        return str(self)


def model_description(fit: "Fit") -> str:
    scale = fit._solution.structure.reference_scale
    detail = "free reference scale" if scale is None else f"scale fixed at {scale:g}"
    if scale is not None and fit.n_classes > 1:
        detail = f"class {fit._order.index(0)}'s {detail}"
    return f"{fit.link} link, {fit.trait} trait, {'a slope per item' if fit.slopes else detail}"


def finding(fit: "Fit") -> str:
    """The result in a sentence or two."""
    if fit.n_classes == 1:
        if len(fit._analysis.choices) == 1 or fit._analysis.selected > 1:
            return "This model has one class, so it does not look for DIF."
        return (
            "One class fits best: these data show no latent group, and so no DIF. A small group "
            "or small shifts could still have been missed."
        )
    known = fit._analysis.responses.all_known
    shares = ", ".join(f"{share:.0%}" for share in fit._parameters.proportion)
    classes = f"{fit.n_classes} {'known groups' if known else 'latent classes'} ({shares})"
    flagged = int(fit._parameters.shift.any(axis=0).sum())
    if not flagged:
        return f"There are {classes}, which differ in ability only: no item shows DIF."
    verb = "is tested for" if flagged == 1 else "are tested for"
    if fit._analysis.settings.dif_items is None:
        verb = "shows" if flagged == 1 else "show"
    return f"There are {classes}. {flagged} of the {fit._parameters.n_items} items {verb} DIF."


def caveats(fit: "Fit") -> list[str]:
    """What holds for every fit of this kind."""
    if fit.n_classes == 1:
        return []
    sentences = [
        "Standard errors and intervals are conditional on the selected items and class count; "
        "bootstrap() also accounts for the selection of items."
    ]
    if not fit._analysis.responses.all_known:
        sentences.append(
            "Latent classes are exploratory until they are checked against something observed; "
            "validate() does that."
        )
    return sentences


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=" " * len(indent))


def _table(table: pd.DataFrame, formats: dict[str, Any], headings: dict[str, str]) -> str:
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


def _models(fit: "Fit") -> str:
    formats = {"n_classes": "", "loglik": ".1f", "n_parameters": "", "n_shifts": "", "bic": ".1f"}
    chosen = {"entropy": ".2f", "selected": lambda selected: "*" if selected else ""}
    headings = {"n_classes": "classes", "n_parameters": "parameters", "n_shifts": "shifts"}
    return "Models\n" + _table(fit.models, formats | chosen, headings | {"bic": "BIC"})


def _classes(fit: "Fit") -> str:
    formats = {"latent_class": "", "group": ""}
    formats |= dict.fromkeys(["proportion", "location", "scale", "mean", "sd"], ".3f")
    formats["expected_score"] = ".2f"
    title = "Classes"
    if fit.n_classes > 1:
        formats |= {"impact_gap": "+.2f", "dif_gap": "+.2f"}
        title += " (impact and DIF are the two parts of the gap in expected score to class 0)"
    headings = {"latent_class": "class", "expected_score": "score", "impact_gap": "impact"}
    return f"{title}\n" + _table(fit.classes, formats, headings | {"dif_gap": "DIF"})


def _shifts(fit: "Fit") -> str:
    dif = fit.dif
    formats = {"item": "", "latent_class": "", "group": "", "shift": "+.3f", "shift_se": ".3f"}
    formats |= dict.fromkeys(["shift_lower", "shift_upper", "probability_difference"], "+.3f")
    if dif["dif_probability"].notna().any():
        formats["dif_probability"] = ".2f"
    headings = {"latent_class": "class", "shift_se": "se", "shift_lower": "2.5%"}
    headings |= {"shift_upper": "97.5%", "probability_difference": "P(correct) change"}
    headings["dif_probability"] = "P(DIF)"
    largest = dif.loc[
        dif["probability_difference"].abs().nlargest(_MOST_SHIFTS).index.sort_values()
    ]
    rest = len(dif) - len(largest)
    return (
        "DIF (a positive shift makes the item harder for that class)\n"
        + _table(largest, formats, headings)
        + (f"\n... and {rest:,} smaller effects, in the dif table" if rest else "")
    )


def summarise(fit: "Fit") -> Summary:
    responses = fit._analysis.responses
    data = (
        f"{counted(fit.n_respondents, 'respondent')}, {counted(len(responses.item_names), 'item')}"
    )
    if unused := int((~responses.informative).sum()):
        data += f" (and {counted(unused, 'row')} with no answer or no weight)"
    if responses.weights is not None:
        data += ", with sampling weights"
    parts = [_wrapped(f"asymdif: {data}; {model_description(fit)}"), _wrapped(finding(fit))]
    parts += [_models(fit), _classes(fit)]
    if fit._parameters.shift.any():
        parts.append(_shifts(fit))
    if fit.warnings:
        parts.append("\n".join(["Warnings", *(_wrapped(text, "- ") for text in fit.warnings)]))
    if notes := caveats(fit):
        parts.append("\n".join(_wrapped(text) for text in notes))
    return Summary("\n\n".join(parts))
