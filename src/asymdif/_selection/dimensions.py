"""One-class fits, and what they settle about a model's traits.

A further trait cannot start from loadings of zero, which is a saddle. So traits are added one at a
time, each from the pattern that is left in the residuals of the model without it.
"""

from dataclasses import replace

import numpy as np

from asymdif._base.arrays import Floats
from asymdif._model.extra_traits import ExtraTraits
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._model.quadrature import GRID_SIZES
from asymdif._model.structure import Solution, Structure
from asymdif._solver.engine import ROUGH, Engine
from asymdif._solver.patterns import Patterns

MOST_ITEMS_FOR_RESIDUALS = 600  # their matrix costs the square of this per respondent
_SAMPLE = 12_000
# A posterior narrows with the root of the answers, and the first grid must keep up with it.
_NODES_PER_ROOT_ANSWER = 3.2
_LARGEST_FIRST_LOADING = 1.5
_MOST_COMMON_FACTORS = 2


def first_grid(patterns: Patterns) -> int:
    answers_per_row = patterns.item_totals[0].sum() / patterns.n_respondents
    enough = _NODES_PER_ROOT_ANSWER * np.sqrt(answers_per_row)
    return next(size for size in GRID_SIZES if size >= enough)


def one_class_fit(engine: Engine, scale: float | None, start: Solution | None = None) -> Solution:
    """Without a `start`, from the difficulties that give each item its share of right answers."""
    layout, family = engine.layout(1), engine.family
    structure = Structure(layout, np.zeros((len(layout.focal_rows), layout.n_items), bool), scale)
    if start is not None:
        return engine.solve(structure, start.parameters, start.n_nodes)
    values = Parameters.at_start(layout)
    if simpler := _with_a_trait_less(family):
        before = one_class_fit(engine.under(simpler), scale)
        values = _with_a_trait_more(engine.under(simpler), before, family)
    else:
        mean_ability = family.population.distribution.mean
        family.items.start(values, mean_ability, *engine.patterns.step_totals)
    return engine.solve(structure, values, first_grid(engine.patterns), em_steps=1)


def _with_a_trait_less(family: Family) -> Family | None:
    if extra := family.extra_traits:
        return replace(family, extra_traits=ExtraTraits.checked(extra.count - 1, extra.n_items))
    return None


def residual_products(engine: Engine, solution: Solution) -> tuple[Floats, Floats]:
    """Per pair of items, the score for a covariance of their predictors; and per item, what one
    answer tells of its predictor."""
    values = solution.parameters
    model = engine.likelihood(values, solution.n_nodes)
    model.evaluate(values.vector, False, True)
    thresholds = values.layout.indices("threshold")
    products = engine.score_products(model, thresholds, sample_size=2 * _SAMPLE, complete=True)
    information = products.diagonal() / np.maximum(engine.patterns.item_totals[0], 1e-9)
    return products - np.diag(products.diagonal()), information


def residual_loadings(engine: Engine, solution: Solution) -> Floats:
    """Rows of loadings on a further trait that would take up the residuals, strongest first."""
    n_items = engine.patterns.n_items
    if n_items > MOST_ITEMS_FOR_RESIDUALS:
        return np.random.default_rng(0).normal(0, 0.3, (3, n_items))
    products, information = residual_products(engine, solution)
    spread = np.sqrt(information * engine.patterns.item_totals[0] + 1)
    strengths, axes = np.linalg.eigh(products / np.outer(spread, spread))
    # Given the trait, its own residuals would be smaller, and so their correlations larger.
    sizes = np.sqrt(2 * np.maximum(strengths[::-1], 0.05))[:, None]
    loadings = sizes * axes.T[::-1] / np.sqrt(information + 0.02)
    return loadings.clip(-_LARGEST_FIRST_LOADING, _LARGEST_FIRST_LOADING)


def _with_a_trait_more(engine: Engine, solution: Solution, family: Family) -> Parameters:
    """A start for the `family`, which has one extra trait more than the engine's."""
    old = solution.parameters
    start = old.carried_to(family.layout(old.n_items, old.n_classes))
    start["loading"][:-1] = old.optional("loading", (0, old.n_items))
    start["loading"][-1] = residual_loadings(engine, solution)[0]
    return in_echelon_form(family, start)


def _loadings(family: Family, values: Parameters, n_traits: int) -> Floats:
    """On the last traits, of which the main one is the first."""
    main = values.slope * values.scale[0] * family.population.distribution.sd
    return np.vstack([main, values["loading"]])[-n_traits:]


