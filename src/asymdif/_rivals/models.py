"""Fit models of many families to the same patterns, each from another's estimates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asymdif._base.arrays import Flags, Floats, Label
from asymdif._base.workers import Workers
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._model.quadrature import finer
from asymdif._model.structure import Solution, Structure
from asymdif._selection.dimensions import first_grid
from asymdif._solver.engine import FINAL, Engine, StoppingRule
from asymdif._solver.patterns import Patterns

# Models are told apart by several BIC points, so a tenth of one is close enough.
_COMPARISON = StoppingRule(0.02, 150, (0.1, 3e-5))
# Outer axes make every grid dear, and a trait that matters gains tens of points.
_WITH_OUTER_AXES = StoppingRule(0.05, 100, (0.6, 2e-4))
_FINAL_WITH_MORE_AXES = StoppingRule(1e-4, 500, (0.05, 3e-5), elastic=False)
_REFINEMENTS = 2
_MOST_NODES, _USUAL_CURVES, _LEAVES_PER_CURVE = 1600, 40, 25
# A run is cut short only if it seems this many parameters' worth of BIC short of its goal, since
# a new shape gains little in its first steps.
_BENEFIT_OF_DOUBT = 3
# Where the flexible link is another, and where the flexible trait is as skewed as the Gumbel.
_LINK_SHAPES, _GUMBEL_SHAPE = {"nll": -1.0, "cll": 1.0}, 0.36
_LOGIT_QUARTILE_RANGE = 2 * math.log(3)


@dataclass(frozen=True, eq=False)
class Model:
    family: Family
    solution: Solution
    bic: float

    @property
    def values(self) -> Parameters:
        return self.solution.parameters

    @property
    def support(self) -> Flags:
        return self.solution.structure.support

    @property
    def n_classes(self) -> int:
        return self.solution.structure.n_classes

    @property
    def n_extra_traits(self) -> int:
        return self.family.extra_traits.count if self.family.extra_traits else 0

    @property
    def flagged(self) -> Flags:
        return self.values.effects.any(axis=0)

    @cached_property
    def to_logits(self) -> float:
        """From the link's scale to that of logistic curves that are as steep."""
        return _LOGIT_QUARTILE_RANGE / self.family.items.curve(self.values)[1]

    @cached_property
    def information(self) -> Floats:
        """Per item: what an answer tells of its predictor, on average."""
        values, family, step = self.values, self.family, 1e-4
        ability, log_weights = family.population.marginals(values, 16)
        easier = values.copy()
        easier.threshold[:] -= step
        chances, moved = (family.chances(each, ability) for each in (values, easier))
        information = (((moved - chances) / step) ** 2 / chances.clip(1e-9)).sum(axis=-2)
        return values.proportion @ (np.exp(log_weights) @ information) + 1e-9

    def at(self, family: Family, values: Parameters) -> "Model":
        """A start for another fit, which has no BIC of its own yet."""
        structure = Structure(values.layout, values.effects != 0, family.unit)
        return Model(
            family, replace(self.solution, structure=structure, parameters=values), math.nan
        )


def best(*models: Model) -> Model:
    return min(models, key=lambda model: model.bic)


@dataclass(frozen=True, eq=False)
class Fitter:
    patterns: Patterns
    item_names: tuple[Label, ...]
    workers: Workers
    # The sampling design makes the data worth this many times fewer respondents.
    design_effect: float = 1.0
    # Nearly vertical curves could ask for ever finer grids, to no effect on a ranking. Outer axes
    # make each finer grid several times dearer, so they get two refinements fewer.
    refinements: int = _REFINEMENTS
    # A trait so strong that it asks for more nodes gains hundreds of points with these too.
    most_outer: int = 10
    is_sample: bool = False

    def sampled(self, size: int, random: np.random.Generator) -> "Fitter":
        """The sample is drawn by weight, so only rows that it takes many times count less."""
        effective = self.patterns.n_respondents / self.design_effect
        patterns = self.patterns.sample(size, random)
        return replace(
            self, patterns=patterns, design_effect=max(1.0, size / effective), is_sample=True
        )

    @property
    def price(self) -> float:
        return math.log(self.patterns.n_respondents) * self.design_effect

    def engine(self, family: Family) -> Engine:
        most_nodes = first_grid(self.patterns)
        has_outer_axes = family.layout(self.patterns.n_items, 1).cells.n_outer > 0
        for _ in range(self.refinements - _REFINEMENTS * has_outer_axes):
            most_nodes = finer(most_nodes)
        final = (
            _FINAL_WITH_MORE_AXES if has_outer_axes or family.testlets or family.scales else FINAL
        )
        return Engine(
            self.patterns, family, self.workers, self.price, most_nodes, final, self.most_outer
        )

    def is_dear(self, model: Model, times: int = 1) -> bool:
        """Whether it is so large, or would be with so many `times` the nodes, that a further trait
        or a wide search would be slow."""
        engine = self.engine(model.family)
        grid = engine.grid(model.values, model.solution.n_nodes)
        curves = sum(model.family.n_steps) or self.patterns.n_items
        per_node = max(curves + engine.index.n_leaves / _LEAVES_PER_CURVE, _USUAL_CURVES)
        return times * grid.size * model.n_classes * per_node > _MOST_NODES * _USUAL_CURVES

    def model(self, family: Family, solution: Solution) -> Model:
        bic = solution.structure.n_parameters * self.price - 2 * solution.loglik
        return Model(family, solution, bic)

    def gain(self, larger: Model, smaller: Model) -> float:
        """The likelihood-ratio statistic, with any priors counted, over the design effect."""
        return 2 * (smaller.solution.objective - larger.solution.objective) / self.design_effect

    def fit(
        self,
        family: Family,
        start: Parameters,
        like: Model,
        support: Flags | None = None,
        scale: float | None = None,
        to_beat: float = math.inf,
    ) -> Model:
        """From `start`, by default with its effects, and with a free reference scale."""
        support = start.effects != 0 if support is None else support
        structure = Structure(start.layout, support, family.unit or scale)
        hopeless = (to_beat + (_BENEFIT_OF_DOUBT - structure.n_parameters) * self.price) / 2
        rule = _WITH_OUTER_AXES if start.layout.cells.n_outer else _COMPARISON
        engine = self.engine(family)
        n_nodes = min(like.solution.n_nodes, engine.most_nodes)
        solution = engine.solve(structure, start, n_nodes, rule, hopeless=hopeless)
        return self.model(family, solution)

    def refit(
        self,
        old: Model,
        family: Family | None = None,
        *,
        support: Flags | None = None,
        scale: float | None = None,
        to_beat: float = math.inf,
    ) -> Model:
        """The same classes in another family, or with other effects."""
        family, support = family or old.family, old.support if support is None else support
        start = translated(old.values, old.family, family)
        return self.fit(family, start, old, support, scale, to_beat)


