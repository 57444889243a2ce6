"""Draw responses from the paper's designs or from given parameters, with the truth beside them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arguments import number_between, one_of, whole_number
from asymdif._base.arrays import Floats
from asymdif._base.errors import InputError
from asymdif._base.limits import MAX_CLASSES, check_size
from asymdif._model.family import Family

_PAPER_CLASSES = {"locations": (0.0, 0.75), "scales": (1.0, 0.8)}


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated `responses`, and the truth in tables shaped like those of a fit."""

    responses: pd.DataFrame
    items: pd.DataFrame
    dif: pd.DataFrame
    classes: pd.DataFrame
    persons: pd.DataFrame


def simulate(
    design: str = "A",
    n_respondents: int = 1000,
    *,
    proportion: float = 0.3,
    n_items: int | None = None,
    n_dif: int | None = None,
    difficulties: Any = None,
    slopes: Any = None,
    shifts: Any = None,
    proportions: Any = None,
    locations: Any = None,
    scales: Any = None,
    link: str = "cll",
    trait: str | None = None,
    missing_rate: float = 0.0,
    seed: int = 0,
    guessing: Any = False,
) -> Simulation:
    """Simulate a test. Parameters that are not given come from the design.

    Both of the paper's designs have 25 items with difficulties from U(-2, 2), and a focal class
    with location 0.75 and scale 0.8 that holds `proportion` of the respondents. In design "A" the
    first ten items are harder for that class by U(0.5, 1.5); design "B" has no DIF.

    `n_items` and `n_dif` change those two numbers. `difficulties` and `slopes` take a value per
    item; `proportions`, `locations` and `scales` a value per class; and `shifts` a row of values
    per focal class. `guessing` is a floor, or one per item. `missing_rate` blanks that share of the
    cells at random.
    """
    family = Family.checked(link, trait)
    n_respondents = whole_number(n_respondents, "n_respondents")
    missing_rate = number_between(missing_rate, "missing_rate", 0, 1)
    random = np.random.default_rng(whole_number(seed, "seed", least=0))
    with_dif = one_of(design, "design", ("A", "B")) == "A"
    if n_items is None:
        given = [values for values in (difficulties, slopes, shifts) if values is not None]
        n_items = _numbers(given[0], "Item parameters").shape[-1] if given else 25
    n_items = whole_number(n_items, "n_items")
    check_size(n_respondents, n_items)
    if n_dif is None:
        n_dif = min(10, 2 * n_items // 5) if with_dif else 0
    n_dif = whole_number(n_dif, "n_dif", least=0, most=n_items)

    shares = _shares(proportion, proportions)
    difficulty = random.uniform(-2, 2, n_items)
    shift = np.zeros((len(shares), n_items))
    shift[1:, :n_dif] = random.uniform(0.5, 1.5, (len(shares) - 1, n_dif))
    if difficulties is not None:
        difficulty = _numbers(difficulties, "difficulties", (n_items,))
    if shifts is not None:
        shift[1:] = _numbers(shifts, "shifts", (len(shares) - 1, n_items))
    truth = {
        "difficulty": difficulty,
        "slope": np.ones(n_items) if slopes is None else _numbers(slopes, "slopes", (n_items,)),
        "shift": shift,
        "location": _per_class(locations, "locations", len(shares)),
        "scale": _per_class(scales, "scales", len(shares)),
        "proportion": shares,
    }
    if (truth["scale"] <= 0).any():
        raise InputError(f"scales must be positive; got {scales!r}.")
    names = np.array([f"item_{j + 1}" for j in range(n_items)], object)
    family = family.with_parts(names.tolist(), names.tolist(), guessing)
    if family.guessing and family.guessing.kind != "held":
        raise InputError(f"guessing must be a number, or one per item; got {guessing!r}.")
    parameters = family.parameters(**truth)
    classes = random.choice(len(shares), n_respondents, p=shares)
    answers, ability = family.draw(parameters, classes, random)
    truth = {each.name: each.value(parameters) for each in family.items.quantities} | truth
    responses = pd.DataFrame(answers, columns=names, copy=False)
    if missing_rate:
        responses = responses.astype(np.float32).mask(random.random(answers.shape) < missing_rate)
    persons = pd.DataFrame({"latent_class": classes, "ability": ability})
    return Simulation(responses, *_truth_tables(truth, names, family), persons)


def _truth_tables(
    truth: dict[str, Floats], names: Any, family: Family
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    shift, trait = truth["shift"], family.population.distribution
    focal, item = np.nonzero(shift)
    items = {"item": names, **{each.name: truth[each.name] for each in family.items.quantities}}
    classes = {name: truth[name] for name in ("proportion", "location", "scale")}
    moments = {
        "mean": truth["location"] + trait.mean * truth["scale"],
        "sd": trait.sd * truth["scale"],
    }
    return (
        pd.DataFrame({**items, "anchor": ~shift.any(axis=0)}),
        pd.DataFrame({"item": names[item], "latent_class": focal, "shift": shift[focal, item]}),
        pd.DataFrame({"latent_class": np.arange(len(shift)), **classes, **moments}),
    )


def _numbers(values: Any, name: str, shape: tuple[int, ...] | None = None) -> Floats:
    try:
        array = np.array(values, float, ndmin=len(shape or (0,)))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite numbers; got {values!r}.")
    if shape is not None and array.shape != shape:
        raise InputError(
            f"{name} must have shape {shape} for these items and classes; got {array.shape}."
        )
    return array


def _shares(proportion: Any, proportions: Any) -> Floats:
    if proportions is None:
        focal = number_between(proportion, "proportion", 0, 1)
        proportions = [share for share in (1 - focal, focal) if focal < 1 and share > 0]
    shares = _numbers(proportions, "proportions")
    if shares.ndim > 1 or (shares <= 0).any() or abs(shares.sum() - 1) > 1e-6:
        raise InputError(
            f"The class proportions must be positive and sum to one; got {proportions!r}."
        )
    whole_number(len(shares), "The number of classes", most=MAX_CLASSES)
    return shares / shares.sum()


def _per_class(values: Any, name: str, n_classes: int) -> Floats:
    if values is None and n_classes > 2:
        raise InputError(f"The designs have two classes. For {n_classes}, give {name} too.")
    return _numbers(
        _PAPER_CLASSES[name][:n_classes] if values is None else values, name, (n_classes,)
    )
