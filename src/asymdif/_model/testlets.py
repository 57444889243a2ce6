"""Testlets: each person has a normal effect per testlet, which is added to ability on its items."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from asymdif._base.arguments import is_number, several
from asymdif._base.arrays import Floats, Label
from asymdif._base.errors import InputError, counted, listing
from asymdif._model.blocks import Block, Reference
from asymdif._model.parameters import Parameters, Quantity


def _restated_sd(values: Parameters, new: Reference) -> Any:
    return values["testlet_sd"] / np.exp(new.log_unit)


# At zero the likelihood is flat in an sd, and a search that got there could never leave.
_SD = Block("testlet_sd", ("testlet",), (0.02, 5), "sd", start=0.5, restated=_restated_sd)


@dataclass(frozen=True)
class Testlet:
    name: str
    items: tuple[int, ...]
    declared: bool = True  # by the user, and not found by an audit


@dataclass(frozen=True)
class Testlets:
    members: tuple[Testlet, ...]  # by their first items
    item_names: tuple[Label, ...]

    blocks = (_SD,)

    @classmethod
    def of(cls, members: Collection[Testlet], item_names: Sequence[Label]) -> "Testlets | None":
        """One item alone has nobody to share an effect with, and all of them share ability."""
        kept = [each for each in members if 1 < len(each.items) < len(item_names)]
        kept.sort(key=lambda each: each.items)
        return cls(tuple(kept), tuple(item_names)) if kept else None

    @classmethod
    def checked(
        cls, value: Any, given: Sequence[Label], fitted: Sequence[Label]
    ) -> "Testlets | None":
        if value is None:
            return None
        if not isinstance(value, Mapping):
            raise InputError(
                "testlets must map each testlet's name to its items, as in "
                f"{{'passage 1': ['q1', 'q2']}}; got a {type(value).__name__}."
            )
        texts = {str(name): [_text(item) for item in several(each)] for name, each in value.items()}
        _check_items(texts, given, len(value))
        place = {str(name): j for j, name in enumerate(fitted)}
        members = [
            Testlet(name, tuple(sorted(place[item] for item in items if item in place)))
            for name, items in texts.items()
        ]
        if whole := [each.name for each in members if len(each.items) == len(fitted)]:
            raise InputError(
                f"The testlet {listing(whole)} holds every item, so its effect cannot be told "
                "from ability. Leave testlets out."
            )
        return cls.of(members, fitted)

    @property
    def argument(self) -> dict[str, list[str]]:
        return {each.name: [str(self.item_names[j]) for j in each.items] for each in self.members}

    @property
    def phrase(self) -> str:
        return counted(len(self.members), "testlet")

    @property
    def testlet_of(self) -> tuple[int, ...]:
        place = {j: t for t, each in enumerate(self.members) for j in each.items}
        return tuple(place.get(j, -1) for j in range(len(self.item_names)))

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return (Quantity("testlet_sd", self.sd_by_item, "log"),)

    def with_found(self, names: Collection[str]) -> "Testlets":
        marked = (replace(each, declared=each.name not in names) for each in self.members)
        return replace(self, members=tuple(marked))

    def keeping(self, items: Sequence[int]) -> "Testlets | None":
        place = {j: new for new, j in enumerate(items)}
        members = [
            replace(each, items=tuple(place[j] for j in each.items if j in place))
            for each in self.members
        ]
        return self.of(members, [self.item_names[j] for j in items])

    def sd_by_item(self, values: Parameters) -> Any:
        testlet_of = np.array(self.testlet_of)
        return values["testlet_sd"][..., testlet_of] * (testlet_of >= 0)

    def draw(self, n_rows: int, random: np.random.Generator) -> Floats:
        """Standard normal effects, as respondents by items."""
        return random.normal(size=(n_rows, len(self.members)))[:, self.testlet_of]

    def spread(self, values: Parameters, classes: Any) -> Floats:
        """What a standard effect adds to z, with items on a new last axis."""
        spread = values.slope * self.sd_by_item(values)
        return spread * np.exp(-values.flattening)[classes]


def _text(item: Any) -> str:
    return str(int(item) if is_number(item) and item % 1 == 0 else item)


def _check_items(testlets: dict[str, list[str]], given: Sequence[Label], n_names: int) -> None:
    if len(testlets) < n_names:
        raise InputError("testlets has names that read alike. Give each testlet its own.")
    uses, names = (
        Counter(item for items in testlets.values() for item in items),
        set(map(str, given)),
    )
    if unknown := [item for item in uses if item not in names]:
        raise InputError(
            f"testlets names {listing(unknown)}, which is not among the items "
            f"({listing(given)}). Check the spelling."
        )
    if repeated := [item for item, count in uses.items() if count > 1]:
        raise InputError(
            f"testlets names {listing(repeated)} more than once. Put each item in one testlet."
        )
    if short := [name for name, items in testlets.items() if len(items) < 2]:
        raise InputError(
            f"The testlet {listing(short)} has fewer than two items, so nothing shares its effect. "
            "Leave it out."
        )
