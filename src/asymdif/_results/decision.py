"""What a committee needs beside the flagged items: those that stand apart, and the next step."""

from collections.abc import Sequence

import numpy as np

from asymdif._base.arrays import Label
from asymdif._base.errors import joined, shortened
from asymdif._results.fitted import FittedModel
from asymdif._results.harm import harms
from asymdif._results.tables import review_rows
from asymdif._results.verdict import ItemReview

_MOST_NAMED, _LONGEST_NAME = 5, 20
_APART = {"in question": "In question", "untested": "Not cleared"}


def having(fit: FittedModel, status: str) -> list[ItemReview]:
    """The costliest first."""
    rows = (row for row in review_rows(fit) if row.status == status)
    return sorted(rows, key=lambda row: -np.nan_to_num(row.points))


def _named(items: Sequence[Label | None]) -> str:
    return joined([shortened(item, _LONGEST_NAME) for item in items], _MOST_NAMED)


def standing_apart(fit: FittedModel, status: str, every_item: bool = False) -> list[str]:
    """A sentence per reason for that status, the commonest first."""
    by_reason: dict[str, list[Label | None]] = {}
    for row in having(fit, status):
        by_reason.setdefault(row.reason, []).append(row.item)
    return [
        f"{joined(items) if every_item else _named(items)}: {reason}."
        for reason, items in sorted(by_reason.items(), key=lambda pair: -len(pair[1]))
    ]


def in_brief(fit: FittedModel) -> dict[str, str]:
    """For the items that are neither flagged nor clear: by heading, their commonest reason."""
    return {
        f"{heading} ({len(having(fit, status)):,}).": lines[0]
        + " The rest have other reasons." * (len(lines) > 1)
        for status, heading in _APART.items()
        if (lines := standing_apart(fit, status))
    }


def next_step(fit: FittedModel, drop: Sequence[Label] | None = None) -> str:
    """One thing to do, which this owner can do. `drop` is the reader's own choice, if any."""
    if not (verdict := fit.verdict):
        if fit.analysis.verdict:
            return "Decide from the model that the audit reported."
        return "Run an audit before you act on any item: a fit weighs no rival explanations."
    if drop:
        return (
            f"Score the test without {_named(drop)}. Then audit the next sitting, "
            "and compare the two."
        )
    if verdict.verdict == "inconclusive":
        return f"Drop no item yet. {verdict.remedy or 'The grounds say what would settle it.'}"
    if verdict.verdict == "dif" and drop is None:
        which = "the flagged item" if len(harms(fit)) == 1 else "the flagged items, from the top,"
        return (
            f"Have experts read {which} for a cause that the test is not meant to measure. To "
            "see what removing some would do, write the report with drop (--drop)."
        )
    if fit.responses.group_labels or verdict.against or drop is not None:
        return "Keep the items. Then audit the next sitting, and compare the two."
    return (
        "Keep the items. If you know anything about the people, give it as against: that finds "
        "smaller DIF than a search for a hidden class can."
    )
