"""Who the classes are, by the covariates: a table, profiles and sentences."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from asymdif._base.arrays import Flags, Floats, Label
from asymdif._base.errors import joined, listing
from asymdif._inference.wald import Z_95
from asymdif._responses.covariates import TARGETS, Term
from asymdif._responses.responses import Responses
from asymdif._results.fitted import FittedModel
from asymdif._results.tables import class_columns, estimate_columns, label_column

_MOST_NAMED = 3
_FEWEST_MARKED = 20
_CHANCE_OF_NOISE = 0.01  # that any link which is named is one
# Log odds across a covariate's range at which hardly anybody at one end is in the class.
_SEPARATING_SPAN = 12


def group_name(responses: Responses, label: Label) -> str:
    """A known group in the owner's words: its column and its label."""
    column = "group" if responses.group_column is None else responses.group_column
    return f"{column} {str(label)!r}"


def class_name(fit: FittedModel, k: int, with_share: bool = False) -> str:
    if (label := fit.groups[k]) is not None:
        return group_name(fit.responses, label)
    return f"class {k}" + f" ({fit.parameters.proportion[k]:.0%})" * with_share


def beyond_noise(n_links: int) -> float:
    """The z from which one of so many possible links is worth naming."""
    return float(-ndtri(_CHANCE_OF_NOISE / 2 / max(n_links, 1)))


def effects_table(fit: FittedModel) -> pd.DataFrame:
    """With scales, a coefficient of ability has a row for each, named in `trait`."""
    covariates, scales = fit.responses.covariates, fit.family.scale_names
    rows: list[tuple[str, int, str | None, Label]] = []
    numbers = [np.zeros((4, 0))]
    for target in TARGETS.values():
        names = covariates.names(target) if covariates else []
        traits: list[Any] = (target == "ability" and scales) or [None]
        if names:
            classes = range(target == "membership", fit.n_classes)
            rows += product([target], classes, traits, names)
            own = np.array(list(estimate_columns(fit, [target]).values()))
            own = own.reshape(4, -1, len(traits) * len(names))
            by_class = np.broadcast_to(own, (4, fit.n_classes, own.shape[-1]))
            numbers.append(by_class[:, classes].reshape(4, -1))
    ends = ("", "_se", "_lower", "_upper")
    table = pd.DataFrame(
        {
            "target": pd.Series([row[0] for row in rows], dtype=str),
            **class_columns(fit, np.array([row[1] for row in rows], int)),
            **({"trait": pd.Series([row[2] for row in rows], dtype=object)} if scales else {}),
            "covariate": label_column([row[3] for row in rows], np.arange(len(rows))),
            **{f"estimate{end}": own for end, own in zip(ends, np.hstack(numbers), strict=True)},
        }
    )
    with np.errstate(over="ignore"):
        for end in ("", "_lower", "_upper"):
            odds = np.exp(table[f"estimate{end}"])
            table[f"odds_ratio{end}"] = odds.where(table["target"] == "membership")
    return table


def profiles(fit: FittedModel) -> tuple[list[Label], Floats, Flags]:
    """The covariates, each class's mean on them in standard deviations from everybody's, and
    whether chance could give that mean."""
    covariates, responses = fit.responses.covariates, fit.responses
    place_of = {term.name: j for j, term in enumerate(covariates.terms if covariates else ())}
    values = covariates.values if covariates else np.zeros((len(responses.answers), 0))
    members = fit.posterior.probabilities.T * responses.row_weight
    members /= np.maximum(members.sum(axis=1, keepdims=True), 1e-300)
    means = members @ values[:, list(place_of.values())]
    excess = members - responses.row_weight / responses.row_weight.sum()
    errors = np.sqrt(excess**2 @ (1 / responses.frequency.clip(1)))[:, None]
    return list(place_of), means, np.abs(means) < beyond_noise(means[1:].size) * errors


def _membership_terms(fit: FittedModel) -> list[Term]:
    terms = fit.responses.covariates.terms if fit.responses.covariates else ()
    return [term for term in terms if term.target == "membership"]


def _separating(fit: FittedModel) -> Any:
    """Classes by covariates of membership."""
    assert fit.responses.covariates is not None
    standard = fit.parameters["membership"].T
    ranges = np.ptp(fit.responses.covariates.values[fit.responses.informative], axis=0)
    values, errors = fit.estimates.values["membership"], fit.estimates.errors["membership"]
    return (np.abs(standard) * ranges[: standard.shape[1]] > _SEPARATING_SPAN) & ~(
        np.abs(values) > Z_95 * errors
    )


def _rare(fit: FittedModel) -> Any:
    """Per covariate, whether it marks so few people that they could share a class by chance."""
    assert fit.responses.covariates is not None
    # For an indicator, this is about the respondents per member of its smaller side.
    farthest = (fit.responses.covariates.values[fit.responses.informative] ** 2).max(axis=0)
    return fit.responses.n_respondents < _FEWEST_MARKED * farthest


def separation_warnings(fit: FittedModel) -> Iterator[str]:
    if (terms := _membership_terms(fit)) and (found := _separating(fit).any(axis=0)).any():
        names = [term.name for term, apart in zip(terms, found, strict=True) if apart]
        yield (
            f"The covariate {listing(names)} separates the classes: at some of its values nobody "
            "is in one of them. Its coefficient then has no finite estimate, so do not report its "
            "size or interval. If it names the group itself, give it as groups."
        )


def who_they_are(fit: FittedModel) -> list[str]:
    """A sentence for each class with DIF, or for every focal class if none has any."""
    affected = np.flatnonzero(fit.parameters.affected.any(axis=1)).tolist()
    return [text for k in affected or range(1, fit.n_classes) if (text := who_is_in(fit, k))]


def who_is_in(fit: FittedModel, k: int) -> str:
    """Empty without covariates of membership."""
    if not (terms := _membership_terms(fit)):
        return ""
    values, errors = fit.estimates.values["membership"][k], fit.estimates.errors["membership"][k]
    separating = _separating(fit)[k]
    clarity = np.nan_to_num(np.abs(values) / errors)
    clarity[separating & ~_rare(fit)[: len(terms)]] = np.inf
    bar = beyond_noise(len(terms) * (fit.n_classes - 1))
    clear = [c for c in np.argsort(-clarity, kind="stable") if clarity[c] > bar]
    subject = class_name(fit, k, with_share=True)
    if not clear:
        names = joined(list(dict.fromkeys(term.column for term in terms)))
        return f"Who is in {subject} is not known: it has no clear link to {names}."
    traits = [_trait(terms[c], values[c], separating[c]) for c in clear[:_MOST_NAMED]]
    first = class_name(fit, 0)
    return f"Against {first}, people are likelier to be in {subject} with {joined(traits)}."


def _trait(term: Term, coefficient: float, separating: bool) -> str:
    if term.level is not None:
        likelier, other = (term.level, term.levels[0])[:: 1 if coefficient > 0 else -1]
        text, unit = f"{term.column} {likelier!r} than {other!r}", ""
    else:
        is_flag = 0 < term.centre < 1 and np.isclose(
            term.spread, np.sqrt(term.centre * (1 - term.centre)), atol=0
        )
        text = f"a {'higher' if coefficient > 0 else 'lower'} {term.column}"
        text, unit = (
            (f"{term.column} = {int(coefficient > 0)}", "") if is_flag else (text, " per SD")
        )
    if separating:
        return f"{text} (almost without exception)"
    odds = np.exp(abs(coefficient) * (term.spread if unit else 1))
    return f"{text} ({odds:.1f} times the odds{unit})"
