"""What an audit concluded, as plain data."""

import math
from dataclasses import dataclass

from asymdif._base.arrays import Label

VERDICTS = ("dif", "no-dif", "inconclusive")
STATUSES = ("flagged", "in question", "clear", "untested")


@dataclass(frozen=True)
class Baseline:
    """One explanation of the data that the audit weighed."""

    model: str
    loglik: float
    n_parameters: int
    bic: float
    selected: bool


@dataclass(frozen=True)
class ItemReview:
    item: Label | None
    status: str
    who: str | None = None  # finds it harder than others of equal ability
    points: float = math.nan  # that it costs them
    reason: str = ""
    by_variables_alone: bool = False  # so that any effect that the model gives it is in question


@dataclass(frozen=True)
class ItemTest:
    """Of one item against one observed variable."""

    item: Label | None
    status: str = "untested"
    p_value: float = math.nan
    p_adjusted: float = math.nan
    effect: float = math.nan  # in logits; positive if the item is harder for `level`
    effect_se: float = math.nan
    points: float = math.nan
    level: str | None = None
    form: str | None = None
    who: str | None = None  # finds it harder
    doubt: str = ""  # why it is only in question
    remedy: str = ""
    # For each of the variable's levels or bands, against everybody: its effect of this form's kind.
    by_level: tuple[float, ...] = ()
    by_level_se: tuple[float, ...] = ()


@dataclass(frozen=True)
class VariableTests:
    variable: str
    levels: tuple[str, ...]  # or bands, that were large enough to test
    rows: tuple[ItemTest, ...]


@dataclass(frozen=True)
class Verdict:
    verdict: str
    # The headline, and then its grounds. None numbers a class, so `relabel` leaves them true.
    sentences: tuple[str, ...]
    baselines: tuple[Baseline, ...]
    n_classes: tuple[int, ...]  # the counts that were asked for
    review: tuple[ItemReview, ...] = ()  # empty in a file of format 2
    extra_traits: int | None = None  # as asked for; None for "auto"
    against: tuple[VariableTests, ...] = ()
    remedy: str = ""  # what would settle an inconclusive one; empty in a file of format 2
    class_links: str = ""  # the sentence on which variables a hidden class goes with
