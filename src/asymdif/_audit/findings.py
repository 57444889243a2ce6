"""What an audit finds, and the one rule by which a claim of DIF is judged against its rivals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from asymdif._audit.criteria import CRITERIA
from asymdif._audit.dimensions import Dimension
from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._base.progress import QUIET
from asymdif._model.family import Family
from asymdif._responses.responses import Responses
from asymdif._rivals.models import Fitter, Model, effect_sizes
from asymdif._rivals.testlets import best_curves_and_testlets
from asymdif._rivals.traits import has_a_dimension_left
from asymdif._selection.search import Search
from asymdif._selection.settings import Settings

Claim = TypeVar("Claim")
NO_ANCHORS = (
    "that is too much of the test or of a scale, which leaves no credible anchors to tell DIF from "
    "ability"
)
# Doubts about a difference between known people, and their remedies.
ANCHORS = NO_ANCHORS, f"Name {CRITERIA.fewest_items} or more items that you trust as anchors."
SHARED_TRAIT = (
    "those items also go together within each group, so the groups may differ on a trait that "
    "they share",
    "If the test means to measure that trait, declare scales: the difference is then impact. If "
    "not, declare the items in testlets or give extra_traits=0: it is then DIF.",
)
_GROUP_STARTS = 3
_MOST_TURNS = 2  # of choosing the curves and then the effects


class Outcome(Enum):
    STANDS = auto()
    IN_QUESTION = auto()
    EXPLAINED = auto()


class Weighing(NamedTuple):
    """Whether the data rule out a rival, and whether they rule out the claim in its favour."""

    rival_falls: bool
    claim_falls: bool = False


@dataclass(frozen=True)
class Rival(Generic[Claim]):
    """Something duller than DIF that could lie behind a claim."""

    weigh: Callable[[Claim], Weighing]
    doubt: str  # why the items stay in question; it completes "They may work differently, but ..."
    remedy: str = ""
    explanation: str = ""  # what it says instead, if the claim falls


def judged(claim: Claim, rivals: Iterable[Rival[Claim]]) -> tuple[Outcome, Rival[Claim] | None]:
    """A claim stands if every rival falls. It is explained by a rival that fells it, and is in
    question if one does neither."""
    doubt = None
    for rival in rivals:
        rival_falls, claim_falls = rival.weigh(claim)
        if not rival_falls and claim_falls:
            return Outcome.EXPLAINED, rival
        doubt = doubt or (None if rival_falls else rival)
    return (Outcome.IN_QUESTION if doubt else Outcome.STANDS), doubt


@dataclass(frozen=True, eq=False)
class Finding:
    """Some items, and what became of the claim that they work differently."""

    items: Integers
    outcome: Outcome
    rival: Rival | None = None
    model: Model | None = None  # in which they have effects, if one was fitted
    dimension: Dimension | None = None  # that they share, where the people are not known


@dataclass(frozen=True, eq=False)
class Selected:
    model: Model
    probability: Floats | None = None  # of DIF, per item
    n_negligible: int = 0  # effects that were significant, and too small to keep


@dataclass(eq=False)
class Inquiry:
    """The data under audit, and all that has been fitted and found so far."""

    fitter: Fitter
    responses: Responses
    settings: Settings
    extra_traits: int | None  # that the owner allows; None for as many as the data show
    most_classes: int
    reported: Selected = field(init=False)
    weighed: list[Model] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    fullest: Model | None = None  # the last with extra traits whose dimensions were examined

    @property
    def has_more_dimensions(self) -> bool:
        """Than could be examined."""
        least = CRITERIA.least_gain_of_trait(len(self.fitter.item_names)), CRITERIA.least_shift / 2
        return self.fullest is not None and has_a_dimension_left(self.fitter, self.fullest, *least)

    @property
    def n_groups(self) -> int:
        return len(self.responses.group_labels)

    @property
    def looks_for_classes(self) -> bool:
        return self.responses.leaves_room_for_latent(max(self.settings.n_classes))

    @property
    def anchors(self) -> Flags:
        return ~self.settings.testable(self.responses.item_names)

    def having(self, outcome: Outcome) -> list[Finding]:
        return [each for each in self.findings if each.outcome is outcome]

    def items(self, outcome: Outcome) -> Flags:
        found = [j for each in self.having(outcome) for j in each.items]
        return np.isin(np.arange(len(self.responses.item_names)), found)

    def search(self, family: Family, **changes: object) -> Search:
        stated = {"family": family, "reference_scale": "free", "n_starts": _GROUP_STARTS, **changes}
        settings = replace(self.settings, **stated)  # type: ignore[arg-type]
        fitter = self.fitter
        return Search(
            self.responses, fitter.patterns, settings, fitter.workers, QUIET, fitter.engine(family)
        )

    def stepwise(self, model: Model) -> Model:
        return self.fitter.model(
            model.family, self.search(model.family).stepwise_from(model.solution)
        )

    def selected(self, model: Model) -> Selected:
        """Choose the effects. True ones also bend the curves, so those are chosen again."""
        if self.fitter.is_dear(model):
            return Selected(model)
        for _ in range(_MOST_TURNS):
            before, model = model, best_curves_and_testlets(self.fitter, model)
            if model.family == before.family:
                break
            model = self.stepwise(model)
        solution, probability = self.search(model.family).pooled_from(model.solution)
        return Selected(self.fitter.model(model.family, solution), probability)

    def material(self, selected: Selected) -> Selected:
        """Without negligible effects: with enough respondents, any misfit is significant."""
        model = selected.model
        negligible = model.support & (effect_sizes(model) < CRITERIA.least_shift)
        if not negligible.any():
            return selected
        kept = self.fitter.refit(model, support=model.support & ~negligible)
        return replace(selected, model=kept, n_negligible=int(negligible.sum()))

    def unanchored(self, model: Model) -> Flags:
        """The flagged items of scales where most have an effect, and too few anchors were named."""
        layout = model.values.layout
        vouched = layout.per_trait(np.sum, self.anchors) >= CRITERIA.fewest_items
        shares = layout.per_trait(np.mean, model.support)
        # Where a latent class finds exactly half harder, it could as well find the rest easier.
        most = shares > 0.5 if self.responses.all_known else shares >= 0.5
        adrift = most.any(axis=0) & ~vouched
        return model.flagged & layout.per_item(adrift)
