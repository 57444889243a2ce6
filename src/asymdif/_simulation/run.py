"""Draw responses from a named design or from given parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arguments import number_between, whole_number
from asymdif._base.arrays import Floats, Integers
from asymdif._base.errors import InputError
from asymdif._base.limits import check_size
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._simulation import given
from asymdif._simulation.designs import DESIGNS, Design, design_name
from asymdif._simulation.truth import Simulation, truth_tables

_CELLS_PER_PASS = 1_000_000


class _Unstated(str):
    """The default link reads "cll", as released, yet a world must tell it from a given "cll"."""

    __slots__ = ()


_OWN_LINK = _Unstated("cll")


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
    link: str = _OWN_LINK,
    trait: str | None = None,
    missing_rate: float = 0.0,
    seed: int = 0,
    guessing: Any = False,
    testlets: Any = None,
    testlet_sd: Any = None,
    link_shape: float | None = None,
    trait_shape: float | None = None,
) -> Simulation:
    """Simulate a test. Parameters that are not given come from the design, as does the link.

    Both of the paper's designs have 25 items with difficulties from U(-2, 2), and a focal class
    with location 0.75 and scale 0.8 that holds `proportion` of the respondents. In design "A" the
    first ten items are harder for that class by U(0.5, 1.5); design "B" has no DIF.

    The worlds "2pl", "guessing", "skewed", "cll-slopes", "uneven" and "testlets" have 25 items of
    unequal slopes, and a focal class that is abler by 0.3, for which six items at random are harder
    by U(1, 1.6). `proportion=0` gives the fair test, with one class.

    `n_items` and `n_dif` change those two numbers. `difficulties` and `slopes` take a value per
    item; `proportions`, `locations` and `scales` a value per class; and `shifts` a row of values
    per focal class. `guessing` is a floor, or one per item. `missing_rate` blanks that share of the
    cells at random.

    `testlets` maps names to items ("item_1" and so on), and `testlet_sd` is the sd of their
    effects: one number, or one per testlet as a list or by name. `link_shape` and `trait_shape` go
    with a "flexible" link and trait, and are 0 unless given.
    """
    chosen = DESIGNS[design_name(design)]
    if trait is not None:
        chosen = replace(chosen, trait=trait, ability=None)
    family = Family.checked(chosen.link if link is _OWN_LINK else link, chosen.trait)
    n_respondents = whole_number(n_respondents, "n_respondents")
    missing_rate = number_between(missing_rate, "missing_rate", 0, 1)
    random = np.random.default_rng(whole_number(seed, "seed", least=0))
    n_items = _item_count(chosen, n_items, difficulties, slopes, shifts)
    check_size(n_respondents, n_items)
    names = [f"item_{j + 1}" for j in range(n_items)]

    shares = given.class_shares(proportion, proportions)
    stated = _drawn_items(chosen, n_items, n_dif, len(shares), random) | {
        "location": given.per_class(locations, "locations", chosen, len(shares)),
        "scale": given.per_class(scales, "scales", chosen, len(shares)),
        "proportion": shares,
    }
    for drawn, name, values in (
        (stated["difficulty"], "difficulties", difficulties),
        (stated["slope"], "slopes", slopes),
        (stated["shift"][1:], "shifts", shifts),
    ):
        if values is not None:
            drawn[:] = given.numbers(values, name, drawn.shape)
    if (stated["scale"] <= 0).any():
        raise InputError(f"scales must be positive; got {scales!r}.")
    item_values = {name: draw(random, n_items) for name, draw in chosen.item_values.items()}

    if guessing is False and chosen.guessing:
        guessing = chosen.guessing(random, n_items)
    if testlets is None:
        testlets = given.runs_of(chosen, names)
    family = family.with_parts(names, names, guessing, testlets)
    if family.guessing and family.guessing.kind != "held":
        raise InputError(f"guessing must be a number, or one per item; got {guessing!r}.")
    if testlet_sd is None and family.testlets:
        testlet_sd = chosen.testlet_sd
    parameters = family.parameters(**stated)
    given.set_testlet_sd(parameters, family, testlets, testlet_sd)
    given.set_shape(parameters, "link", link_shape)
    given.set_shape(parameters, "trait", trait_shape)

    classes = random.choice(len(shares), n_respondents, p=shares)
    if chosen.can_be_fitted:
        answers, ability = family.draw(parameters, classes, random)
    else:
        answers, ability = _beyond_family(chosen, family, parameters, item_values, classes, random)
    labels = np.array(names, object)
    responses = pd.DataFrame(answers, columns=labels, copy=False)
    if missing_rate:
        responses = responses.astype(np.float32).mask(random.random(answers.shape) < missing_rate)
    return Simulation(
        responses,
        persons=pd.DataFrame({"latent_class": classes, "ability": ability}),
        **truth_tables(family, parameters, stated, item_values, labels),
    )


def _item_count(design: Design, n_items: Any, *per_item: Any) -> int:
    if n_items is None:
        stated = [values for values in per_item if values is not None]
        n_items = (
            given.numbers(stated[0], "Item parameters").shape[-1] if stated else design.n_items
        )
    return whole_number(n_items, "n_items")


def _drawn_items(
    design: Design, n_items: int, n_dif: Any, n_classes: int, random: np.random.Generator
) -> dict[str, Floats]:
    """The order of these draws fixes the data that a released seed gives."""
    if n_dif is None:
        n_dif = min(design.n_dif, design.n_dif * n_items // design.n_items)
    n_dif = whole_number(n_dif, "n_dif", least=0, most=n_items)
    difficulty, slope = design.difficulty(random, n_items), design.slope(random, n_items)
    order = np.arange(n_items) if design.dif_comes_first else random.permutation(n_items)
    shift = np.zeros((n_classes, n_items))
    shift[1:, order[:n_dif]] = design.shift(random, (n_classes - 1, n_dif))
    return {"difficulty": difficulty, "slope": slope, "shift": shift}


def _beyond_family(
    design: Design,
    family: Family,
    values: Parameters,
    item_values: Mapping[str, Floats],
    classes: Integers,
    random: np.random.Generator,
) -> tuple[Integers, Floats]:
    """As `Family.draw`, with the design's departures from the family."""
    if design.ability:
        standard = design.ability(random, len(classes))
        ability = values.location[classes] + values.scale[classes] * standard
    else:
        ability = family.population.draw(values, classes, random)
    answers = np.empty((len(classes), values.n_items), np.int8)
    step = max(1, _CELLS_PER_PASS // values.n_items)
    for first in range(0, len(classes), step):
        rows = slice(first, first + step)
        z = values.predictor(classes[rows], ability[rows])
        if family.testlets:
            z += family.testlets.draw(values, len(z), random)
        if design.nuisance:
            z += values.slope * design.nuisance(random, z.shape)
        chance = family.items.expected_score(values, z)
        if design.bend:
            chance = design.bend(chance, item_values)
        answers[rows] = random.random(z.shape) < chance
    return answers, ability
