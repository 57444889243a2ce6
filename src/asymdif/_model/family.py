"""A whole model, put together from its parts: items, effects and a population."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from asymdif._base.arguments import flag, one_of
from asymdif._base.arrays import Floats, Integers, Label
from asymdif._base.errors import InputError
from asymdif._model.bank import Bank
from asymdif._model.blocks import Layout, Part, Quantity
from asymdif._model.effects import Shifts, SlopeEffects, Styles
from asymdif._model.extra_traits import ExtraImpact, ExtraTraits
from asymdif._model.guessing import Ceiling, Guessing, check_asymptotes
from asymdif._model.item_sets import ItemSet, Scales, Testlets
from asymdif._model.items import BinaryItems
from asymdif._model.links import LINKS, UNSTATED_LINK
from asymdif._model.ordered import ITEM_TYPES, OrderedItems, Steps
from asymdif._model.parameters import Parameters
from asymdif._model.population import Population
from asymdif._model.quadrature import Grid, grid_of, normal_grid, rule_sizes, testlet_rule_size
from asymdif._model.regression import Regression
from asymdif._model.terms import INNER
from asymdif._model.traits import TRAITS

_RESIDUAL_NODES = 16  # for one item's curve
_CELLS_PER_PASS = 1_000_000


@dataclass(frozen=True)
class Family:
    link: str = "cll"
    trait: str = "gumbel"
    slopes: bool = False
    item_type: Steps | None = None
    guessing: Guessing | None = None
    ceiling: Ceiling | None = None
    testlets: Testlets | None = None
    dif_type: SlopeEffects | None = None
    styles: Styles | None = None
    fixed: Bank | None = None
    regression: Regression | None = None  # which belongs with the responses that it was made from
    scales: Scales | None = None
    extra_traits: ExtraTraits | None = None
    extra_impact: ExtraImpact | None = None

    @classmethod
    def checked(
        cls,
        link: Any = "cll",
        trait: Any = None,
        slopes: Any = False,
        item_type: Any = "binary",
        scales: Any = None,
    ) -> "Family":
        """Without its parts, which need the items. Two of them have a say on link and trait."""
        adjacent = one_of(item_type, "item_type", ITEM_TYPES) == "partial-credit"
        link = str(one_of("logit" if adjacent and link is UNSTATED_LINK else link, "link", LINKS))
        if adjacent and link != "logit":
            raise InputError(
                f"Partial-credit items have the logit link, not {link!r}. Leave link out, or "
                "choose item_type='graded', which takes every link."
            )
        usual = LINKS[link].partner if scales is None else "normal"
        trait = usual if trait is None else one_of(trait, "trait", TRAITS)
        return cls(link, trait, flag(slopes, "slopes"))

    def arguments(self) -> dict[str, Any]:
        """What `fit` takes to state this family. Parts that it lacks are not named."""
        stated = {"link": self.link, "trait": self.trait, "slopes": self.slopes}
        return stated | {name: part.argument for name, part in self.parts.items()}

    @property
    def parts(self) -> dict[str, Any]:
        """The optional parts that it has, by the argument that asks for each."""
        return {name: part for name in PARTS if (part := getattr(self, name))}

    @property
    def found(self) -> dict[str, Any]:
        """What the data settled about the parts, under the names that a saved fit gives it."""
        return {f"found_{name}": part.found for name, part in self.parts.items() if part.found}

    def with_found(self, stored: Callable[[str], Any]) -> "Family":
        found = {name: stored(f"found_{name}") for name in self.parts}
        parts = {name: self.parts[name].with_found(own) for name, own in found.items() if own}
        return replace(self, **parts)

    @property
    def extras(self) -> list[str]:
        """Those parts in words."""
        return [part.phrase for part in (*self.parts.values(), self.regression) if part]

    @property
    def description(self) -> str:
        slopes = "slopes" if self.slopes else "equal slopes"
        return ", ".join([f"{self.link} link", f"{self.trait} trait", slopes, *self.extras])

    @property
    def scale_names(self) -> list[str]:
        return list(self.scales.index.labels) if self.scales else []

    @property
    def trait_names(self) -> list[str]:
        """Of the traits that items are meant to measure, and then of any extra ones."""
        extra = self.extra_traits.names if self.extra_traits else []
        return [*(self.scale_names or ["ability"]), *extra]

    @property
    def all_testlets(self) -> tuple[ItemSet, ...]:
        return self.testlets.members if self.testlets else ()

    @property
    def found_testlets(self) -> list[str]:
        return [each.name for each in self.all_testlets if not each.declared]

    def with_parts(
        self,
        given: Sequence[Label],
        fitted: Sequence[Label],
        guessing: Any = False,
        testlets: Any = None,
        item_type: Any = "binary",
        dif_type: Any = "shift",
        styles: Any = False,
        n_steps: Sequence[int] = (),
        fixed: Any = None,
        regression: Regression | None = None,
        scales: Any = None,
        extra_traits: Any = 0,
        ceiling: Any = False,
        extra_impact: Any = False,
        marks: Any = (),
    ) -> "Family":
        """With the parts that refer to items, of which the `given` ones were not all `fitted`."""
        floors = Guessing.checked(guessing, given, fitted)
        steps = Steps.checked(item_type, n_steps, marks)
        ceilings = Ceiling.checked(ceiling, given, fitted)
        if bank := Bank.checked(fixed, fitted, steps):
            floors, ceilings = bank.beside(Guessing, floors), bank.beside(Ceiling, ceilings)
        if regression and regression.n_ability and self.trait == "flexible":
            raise InputError(
                "ability_covariates cannot be combined with trait='flexible', whose range ends on "
                "one side. Choose 'normal', 'gumbel' or 'reverse-gumbel'."
            )
        check_asymptotes(floors, ceilings)
        if (asked := floors or ceilings) and steps and min(steps.n_steps) > 1:
            raise InputError(
                f"{asked.name} is for items with two categories, and there are none. "
                f"Leave {asked.name} out."
            )
        extra = ExtraTraits.checked(extra_traits, len(fitted))
        testlets = Testlets.checked(testlets, given, fitted)
        if scales := Scales.checked(scales, given, fitted):
            self._check_scales(scales, bank)
            scales = scales.beside(testlets, bool(regression and regression.n_ability))
        return replace(
            self,
            guessing=floors,
            ceiling=ceilings,
            testlets=testlets,
            item_type=steps,
            dif_type=SlopeEffects.checked(dif_type),
            styles=Styles() if flag(styles, "styles") else None,
            fixed=bank,
            regression=regression,
            scales=scales,
            extra_traits=extra,
            extra_impact=ExtraImpact(extra.count) if extra and extra_impact else None,
        )

    def _check_scales(self, scales: Scales, bank: Bank | None) -> None:
        if self.trait != "normal":
            raise InputError(
                f"The traits of scales are correlated normal ones, so trait={self.trait!r} cannot "
                "be combined with scales. Leave trait out."
            )
        for each in scales.members if bank else ():
            if bank and not any(bank.items[j] for j in each.items):
                raise InputError(
                    f"fixed holds no item of the scale {each.name!r}, which then has no origin. "
                    "Give some of each scale, or leave fixed out."
                )

    def shaped_like(self, other: "Family") -> "Family":
        """With the other's curves and trait, as far as these items can take them."""
        steps, trait = self.item_type, other.trait
        ends = other if (steps is None or min(steps.n_steps) == 1) and not self.fixed else self
        if self.scales or (trait == "flexible" and self.population.has_offsets):
            trait = self.trait
        return replace(
            self,
            link=other.link if steps is None or steps.is_cumulative else "logit",
            trait=trait,
            slopes=other.slopes,
            guessing=ends.guessing,
            ceiling=ends.ceiling,
        )

    def keeping(self, items: Sequence[int]) -> "Family":
        """For the items in these places alone."""
        return replace(self, **{name: part.keeping(items) for name, part in self.parts.items()})

    @cached_property
    def items(self) -> BinaryItems:
        ends = tuple(each for each in (self.guessing, self.ceiling) if each)
        if self.item_type is None:
            return BinaryItems(self.link, self.slopes, ends)
        binary = tuple(n == 1 for n in self.item_type.n_steps)
        ends = tuple(replace(each, binary=binary) for each in ends)
        return OrderedItems(self.link, self.slopes, ends, self.item_type, bool(self.styles))

    @property
    def n_steps(self) -> tuple[int, ...]:
        """Per item, its categories less one; empty if every item has two."""
        n_steps = self.item_type.n_steps if self.item_type else ()
        return n_steps if max(n_steps, default=1) > 1 else ()

    @property
    def population(self) -> Population:
        return Population(self.trait, self.regression, self.scales)

    @property
    def unit(self) -> float | None:
        """Class 0's scale where slopes make it a convention, and otherwise None for a free one."""
        return 1.0 if self.slopes and not self.fixed else None

    @property
    def ingredients(self) -> tuple[Part, ...]:
        """The parts that own parameters, in the order of the vector."""
        effects = self.styles, Shifts(), self.dif_type
        latent = self.population, self.scales, self.testlets, self.extra_traits, self.extra_impact
        return tuple(part for part in (self.items, *effects, *latent) if part)

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        own = (quantity for part in self.ingredients for quantity in part.quantities)
        return (*own, *self.items.step_quantities)

    @property
    def item_quantities(self) -> tuple[Quantity, ...]:
        """Those whose last axis runs over the items."""
        of_people = {quantity.name for quantity in self.population.quantities} | {"extra_mean"}
        return tuple(quantity for quantity in self.quantities if quantity.name not in of_people)

    @property
    def fewest_items(self) -> int:
        extra = self.extra_traits.fewest_items if self.extra_traits else 0
        return max(self.items.fewest_items, 4 * self.population.has_shape, extra)

    def layout(self, n_items: int, n_classes: int) -> Layout:
        return _layout(self, n_items, n_classes)

    def grid(
        self, values: Parameters, n_nodes: int, answered: Any = 1.0, most_outer: int = 1000
    ) -> Grid:
        """For parameters like these, where each item is `answered` by this share of the people."""
        wide, of_testlets = self.population.has_offsets, testlet_rule_size(n_nodes)
        if not (self.scales or self.extra_traits):
            return grid_of(self.trait, n_nodes, wide, (), of_testlets if self.testlets else 0)
        information = np.full(values.n_items, self.items.information * answered)
        outer, inner = rule_sizes(values, information, n_nodes)
        outer = tuple(min(size, most_outer) for size in outer)
        return grid_of(
            self.trait, n_nodes, wide, outer, min(inner, of_testlets) if self.testlets else inner
        )

    def parameters(
        self, *, difficulty: Any, slope: Any, shift: Any, location: Any, scale: Any, proportion: Any
    ) -> Parameters:
        """From the quantities that the tables show; `shift` is classes by items."""
        made = Parameters.at_start(self.layout(len(difficulty), len(proportion)))
        made.threshold[:] = np.multiply(slope, difficulty)
        made.slope[:] = slope
        made.shift[:] = shift
        made.locations[:] = location
        made.log_scales[:] = np.log(scale)
        made.log_odds[:] = np.log(proportion) - np.log(proportion[0])
        return made

    def expected_scores(self, values: Parameters, ability: Floats) -> Floats:
        """Classes by abilities by items, over the items' other latent variables.

        Abilities are given per class, and on any third axis per trait.
        """
        return self._given_trait(self.items.expected_score, values, ability)

    def chances(self, values: Parameters, ability: Floats) -> Floats:
        """The same for the chance of each answer, on an axis before the items."""
        return self._given_trait(self.items.chances, values, ability)

    def _given_trait(
        self, at: Callable[[Parameters, Any, Floats], Floats], values: Parameters, ability: Floats
    ) -> Floats:
        classes = np.arange(values.n_classes)[:, None]
        z = values.predictor(classes, np.atleast_3d(ability))
        if not (loadings := values.residual_loadings):
            return at(values, classes, z)
        spread = np.sqrt(sum(each**2 for each in loadings.values()))[classes]
        (nodes,), weights = normal_grid((_RESIDUAL_NODES,))
        total = np.zeros(1)
        for node, weight in zip(nodes, weights, strict=True):
            total = total + weight * at(values, classes, z + node * spread)
        return total

    def drawn_predictor(
        self, values: Parameters, classes: Integers, ability: Floats, random: np.random.Generator
    ) -> Floats:
        """Respondents by items, from respondents by traits, with the other variables drawn."""
        z, inner_of = values.predictor(classes, ability), values.layout.inner_of
        for axis, loadings in values.residual_loadings.items():
            own = inner_of if axis == INNER else np.zeros(1, int)
            z += random.normal(size=(len(z), own.max() + 1))[:, own] * loadings[classes]
        return z

    def draw(
        self,
        values: Parameters,
        classes: Integers,
        random: np.random.Generator,
        covariates: Floats | None = None,
    ) -> tuple[Integers, Floats]:
        """Complete answers and the abilities behind them, for respondents of the given classes."""
        ability = self.population.draw(values, classes, random, covariates)
        answers = np.empty((len(classes), values.n_items), np.int8)
        step = max(1, _CELLS_PER_PASS // values.n_items)
        for first in range(0, len(classes), step):
            rows = slice(first, first + step)
            z = self.drawn_predictor(values, classes[rows], ability[rows], random)
            answers[rows] = self.items.draw(values, classes[rows], z, random)
        return answers, ability


@lru_cache(maxsize=256)
def _layout(family: Family, n_items: int, n_classes: int) -> Layout:
    """Kept, so that what a layout works out is worked out once."""
    pins = family.fixed.pins(family.item_type, family.items.asymptotes) if family.fixed else {}
    return Layout(family.ingredients, n_items, n_classes, family.n_steps, family.regression, pins)


# Each is a field of Family and, but for those that only an audit asks for, an argument of `fit`.
PARTS = tuple(
    field.name for field in fields(Family) if field.default is None and field.name != "regression"
)
