"""The options of `fit` and `audit`, each declared once.

The docstrings, the flags, studies, saved fits and the report's recipe read this table, and tests
hold the signatures in Python and R to it. A value goes to the field of `Family` or `Settings` that
has its name; one that names columns goes to `Columns`.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from enum import Enum, auto
from functools import partial
from typing import Any

from asymdif._base.arguments import (
    flag,
    is_number,
    number_between,
    one_of,
    several,
    thread_count,
    whole_number,
)
from asymdif._base.arrays import Label
from asymdif._base.errors import InputError
from asymdif._base.limits import MAX_CLASSES
from asymdif._model.effects import DIF_TYPES
from asymdif._model.extra_traits import MOST_EXTRA_TRAITS
from asymdif._model.family import PARTS, Family
from asymdif._model.links import LINKS, UNSTATED_LINK
from asymdif._model.ordered import ITEM_TYPES
from asymdif._model.population import SCALE_BOUNDS
from asymdif._model.traits import TRAITS
from asymdif._responses.columns import named
from asymdif._responses.responses import Responses
from asymdif._responses.survey import REPLICATIONS
from asymdif._selection.settings import DIRECTIONS, SELECTIONS, Settings


class Form(Enum):
    """The type of an option. Python, the command and R each have their way to spell it."""

    READING = auto()  # an option of `read_responses` too, whose flag serves both
    COLUMN = auto()
    COLUMNS = auto()
    COLUMN_RANGE = auto()
    ITEMS = auto()
    ITEM_SETS = auto()
    ASYMPTOTE = auto()
    BANK = auto()
    CHOICE = auto()
    SWITCH = auto()
    WHOLE = auto()
    WHOLES = auto()
    NUMBER = auto()
    NUMBERS = auto()
    NUMBER_OR_WORD = auto()


@dataclass(frozen=True)
class Option:
    form: Form
    default: Any
    help: str
    # Of the value and the name. What depends on the items is checked by the part that takes it.
    check: Callable[[Any, str], Any] | None = None
    choices: Collection[str] = ()
    stored_since: int = 0  # the format in which the settings of a saved fit first held it


def _class_counts(value: Any, name: str) -> tuple[int, ...]:
    given = value[: MAX_CLASSES + 1] if isinstance(value, range) else value
    counts = {whole_number(count, name, most=MAX_CLASSES) for count in several(given)}
    if not counts:
        raise InputError(f"{name} is empty. Give a class count such as 2, or several.")
    return tuple(sorted(counts))


def _reference_scale(value: Any, name: str) -> float | str:
    if isinstance(value, str) and value in ("auto", "free"):
        return value
    if not is_number(value):
        raise InputError(f"{name} must be 'auto', 'free' or a number; got {value!r}.")
    return number_between(value, name, *SCALE_BOUNDS)


def _penalties(value: Any, name: str) -> tuple[float, ...]:
    values = several(value)
    if not values or not all(is_number(each) and 0 <= each < math.inf for each in values):
        raise InputError(
            f"{name} must be finite numbers, at least one and none negative; got {value!r}."
        )
    return tuple(sorted({float(each) for each in values}))


def _count_or_auto(value: Any, name: str) -> int | None:
    if isinstance(value, str) and value == "auto":
        return None
    if not (is_number(value) and value in range(MOST_EXTRA_TRAITS + 1)):
        raise InputError(f"{name} must be 'auto', or from 0 to {MOST_EXTRA_TRAITS}; got {value!r}.")
    return int(value)


# fmt: off
DATA = {
    "items": Option(Form.READING, None,
        "the columns that are items; by default, all that no other argument names"),
    "missing": Option(Form.READING, (), "further codes that mean no answer, such as 9"),
    "item_type": Option(Form.CHOICE, "binary",
        "right or wrong; or ordered answers, which are graded (cumulative, with any link) or "
        "partial-credit (adjacent categories, with the logit), with any number of categories each",
        choices=ITEM_TYPES, stored_since=2),
    "reverse": Option(Form.ITEMS, (), "items whose scoring is to be turned round"),
    "groups": Option(Form.COLUMN, None, "known class labels; rows without one stay latent"),
    "counts": Option(Form.COLUMN, None, "frequency weights: a count of 2 is the row twice"),
    "weights": Option(Form.COLUMN, None, "sampling weights"),
    "clusters": Option(Form.COLUMN, None,
        "the units that were sampled, such as schools, for standard errors, selection and the "
        "bootstrap"),
    "strata": Option(Form.COLUMN, None, "the strata within which they were sampled"),
    "replicate_weights": Option(Form.COLUMN_RANGE, None,
        "a survey's replicates of the weights, in place of clusters and strata"),
    "replication": Option(Form.CHOICE, None,
        "how the replicate weights were made: by the paired or the delete-one jackknife, or by "
        "balanced half-samples, plain or Fay's", choices=REPLICATIONS),
    "covariates": Option(Form.COLUMNS, (), "columns that predict class membership"),
    "ability_covariates": Option(Form.COLUMNS, (), "columns that predict ability within a class"),
    "fixed": Option(Form.BANK, None, "an item bank, whose values are held and set the scale",
        stored_since=2),
    "testlets": Option(Form.ITEM_SETS, None,
        "the items that share a passage, and so a normal effect per person", stored_since=2),
    "scales": Option(Form.ITEM_SETS, None,
        "the items of each scale, which measures a normal trait of its own; the traits are "
        "correlated, and classes may differ on each", stored_since=3),
}
MODEL = {
    "n_classes": Option(Form.WHOLES, Settings.n_classes,
        "one class count, or several for BIC to choose from", _class_counts),
    "link": Option(Form.CHOICE, UNSTATED_LINK,
        "the shape of the item curves; a flexible one is estimated", choices=LINKS, stored_since=1),
    "trait": Option(Form.CHOICE, None,
        "the distribution of ability, by default the link's partner; a flexible one is estimated",
        choices=TRAITS, stored_since=1),
    "slopes": Option(Form.SWITCH, False, "give each item a slope of its own", stored_since=1),
    "guessing": Option(Form.ASYMPTOTE, False, "a floor under the item curves", stored_since=2),
    "ceiling": Option(Form.ASYMPTOTE, False, "the highest chance of a right answer",
        stored_since=3),
    "extra_traits": Option(Form.WHOLE, 0,
        "one or two further standard normal traits, on which each item has a free loading",
        stored_since=3),
    "reference_scale": Option(Form.NUMBER_OR_WORD, Settings.reference_scale,
        "the scale of class 0: a number (1 is the paper's model), 'free', or 'auto' for BIC to "
        "choose between 1 and free", _reference_scale, stored_since=1),
    "anchors": Option(Form.ITEMS, (), "items held free of DIF", stored_since=1),
    "dif_items": Option(Form.ITEMS, None,
        "exactly these items shift, and nothing is selected; with no item, none does",
        stored_since=1),
    "direction": Option(Form.CHOICE, Settings.direction, "the sign that shifts may take",
        choices=DIRECTIONS, stored_since=1),
    "dif_type": Option(Form.CHOICE, "shift", "whether a class may also differ in an item's slope",
        choices=DIF_TYPES, stored_since=2),
}
SEARCH = {
    "selection": Option(Form.CHOICE, Settings.selection,
        "'lasso' is the paper's procedure; 'stepwise' goes on from it while BIC falls; 'pooled' "
        "then averages over sets of shifts, for a probability of DIF per item; 'averaged' goes on "
        "to sample the posterior, which takes several times as long, finds more in small classes "
        "and allows for the selection in its intervals", choices=SELECTIONS, stored_since=1),
    "fdr": Option(Form.NUMBER, None,
        "with the averaged selection: the highest expected share of false flags, by default 0.25; "
        "no item is flagged whose own chance of being false is more than twice that",
        partial(number_between, least=0, most=0.5), stored_since=2),
    "penalties": Option(Form.NUMBERS, None,
        "the lasso's grid, against the total log-likelihood; by default it comes from the data",
        _penalties, stored_since=1),
    "n_starts": Option(Form.WHOLE, None, "starts for each class count",
        partial(whole_number, most=100_000), stored_since=1),
    "seed": Option(Form.WHOLE, Settings.seed, "the seed of everything random",
        partial(whole_number, least=0), stored_since=1),
    "n_jobs": Option(Form.WHOLE, None,
        "threads to use, by default one per core; the result does not depend on it",
        lambda value, _: thread_count(value)),
    "progress": Option(Form.SWITCH, None,
        "show a progress bar; by default, on long fits in a terminal or notebook", flag),
}
FIT = DATA | MODEL | SEARCH
AUDIT = DATA | {
    "n_classes": replace(FIT["n_classes"], help="the class counts to consider"),
    "against": Option(Form.COLUMNS, (),
        "observed columns to test every item against: labels, numbers, or a:b for an intersection; "
        "with one class, no hidden class is looked for"),
    "extra_traits": Option(Form.NUMBER_OR_WORD, "auto",
        "how many traits the test measures beyond those declared: 0, 1, 2, or 'auto' for the "
        "audit to decide", _count_or_auto),
    "fdr": replace(FIT["fdr"], help="average over models where DIF stands, and keep items "
        "flagged only at this false discovery rate; it is also that of against, which is otherwise "
        "0.05"),
    **{name: FIT[name] for name in ("anchors", "seed", "n_jobs", "progress")},
}
# fmt: on
_OF_SETTINGS = [field.name for field in fields(Settings) if field.name in FIT]


def names_of(*forms: Form) -> list[str]:
    return [name for name, option in (FIT | AUDIT).items() if option.form in forms]


def checked_options(given: Mapping[str, Any], table: Mapping[str, Option] = FIT) -> dict[str, Any]:
    """A value for each option in the table, which is its default unless one is given."""
    values = {}
    for name, option in table.items():
        value = given.get(name, option.default)
        if option.check and not (value is None and option.default is None):
            value = option.check(value, name)
        elif option.choices and value is not option.default:
            value = one_of(value, name, option.choices)
        values[name] = value
    return values


def family_of(options: Mapping[str, Any]) -> Family:
    """Without the parts that need the items."""
    names = "link", "trait", "slopes", "item_type", "scales"
    return Family.checked(*(options.get(name, FIT[name].default) for name in names))


def settings_of(
    options: Mapping[str, Any], responses: Responses, given_items: Sequence[Label]
) -> Settings:
    """From checked options. Of the `given_items`, the responses may have left some out."""
    family = family_of(options).with_parts(
        given_items,
        responses.item_names,
        n_steps=responses.n_steps,
        marks=responses.marks,
        regression=responses.regression,
        **{name: options[name] for name in PARTS if name in options},
    )
    values = {name: options[name] for name in _OF_SETTINGS if name in options}
    every_item = [*responses.item_names, *(name for name, _ in responses.left_out)]
    for name in filter(values.__contains__, names_of(Form.ITEMS)):
        if values[name] is not None or FIT[name].default is not None:
            values[name] = tuple(dict.fromkeys(named(values[name], every_item, name, "items")))
    return Settings(family=family, **values).checked(responses.item_names)


def arguments_of(settings: Settings) -> dict[str, Any]:
    """What `fit` takes to state them. Later options than format 1's are named only if used."""
    values = {name: getattr(settings, name) for name in _OF_SETTINGS}
    return settings.family.arguments() | {
        name: value
        for name, value in values.items()
        if FIT[name].stored_since <= 1 or value != FIT[name].default
    }
