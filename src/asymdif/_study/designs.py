"""From what the user gives as a design to a grid of conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from asymdif._base.arguments import flag, is_number, number_between, several, whole_number
from asymdif._base.arrays import Label
from asymdif._base.errors import InputError, listing
from asymdif._base.limits import check_size
from asymdif._fit import Fit
from asymdif._model.family import Family
from asymdif._model.item_sets import Testlets
from asymdif._options import Form, names_of
from asymdif._results.fitted import fitted_model
from asymdif._simulation import Simulation, simulate
from asymdif._simulation.designs import DESIGNS, QUESTIONNAIRES, WORLDS, design_name
from asymdif._study.conditions import GROUP, Condition, ItemRecipe, WorldRecipe
from asymdif._study.pilot import Pilot

_SIMULATE_KEYS = (
    *("design", "n_items", "n_dif", "difficulties", "slopes", "shifts"),
    *("proportion", "proportions", "locations", "scales", "link", "trait", "missing_rate"),
    *names_of(Form.ASYMPTOTE),
    *("item_type", "n_categories", "testlets", "testlet_sd", "link_shape", "trait_shape"),
)
_DRAWING_KEYS = {
    "difficulty_range": "difficulties",
    "slope_range": "slopes",
    "shift_range": "shifts",
    "n_easier": "shifts",
}
# What a fitted model states of a part no longer holds once the design replaces that part.
_REPLACED_WITH = {
    **{key: (replaced,) for key, replaced in _DRAWING_KEYS.items()},
    "proportion": ("proportions",),
    "link": ("link_shape", "trait", "trait_shape"),
    "trait": ("trait_shape",),
    "testlets": ("testlet_sd",),
}
_KEYS = ("name", "model", "redraw", "groups", "variable_effects", *_SIMULATE_KEYS, *_DRAWING_KEYS)
# A design that changes only these keeps the model's people, and the rest of its family.
_WITHIN_A_PILOT = (
    *("name", "model", "redraw", "variable_effects", "n_dif", "difficulties", "slopes", "shifts"),
    *("proportion", "proportions", "locations", "scales", "missing_rate", *_DRAWING_KEYS),
)
_DRAWN_AFRESH = WORLDS | QUESTIONNAIRES
_DEFAULT_SIZE = 1000


def grid(
    designs: Any, n_respondents: Any, proportion: Any, pilots: bool = True
) -> tuple[Condition, ...]:
    """Every design at every sample size and focal share. Without `pilots`, a fit gives only its
    parameters, as it did in the studies that earlier releases saved."""
    listed = list(designs) if isinstance(designs, list | tuple) else [designs]
    bases = [_base_condition(_as_options(each), place, pilots) for place, each in enumerate(listed)]
    names = [base.design for base in bases]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"Two designs are called {listing(twice)}. Give each its own 'name'.")
    sizes = [whole_number(size, "n_respondents") for size in several(n_respondents)]
    shares = [number_between(share, "proportion", 0, 1) for share in several(proportion)]
    for name, given, values in (
        ("design", designs, bases),
        ("n_respondents", n_respondents, sizes),
        ("proportion", proportion, shares),
    ):
        if given is not None and not values:
            raise InputError(f"{name} is empty. Give at least one value.")
    conditions = tuple(
        _with_share(replace(base, n_respondents=size), share)
        for base in bases
        for size in dict.fromkeys(sizes or [base.n_respondents])
        for share in (dict.fromkeys(shares) if shares else [None])
    )
    for condition in conditions:
        check_size(condition.n_respondents, len(condition.item_names))
        if "groups" in condition.described and condition.n_classes == 1 and not condition.pilot:
            raise InputError(
                f"{condition.design!r} has known groups, which need two or more classes. For a "
                "fair test, keep its proportion and give it 'n_dif': 0."
            )
    return conditions


def _as_options(design: Any) -> dict[str, Any]:
    if isinstance(design, str):
        return dict.fromkeys(("design", "name"), design_name(design))
    if isinstance(design, Fit):
        return {"model": design}
    if not isinstance(design, Mapping):
        raise InputError(
            "A design must be a name such as 'A', a Fit or a dict of options, and several go in a "
            f"list; got {type(design).__name__}."
        )
    if unknown := [key for key in design if key not in _KEYS]:
        raise InputError(
            f"A design has no option {listing(unknown)}. Choose from {listing(_KEYS, len(_KEYS))}."
        )
    return {key: value for key, value in design.items() if value is not None}


def _base_condition(given: dict[str, Any], place: int, pilots: bool) -> Condition:
    model, design, options = given.get("model"), design_name(given.get("design", "A")), given
    if isinstance(given.get("scales"), Mapping):
        raise InputError(
            "A design simulates one trait, and cannot take scales of items. Fit the scales to "
            "data, or to a draw of simulate(), and give that fit as the design."
        )
    if design in _DRAWN_AFRESH:
        _check_world(design, given)
    is_pilot = pilots and model is not None and given.keys() <= set(_WITHIN_A_PILOT)
    if model is not None:
        options = _stated_by(model, given) | given
        options["testlets"] = _numbered(options.get("testlets"), model.items["item"].tolist())
    if is_pilot:
        options = {
            key: options[key] for key in (*_WITHIN_A_PILOT, "link", "trait") if key in options
        }
    else:
        _check_plain(given)
    name = options.get("name", f"design {place + 1}")
    if not (isinstance(name, str) and name.strip()):
        raise InputError(f"A design's name must be text; got {name!r}.")
    # One respondent is enough for `simulate` to check the options and fill in the rest.
    trial = simulate(n_respondents=1, **{k: options[k] for k in _SIMULATE_KEYS if k in options})
    names = trial.items["item"] if model is None else fitted_model(model).responses.item_names
    if len(names) != len(trial.items):
        raise InputError(f"The model has {len(names)} items, which a design cannot change.")
    own = DESIGNS[design]
    item_type = options.get("item_type", "graded" if len(trial.thresholds) else "binary")
    link = options.get("link", "logit" if item_type == "partial-credit" else own.link)
    family = Family.checked(link, options.get("trait", own.trait))
    described = {} if item_type == "binary" else {"item_type": item_type}
    if flag(options.get("groups", False), "groups"):
        described["groups"] = GROUP
    condition = Condition(
        design=name,
        n_respondents=_DEFAULT_SIZE if model is None else model.n_respondents,
        item_names=tuple(names),
        items=_recipe(design, options, len(names), trial.dif["item"].nunique()),
        proportions=tuple(trial.classes["proportion"]),
        locations=tuple(trial.classes["location"]),
        scales=tuple(trial.classes["scale"]),
        link=family.link,
        trait=None if own.ability and "trait" not in options else family.trait,
        missing_rate=float(options.get("missing_rate", 0.0)),
        fitted_as=None if model is None else fitted_model(model).family.arguments(),
        parts=_parts(trial, options),
        described=described,
    )
    return _with_pilot(condition, given) if is_pilot else condition


def _with_pilot(condition: Condition, given: dict[str, Any]) -> Condition:
    fit = fitted_model(given["model"])
    if fit.responses.group_labels and condition.n_classes != fit.n_classes:
        return _base_condition(given | {"name": condition.design}, 0, pilots=False)
    pilot = Pilot.of(fit, condition.n_classes, given)
    return replace(condition, fitted_as=pilot.fit_options, described=pilot.described, pilot=pilot)


def _check_plain(options: dict[str, Any]) -> None:
    """That `simulate` can draw all that the design states."""
    family = fitted_model(options["model"]).family if "model" in options else Family()
    beyond = family.item_type, family.dif_type, family.regression, family.fixed
    parts = [each.phrase for each in (*beyond, family.scales, family.extra_traits) if each]
    if parts := parts + ["variable_effects"] * ("variable_effects" in options):
        raise InputError(
            f"A design with {listing(parts)} needs a fit as its model, of which it can change only "
            f"{listing(_WITHIN_A_PILOT[3:], len(_WITHIN_A_PILOT))}, and not the number of known "
            "groups. For other changes, fit that model."
        )


def _check_world(design: str, options: dict[str, Any]) -> None:
    refused = [key for key in ("model", *_DRAWING_KEYS) if key in options]
    if not flag(options.get("redraw", True), "redraw"):
        refused.append("redraw")
    if refused:
        raise InputError(
            f"The world {design!r} draws its own items each time, and cannot take "
            f"{listing(refused)}. Give difficulties, slopes or shifts to hold them, or leave "
            "'design' out."
        )


def _numbered(testlets: Any, names: Sequence[Label]) -> dict[str, list[str]] | None:
    """Testlets of a model's items, under the names that `simulate` gives those items."""
    checked = Testlets.checked(testlets, names, names)
    if checked is None:
        return None
    items = {each.name: each.items for each in checked.members}
    return {str(name): [f"item_{j + 1}" for j in items[str(name)]] for name in testlets}


