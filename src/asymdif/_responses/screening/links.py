"""Sets of items that no respondent connects."""

from collections.abc import Collection, Sequence

import numpy as np

from asymdif._base.arrays import Flags, Integers, Label
from asymdif._base.errors import counted, listing
from asymdif._responses.responses import Responses
from asymdif._responses.screening.flaw import Flaw
from asymdif._responses.screening.sample import Sample, blocks

# Enough to recognise the forms by, in a sentence that can still be read.
_SETS_NAMED = 4
_ITEMS_NAMED = 4


def unlinked_items(
    responses: Responses, sample: Sample, flawed: Collection[int]
) -> tuple[Flaw, ...]:
    """One `unlinked` flaw, or none."""
    sound = np.ones(len(responses.item_names), bool)
    sound[list(flawed)] = False
    # A forgotten label is filled in on every form, but is no link between them.
    attempts = [(np.ones_like(sound), "No respondent")]
    if flawed and sound.any():
        attempts.append((sound, "Apart from items with other flaws, no respondent"))
    for items, opening in attempts:
        sets = _linked_sets(sample.answers.T, sample.frequency > 0, items)
        # A sample can show that items are linked, but only all rows can show that they are not.
        if not sample.is_everybody and sum(map(len, sets[:1])) < items.sum():
            sets = _linked_sets(responses.answers, responses.informative, items)
        if len(sets) > 1:
            detail = _describe(opening, sets, responses.item_names)
            return (Flaw("unlinked", None, detail, set_aside=False),)
    return ()


def _linked_sets(answers: Integers, rows: Flags, items: Flags) -> list[Integers]:
    """The places of the items in each set, without items that nobody answered."""
    leader = np.arange(len(items))  # the first item of each item's set
    seen = np.zeros_like(items)
    for block in blocks(*answers.shape):
        answered = (answers[block] >= 0)[rows[block]] & items
        seen |= answered.any(axis=0)
        while True:
            own = leader[answered.argmax(axis=1)]
            answered = answered[(answered & (leader != own[:, None])).any(axis=1)]
            if not len(answered):
                break
            # The row with the most answers is likely to leave the fewest others to merge.
            joined = leader[answered[answered.sum(axis=1).argmax()]]
            leader[np.isin(leader, joined)] = joined.min()
        if (leader[items] == leader[items.argmax()]).all() and seen[items].all():
            break
    return [np.flatnonzero(leader == first) for first in np.unique(leader[seen])]


def _describe(opening: str, sets: list[Integers], names: Sequence[Label]) -> str:
    named = [f"({listing((names[j] for j in s), _ITEMS_NAMED)})" for s in sets[:_SETS_NAMED]]
    if len(sets) > _SETS_NAMED:
        named.append(counted(len(sets) - _SETS_NAMED, "other set"))
    return (
        f"{opening} connects these {len(sets):,} sets of items: {', '.join(named[:-1])} and "
        f"{named[-1]}. A harder set cannot be told from less able respondents, so analyse each "
        "set on its own, or add people who answered items from more than one."
    )
