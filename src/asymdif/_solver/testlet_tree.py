"""The answer patterns within testlets, as a tree whose branches share their products."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Integers


@dataclass(frozen=True, eq=False)
class TestletTree:
    """The first rows are single answers. Each later row joins its `parent` with one more `answer`.

    A leaf is a row that is somebody's whole pattern in a testlet. Each of its answers has a slot.
    """

    testlet_of: Integers  # per item
    parent: Integers
    answer: Integers
    leaf: Integers
    leaf_of: Integers  # patterns by testlets; -1 where a pattern has no answer there
    first_slot: Integers  # per leaf, and one past the last
    slot_answer: Integers  # the first slots are the single answers themselves

    @classmethod
    def of(cls, answers: Integers, testlet_of: Sequence[int], n_steps: Integers) -> "TestletTree":
        membership, singles = np.array(testlet_of), np.arange((n_steps + 1).sum())
        first_row = np.cumsum(n_steps + 1) - n_steps - 1
        parents, joined, slots = [singles], [singles], [singles]
        leaves, sizes = list[Integers](), list[Integers]()
        leaf_of = np.full((len(answers), membership.max() + 1), -1, np.int32)
        for testlet, place in enumerate(leaf_of.T):
            items, row = np.flatnonzero(membership == testlet), np.full(len(answers), -1)
            for j in items:
                given, base = answers[:, j].astype(np.int64), n_steps[j] + 1
                grows = (given >= 0) & (row >= 0)
                branches, branch = np.unique(base * row[grows] + given[grows], return_inverse=True)
                row = np.where((given >= 0) & (row < 0), first_row[j] + given, row)
                row[grows] = sum(map(len, parents)) + branch
                parents.append(branches // base)
                joined.append(first_row[j] + branches % base)
            some = np.flatnonzero(row >= 0)
            ends, first, end = np.unique(row[some], return_index=True, return_inverse=True)
            place[some] = sum(map(len, leaves)) + end
            patterns = answers[np.ix_(some[first], items)]
            leaves.append(ends)
            sizes.append((patterns >= 0).sum(axis=1))
            slots.append((first_row[items] + patterns)[patterns >= 0])
        parent, answer, leaf, slot_answer, n_slots = (
            np.concatenate(parts).astype(np.int32)
            for parts in (parents, joined, leaves, slots, [np.array([len(singles)]), *sizes])
        )
        first_slot = np.cumsum(n_slots, dtype=np.int32)
        return cls(membership, parent, answer, leaf, leaf_of, first_slot, slot_answer)