def _testlet_options(table: pd.DataFrame) -> dict[str, Any]:
    """From the table of a fit or of a simulation."""
    members = dict(list(table.groupby("testlet", sort=False)))
    return {
        "testlets": {name: rows["item"].tolist() for name, rows in members.items()},
        "testlet_sd": {name: float(rows["sd"].iloc[0]) for name, rows in members.items()} or None,
    }


def _parts(trial: Simulation, options: dict[str, Any]) -> dict[str, Any]:
    """In JSON's own types. Floors that a world draws are left for it to draw again."""
    shapes = "link_shape", "trait_shape"
    parts: dict[str, Any] = {key: float(options[key]) for key in shapes if key in options}
    if len(trial.thresholds) and "n_categories" in options:
        parts["n_categories"] = [int(count) for count in several(options["n_categories"])]
    usual = DESIGNS[design_name(options.get("design", "A"))].item_type
    if options.get("item_type", usual) != usual:
        parts["item_type"] = options["item_type"]
    for name in names_of(Form.ASYMPTOTE):
        if name in trial.items and options.get(name, False) is not False:
            parts[name] = trial.items[name].tolist()
    stated = len(trial.testlets) or options.get("testlets") is not None
    return parts | (_testlet_options(trial.testlets) if stated else {})


def _stated_by(model: Any, overrides: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(model, Fit):
        raise InputError(f"A design's model must be a Fit; got {type(model).__name__}.")
    values, responses = fitted_model(model).parameters, fitted_model(model).responses
    family = fitted_model(model).family
    answered = np.count_nonzero(responses.answers >= 0, axis=1) / values.n_items
    stated = {
        "name": "fitted model",
        "difficulties": values.difficulty,
        "slopes": values.slope,
        "shifts": values.shift[1:] if model.n_classes > 1 else None,
        "proportions": values.proportion,
        "locations": values.location,
        "scales": values.scale,
        **{each.name: each.by_item(values).tolist() for each in family.items.asymptotes},
        "link": model.link,
        "link_shape": model.link_shape,
        "trait": model.trait,
        "trait_shape": model.trait_shape,
        **_testlet_options(model.testlets),
        "missing_rate": max(0.0, 1 - float(np.average(answered, weights=responses.frequency))),
    }
    replaced = {name for key in overrides for name in _REPLACED_WITH.get(key, ())}
    return {k: value for k, value in stated.items() if value is not None and k not in replaced}


def _recipe(
    design: str, options: dict[str, Any], n_items: int, n_dif: int
) -> ItemRecipe | WorldRecipe:
    for key, fixed in (*_DRAWING_KEYS.items(), ("n_dif", "shifts"), ("proportion", "proportions")):
        if key in options and fixed in options:
            raise InputError(f"A design takes {key} or {fixed}, not both. Leave one out.")
    given = {
        key: np.array(options[key], float, ndmin=2 if key == "shifts" else 1).tolist()
        for key in ("difficulties", "slopes", "shifts")
        if key in options
    }
    if design in _DRAWN_AFRESH:
        return WorldRecipe(design, n_items, n_dif, **given)
    ranges = {key: _range(options[key], key) for key in options if key.endswith("_range")}
    return ItemRecipe(
        n_items=n_items,
        n_dif=n_dif,
        n_easier=whole_number(options.get("n_easier", 0), "n_easier", least=0, most=n_dif),
        redraw=flag(options.get("redraw", True), "redraw"),
        **given,
        **ranges,
    )


def _range(value: Any, name: str) -> Any:
    ends = several(value)
    finite = len(ends) == 2 and all(is_number(end) and np.isfinite(end) for end in ends)
    if not (finite and ends[0] <= ends[1]):
        raise InputError(f"{name} must be two finite numbers, the lower first; got {value!r}.")
    return float(ends[0]), float(ends[1])


def _with_share(condition: Condition, share: float | None) -> Condition:
    if share is None:
        return condition
    if condition.n_classes != 2:
        raise InputError(
            f"proportion is the focal share of two classes, but {condition.design!r} has "
            f"{condition.n_classes}. Leave it out, and give each design its 'proportions'."
        )
    if share == 0 and isinstance(condition.items, WorldRecipe):
        return replace(
            condition,
            items=replace(condition.items, n_dif=0, shifts=None),
            proportions=(1.0,),
            locations=condition.locations[:1],
            scales=condition.scales[:1],
        )
    if share in (0, 1):
        raise InputError(
            "proportion must lie strictly between 0 and 1, or be 0 for a world's fair test. "
            "For data with one class, use the design {'proportions': [1]}."
        )
    return replace(condition, proportions=(1 - share, share))
