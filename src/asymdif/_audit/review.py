"""A status for every item, with who it is harder for, what it costs them, and why."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asymdif._audit.aside import Aside, Result
from asymdif._audit.dimensions import Dimension
from asymdif._audit.findings import Finding, Inquiry, Outcome
from asymdif._audit.variables import Against
from asymdif._base.arrays import Floats, Label
from asymdif._inference.estimates import expected_scores
from asymdif._responses.responses import Responses
from asymdif._results.harm import harder_for
from asymdif._results.membership import group_name
from asymdif._results.verdict import ItemReview
from asymdif._rivals.models import Model

_STANDS = "no rival explains the difference"


def who(model: Model, k: int, responses: Responses) -> str:
    """A class by its label or its size, which `relabel` leaves true."""
    if k < len(responses.group_labels):
        return group_name(responses, responses.group_labels[k])
    return f"a class of {model.values.proportion[k]:.0%}"


def _costs(model: Model, responses: Responses) -> tuple[list[str], Floats]:
    """Per item: who loses most against others of equal ability, and how many points."""
    with_effects, without = (expected_scores(model.family, model.values, x) for x in (True, False))
    change, stretch = (
        with_effects - without,
        model.values.optional("stretch", model.values.shift.shape),
    )
    names = [who(model, k, responses) for k in range(model.n_classes)]
    by_item = zip(change.sum(axis=1).T, np.abs(change).sum(axis=1).T, stretch.T, strict=True)
    found = [harder_for(names, *each) for each in by_item]
    return [name for name, _ in found], np.array([points for _, points in found])


def _costs_along(model: Model, dimension: Dimension) -> tuple[list[str], Floats]:
    """The same for a class that was not fitted, from the loadings of the trait in its place."""
    high, values = dimension.shape.share, model.values
    moved = values.copy()
    moved.threshold[:] += np.abs(dimension.loadings) / np.sqrt(high * (1 - high))
    before, after = (expected_scores(model.family, each).sum(axis=1) for each in (values, moved))
    sides = [f"a class of about {share:.0%}" for share in (high, 1 - high)]
    return [sides[int(each > 0)] for each in dimension.loadings], values.proportion @ (
        before - after
    )


def _of_finding(inquiry: Inquiry, finding: Finding, model: Model) -> dict[int, tuple[str, float]]:
    names, points = _costs(finding.model or model, inquiry.responses)
    if finding.dimension is not None:
        fitted = finding.model.flagged if finding.model else np.zeros(len(names), bool)
        others, implied = _costs_along(model, finding.dimension)
        names, points = np.where(fitted, names, others).tolist(), np.where(fitted, points, implied)
    items = np.union1d(
        finding.items, finding.dimension.items if finding.dimension else finding.items
    )
    return {int(j): (names[j], float(points[j])) for j in items}


def _of_model(inquiry: Inquiry, model: Model) -> Iterator[ItemReview]:
    """The items with a claim against them, flagged ones first."""
    names = inquiry.responses.item_names
    for finding in inquiry.having(Outcome.STANDS):
        own = model if model.flagged[finding.items].any() else finding.model
        for j, cost in _of_finding(
            inquiry, Finding(finding.items, finding.outcome, None, own), model
        ).items():
            if model.flagged[j]:
                yield ItemReview(names[j], "flagged", *cost, _STANDS)
    for finding in (*inquiry.having(Outcome.STANDS), *inquiry.having(Outcome.IN_QUESTION)):
        reason = (
            finding.rival.doubt
            if finding.rival
            else "it goes with the flagged items, but its own effect is not sure"
        )
        if finding.dimension and finding.model and model.flagged[finding.items].any():
            finding = replace(finding, model=model)  # the class as the tables have it
        for j, cost in _of_finding(inquiry, finding, model).items():
            yield ItemReview(names[j], "in question", *cost, reason)


def _of_variables(against: Against | None, status: str) -> Iterator[ItemReview]:
    for _, row in against.having(status) if against else ():
        yield ItemReview(row.item, status, row.who, abs(row.points), row.doubt or _STANDS, True)


def _merged(rows: list[ItemReview]) -> Iterator[ItemReview]:
    """An item with several claims is stated for all of them, at its highest cost."""
    by_item: dict[Label | None, list[ItemReview]] = {}
    for row in sorted(rows, key=lambda row: -row.points):
        by_item.setdefault(row.item, []).append(row)
    for own in by_item.values():
        whom = "; ".join(dict.fromkeys(str(row.who) for row in own))
        yield replace(own[0], who=whom, by_variables_alone=all(x.by_variables_alone for x in own))


def _of_aside(aside: Aside) -> ItemReview:
    status, outcome = {
        Result.DIFFERS: ("in question", "it differs at equal ability on the other items"),
        Result.ALIKE: ("clear", "a separate test found no DIF"),
        Result.UNTESTED: ("untested", "it could not be tested"),
    }[aside.result]
    reason = f"screening set it aside ({aside.flaw.check}), and {outcome}"
    return ItemReview(aside.flaw.item, status, reason=reason)


def review(
    given: Responses,
    inquiry: Inquiry,
    model: Model,
    against: Against | None,
    aside: list[Aside],
    untested: dict[Label, str],
    shortfall: str | None,
) -> tuple[ItemReview, ...]:
    """In the order `given`. With a `shortfall`, no item without a claim against it is cleared."""
    claims = list(_of_model(inquiry, model))
    flagged = [*_of_variables(against, "flagged"), *(x for x in claims if x.status == "flagged")]
    stated = [*_merged(flagged), *claims, *_merged([*_of_variables(against, "in question")])]
    stated += map(_of_aside, aside)
    stated += [ItemReview(name, "untested", reason=why) for name, why in untested.items()]
    rows = {row.item: row for row in reversed(stated)}
    status, reason = ("untested", shortfall) if shortfall else ("clear", "no DIF was found")
    fitted = (rows.get(name, ItemReview(name, status, reason=reason)) for name in given.item_names)
    return (*fitted, *(ItemReview(name, "untested", reason=why) for name, why in given.left_out))