def largest_first(fitter: Fitter, model: Model) -> Model:
    """Against a small reference class, the others' parameters are poorly scaled. Effects are told
    against the majority too, but among more than two classes that could change their number."""
    order = np.argsort(-model.values.proportion, kind="stable").tolist()
    if (
        (fitter.patterns.known >= 0).any()
        or not order[0]
        or (len(order) > 2 and model.flagged.any())
    ):
        return model
    return replace(model, solution=model.solution.reordered(order))


def translated(values: Parameters, old: Family, new: Family) -> Parameters:
    """Parameters of the new family that give about the same curves and abilities."""
    values, classes = values.copy(), range(values.n_classes)
    before, after = old.population.distribution, new.population.distribution
    if old.trait != new.trait:
        values.location[:] += values.scale * (before.mean - after.mean * before.sd / after.sd)
        values.log_scale[:] += math.log(before.sd / after.sd)
        values = values.reordered(classes)
    link_shape = _LINK_SHAPES.get(old.link) if new.link == "flexible" else None
    if old.link != new.link and link_shape is None and not new.fixed:
        (old_centre, old_spread), (centre, spread) = old.items.curve(values), new.items.curve(None)
        values.threshold[:] = (values.threshold + old_centre) * spread / old_spread - centre
        for on_predictor in (values.slope, values.optional("loading", (0,))):
            on_predictor *= spread / old_spread
        values.optional("log_gap", (0,))[:] += math.log(spread / old_spread)
    if not (new.slopes or new.fixed or (values.slope == 1).all()):
        values = values.in_unit(1 / max(float(np.median(values.slope)), 0.1))
    start = values.carried_to(new.layout(values.n_items, values.n_classes))
    if link_shape is not None:
        start["link_shape"][...] = link_shape
    if old.trait != new.trait == "flexible":
        start["trait_shape"][...] = _GUMBEL_SHAPE * before.skew
    if new.testlets:
        sd = old.testlets.sd_by_item(values) if old.testlets else np.zeros(values.n_items)
        sd = np.where(sd > 0, sd, values.scale[0] / 2)
        start["testlet_sd"][:] = [sd[list(each.items)].mean() for each in new.testlets.members]
    return start.reordered(classes) if new.unit and start.log_scales[:, 0].any() else start


def with_classes(values: Parameters, family: Family, classes: Sequence[int]) -> Parameters:
    """With class k a copy of the old class `classes[k]`, and any new blocks at their start."""
    new = values.carried_to(family.layout(values.n_items, len(classes)))
    for block in new.layout.blocks:
        if "class" in block.axes and block.name in values.layout.places:
            new[block.name][...] = values[block.name].take(classes, block.axes.index("class"))
    return new


def with_a_class_more(values: Parameters, family: Family, share: float) -> Parameters:
    """The last class is a new one, which takes this share of class 0 and is otherwise like it."""
    new = with_classes(values, family, [*range(values.n_classes), 0])
    new.log_odds[1:] -= math.log(1 - share)
    new.log_odds[-1] += math.log(share)
    return new


def effect_sizes(model: Model) -> Floats:
    """Of every effect: the root mean square of what it does to the item's logit, in its class."""
    values = model.values
    sizes = [values.shift]
    if model.family.dif_type:
        ability, log_weights = model.family.population.marginals(values, model.solution.n_nodes)
        distance = values.layout.per_item(ability) - (values.difficulty + values.shift)[:, None]
        sizes.append(np.expm1(-values["stretch"]) * np.sqrt(np.exp(log_weights) @ distance**2))
    return np.abs(np.concatenate(sizes) * values.slope * model.to_logits)
