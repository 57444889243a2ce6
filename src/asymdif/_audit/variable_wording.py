"""What the tests against observed variables found, in words."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from asymdif._audit.criteria import CRITERIA
from asymdif._audit.variables import Against
from asymdif._base.arrays import Floats
from asymdif._base.errors import counted, joined
from asymdif._inference.survey import variance_of_total
from asymdif._inference.variables.contrasts import LEAST_LEVEL, SMALL_LEVELS, Design
from asymdif._responses.responses import Responses

_MOST_NAMED = 6


def names_of(against: Against) -> str:
    return joined([each.variable for each in against.tests], 2 * _MOST_NAMED)


def effects(against: Against) -> Iterator[str]:
    """A sentence per variable with a flag, the costliest first."""
    flagged = against.having("flagged")
    for variable in dict.fromkeys(name for name, _ in flagged):
        parts = [
            f"{row.item} is harder for {row.who} ({abs(row.effect):.2f} logits, "
            f"{abs(row.points):.2f} points)"
            for name, row in flagged
            if name == variable
        ]
        rest = len(parts) - _MOST_NAMED
        more = f" Also flagged by {variable}: {counted(rest, 'other item')}." * (rest > 0)
        yield f"At equal ability, {joined(parts[:_MOST_NAMED])}.{more}"


def doubts(against: Against) -> dict[tuple[str, str], str]:
    """The items in question with their variables, by the doubt and its remedy."""
    found: dict[tuple[str, str], dict[str, list[object]]] = {}
    for variable, row in against.having("in question"):
        found.setdefault((row.doubt, row.remedy), {}).setdefault(variable, []).append(row.item)
    return {
        reason: "; ".join(f"{joined(items, 2 * _MOST_NAMED)} by {v}" for v, items in own.items())
        for reason, own in found.items()
    }


def reach(against: Against) -> str:
    shifts = [
        f"{best:.1f} by {tests.variable}"
        + (f" ({weakest:.1f} in its smallest level)" if 1.5 * best < weakest < np.inf else "")
        for tests, (best, weakest) in zip(against.tests, against.reach, strict=True)
        if best < np.inf
    ]
    if not shifts:
        return "No variable could be tested."
    return (
        "In one item, a shift of about this many standard deviations of ability would have been "
        f"found: {joined(shifts, 2 * _MOST_NAMED)}."
    )


def conditions(against: Against, responses: Responses) -> Iterator[str]:
    blanks = []
    for design, (best, _) in zip(against.designs, against.reach, strict=True):
        variable = design.variable
        small = [repr(variable.labels[cell]) for cell in design.small_levels]
        if small:
            pooled = any(each.high == SMALL_LEVELS for each in design.contrasts)
            yield (
                f"In {variable.name}, too small to test, with under {LEAST_LEVEL} people"
                f"{' each' * (len(small) > 1)}: {joined(small, 10 * _MOST_NAMED)}."
                + " They were tested together."
                * pooled
            )
        if best == np.inf:
            yield f"{variable.name} could not be tested, since it varies too little."
        if n_blank := round(responses.frequency[variable.cells < 0].sum()):
            blanks.append(f"{variable.name} ({n_blank:,})")
        yield from variable.notes
    if blanks:
        yield f"People with a blank in {joined(blanks)} count for every other variable."
    if against.n_negligible:
        yield (
            f"{counted(against.n_negligible, 'effect')} of the variables could be detected, but "
            f"under {CRITERIA.least_shift:.2f} logits counted as too small to matter."
        )


def class_and_variables(
    against: Against, responses: Responses, member: Floats, ability: Floats
) -> str:
    """Which variables the chance of being a `member` goes with, at equal ability."""
    weight = responses.row_weight
    basis = np.vander(ability, 3).T
    left = member - np.linalg.pinv((basis * weight) @ basis.T) @ (basis @ (weight * member)) @ basis
    found = [_goes_with(each, responses, left) for each in against.designs if each.contrasts]
    bar = CRITERIA.variable_rate * CRITERIA.first_finding / max(len(found), 1)
    if named := [text for chance, text in sorted(found) if chance <= bar]:
        return f"The class goes with {joined(named)}."
    return f"The class goes with none of the variables ({names_of(against)})."


def _goes_with(design: Design, responses: Responses, left: Floats) -> tuple[float, str]:
    """By the contrast that is most likely to have an effect, with Bonferroni's correction."""
    cells = design.cells(np.arange(len(left)))
    weight, found = responses.row_weight, []
    for contrast, values in zip(design.contrasts, design.tested.T, strict=True):
        centred = design.centred(values, cells, weight)
        parts = centred * left
        total = weight @ parts
        spread = (weight**2 / responses.frequency.clip(1)) @ centred**2
        # A small level's own spread may be tiny by chance.
        variance = max(spread * np.average(left**2, weights=weight), 1e-300)
        variance = max(variance, variance_of_total(responses, parts[:, None]).item())
        side = contrast.high if total > 0 else contrast.low or f"other than {contrast.high}"
        text = f"{design.variable.name} ({side})"
        found.append((chdtrc(1, total**2 / variance) / contrast.prior, text))
    return min(found)