def in_echelon_form(family: Family, values: Parameters) -> Parameters:
    """Rotated so that the markers' loadings are zero where the family holds them there.

    With one class and a normal main trait that is the same model. Otherwise it is a start.
    """
    if not (family.extra_traits and (markers := list(family.extra_traits.markers))):
        return values
    old, new = _loadings(family, values, len(markers) + 1), values.copy()
    rotated = np.linalg.qr(old[:, markers], mode="complete")[0].T @ old
    rotated[0] *= np.sign(rotated[0] @ old[0]) or 1
    new["loading"][-len(rotated) :] = rotated[-family.extra_traits.count :]
    if len(rotated) > family.extra_traits.count:
        trait = family.population.distribution
        new.slope[:] = rotated[0] / (values.scale[0] * trait.sd)
        mean = values.proportion @ (values.location + values.scale * trait.mean)
        new.threshold[:] += (new.slope - values.slope) * mean
    return new


def with_markers(family: Family, values: Parameters) -> Family:
    """Each marker is the item whose direction lies nearest to all the others'. So the main trait
    is the one that most items measure, as the anchors are the items that most agree."""
    if not (extra := family.extra_traits):
        return family
    rotates = values.layout.frees_unit and not family.scales
    rest, markers = _loadings(family, values, extra.count + rotates), list[int]()
    while len(markers) < extra.count + rotates - 1:
        lengths = np.linalg.norm(rest, axis=0) + 1e-9
        along = (rest / lengths).T @ rest
        distance = np.sqrt(np.maximum(lengths**2 - along**2, 0)).sum(axis=1)
        # A weak item's direction is mostly noise.
        strong = np.flatnonzero(lengths >= np.median(lengths))
        markers.append(marker := int(strong[distance[strong].argmin()]))
        rest = rest - np.outer(rest[:, marker] / lengths[marker], along[marker])
    return replace(family, extra_traits=replace(extra, markers=tuple(markers)))


def with_dimensions(engine: Engine) -> tuple[Family, Solution | None]:
    """The family with its scales' common factors counted and its markers chosen, and the one-class
    fit that settled those, if any was needed."""
    family, fitted = engine.family, None
    if not (family.scales or family.extra_traits):
        return family, fitted
    if len(engine.patterns) > 2 * _SAMPLE:
        engine = engine.on(engine.patterns.sample(_SAMPLE, np.random.default_rng(0)))
    if engine.patterns.known.max() >= 0:
        engine = Engine(engine.patterns.unlabelled(), family, engine.workers, engine.price)
    if family.scales and family.scales.n_factors == 1 and len(family.scales.members) > 2:
        plain, fitted = _with_common_factors(engine.under(replace(family, extra_traits=None)))
        family = replace(family, scales=plain.scales)
        fitted = None if family.extra_traits else fitted
    if family.extra_traits and not family.extra_traits.markers:
        fitted = one_class_fit(engine.under(family), family.unit)
        family = with_markers(family, fitted.parameters)
        values = fitted.parameters.carried_to(family.layout(engine.patterns.n_items, 1))
        fitted = replace(fitted, parameters=in_echelon_form(family, values))
    return family, fitted


def _with_common_factors(engine: Engine) -> tuple[Family, Solution]:
    """A second one, if BIC favours it."""
    family, one = engine.family, one_class_fit(engine, engine.family.unit)
    assert family.scales is not None
    values, layout = one.parameters, one.structure.layout
    if layout.n_traits == 3 and not one.on_bound()["angle"].any():
        return family, one  # it has the three correlations exactly
    scales = replace(family.scales, n_factors=_MOST_COMMON_FACTORS)
    wider = engine.under(replace(family, scales=scales))
    start = values.carried_to(wider.layout(1))
    shared = layout.per_trait(np.sum, residual_loadings(engine, one)[0] * values.slope)
    shared /= layout.per_trait(np.sum, values.slope**2) * np.exp(values.log_scales[:, 0])
    start["angle"][:] = scales.angles_for(np.vstack([np.sin(values["angle"]), shared]))
    structure = replace(one.structure, layout=start.layout)
    hopeless = (engine.bic(one) + (2 - structure.n_parameters) * engine.price) / 2
    two = wider.solve(structure, start, one.n_nodes, ROUGH, hopeless=hopeless)
    return (wider.family, two) if engine.bic(two) < engine.bic(one) else (family, one)
