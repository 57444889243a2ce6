"""The named designs: the paper's two, and the worlds on which the audit is judged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from asymdif._base.arguments import one_of
from asymdif._base.arrays import Floats

# From a generator and the shape of the array that is wanted.
Draw = Callable[[np.random.Generator, Any], Any]


def _uniform(low: float, high: float) -> Draw:
    return lambda random, shape: random.uniform(low, high, shape)


def _lognormal(mean: float, sd: float, times: float = 1.0) -> Draw:
    return lambda random, shape: times * random.lognormal(mean, sd, shape)


def _slopes(times: float = 1.0) -> Draw:
    return _lognormal(0.2, 0.3, times)


def _left_skewed(random: np.random.Generator, shape: Any) -> Floats:
    """A gamma(4), whose mean is 4 and whose sd is 2, standardised and mirrored."""
    return (4 - random.gamma(4, size=shape)) / 2


@dataclass(frozen=True)
class Design:
    """The defaults are a logistic test with normal ability, so a world states only what differs."""

    n_items: int = 25
    n_dif: int = 6
    dif_comes_first: bool = False  # or else falls on items at random
    difficulty: Draw = field(default=_uniform(-1.8, 1.5))
    slope: Draw = field(default=_slopes())
    shift: Draw = field(default=_uniform(1, 1.6))
    locations: tuple[float, float] = (0.0, 0.3)
    scales: tuple[float, float] = (1.0, 1.0)
    link: str = "logit"
    trait: str | None = "normal"  # None is the link's partner
    guessing: Draw | None = None
    testlet_length: int = 0  # each run of this many items is a testlet
    testlet_sd: float | None = None
    item_type: str = "binary"
    n_categories: int = 5  # of ordered items
    gap: Draw = field(default=_uniform(0.6, 1.2))  # between their thresholds, in ability

    # The rest leave the models that `fit` has.
    extremity: Draw | None = None  # per respondent: how many times closer the thresholds lie
    ability: Draw | None = None  # in place of the trait, with mean 0 and sd 1
    nuisance: Draw | None = None  # added to ability, as respondents by items
    item_values: Mapping[str, Draw] = field(default_factory=dict)  # further columns of `items`
    bend: Callable[[Floats, Mapping[str, Floats]], Floats] | None = None  # chances, given those

    @property
    def can_be_fitted(self) -> bool:
        return not (self.ability or self.nuisance or self.bend or self.extremity)


WORLDS = {
    "2pl": Design(),
    "guessing": Design(guessing=_uniform(0.1, 0.3), slope=_slopes(times=1.3)),
    "skewed": Design(ability=_left_skewed),
    "cll-slopes": Design(link="cll", slope=_slopes(times=0.7)),
    "uneven": Design(
        item_values={"power": _lognormal(0, 0.6)},
        bend=lambda chance, items: chance ** items["power"],
    ),
    "testlets": Design(testlet_length=5, testlet_sd=0.6),
}
_PAPER = Design(
    n_dif=10,
    dif_comes_first=True,
    difficulty=_uniform(-2, 2),
    slope=lambda _, shape: np.ones(shape),
    shift=_uniform(0.5, 1.5),
    locations=(0.0, 0.75),
    scales=(1.0, 0.8),
    link="cll",
    trait=None,
)
_RATINGS = Design(
    n_items=15,
    n_dif=4,
    item_type="graded",
    difficulty=_uniform(-1, 1),
    slope=_lognormal(0, 0.2, times=1.6),
    shift=_uniform(0.9, 1.3),
)
QUESTIONNAIRES = {"ratings": _RATINGS, "styles": replace(_RATINGS, extremity=_lognormal(0, 0.4))}
DESIGNS = {"A": _PAPER, "B": replace(_PAPER, n_dif=0), **WORLDS, **QUESTIONNAIRES}


def spelled(word: Any) -> Any:
    """A design's name in its own letter case. Anything else comes back as it is."""
    names = {name.lower(): name for name in DESIGNS}
    return names.get(word.lower(), word) if isinstance(word, str) else word


def design_name(word: Any) -> str:
    return one_of(spelled(word), "design", DESIGNS)
