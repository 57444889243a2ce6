"""A whole model, put together from its parts: items, effects and a population."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from asymdif._base.arguments import flag, one_of
from asymdif._base.arrays import Floats, Integers, Label
from asymdif._base.errors import InputError
from asymdif._model.bank import Bank
from asymdif._model.blocks import Layout
from asymdif._model.effects import SHIFT, SlopeEffects
from asymdif._model.guessing import Guessing
from asymdif._model.items import BinaryItems
from asymdif._model.links import LINKS, UNSTATED_LINK
from asymdif._model.ordered import ITEM_TYPES, OrderedItems, Steps
from asymdif._model.parameters import Parameters, Quantity
from asymdif._model.population import Population
from asymdif._model.quadrature import effect_grid
from asymdif._model.regression import Regression
from asymdif._model.styles import Styles
from asymdif._model.testlets import Testlet, Testlets
from asymdif._model.traits import TRAITS

# Optional: each a field of Family and, but for the styles, an argument of `fit`.
PARTS = ("item_type", "guessing", "testlets", "dif_type", "styles", "fixed")
_EFFECT_GRID = 96  # one item's curve needs no more than 16 values of its testlet's effect
_CELLS_PER_PASS = 1_000_000


@dataclass(frozen=True)
class Family:
    link: str = "cll"
    trait: str = "gumbel"
    slopes: bool = False
    guessing: Guessing | None = None
    testlets: Testlets | None = None
    item_type: Steps | None = None
    dif_type: SlopeEffects | None = None
    styles: Styles | None = None
    fixed: Bank | None = None
    regression: Regression | None = None  # which belongs with the responses that it was made from

    @classmethod
    def checked(
        cls, link: Any = "cll", trait: Any = None, slopes: Any = False, item_type: Any = "binary"
    ) -> "Family":
        """Without its parts, which need the items. An item type only has its say on the link."""
        adjacent = one_of(item_type, "item_type", ITEM_TYPES) == "partial-credit"
        link = str(one_of("logit" if adjacent and link is UNSTATED_LINK else link, "link", LINKS))
        if adjacent and link != "logit":
            raise InputError(
                f"Partial-credit items have the logit link, not {link!r}. Leave link out, or "
                "choose item_type='graded', which takes every link."
            )
        trait = LINKS[link].partner if trait is None else one_of(trait, "trait", TRAITS)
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
    def extras(self) -> list[str]:
        """Those parts in words."""
        return [part.phrase for part in (*self.parts.values(), self.regression) if part]

    @property
    def description(self) -> str:
        slopes = "slopes" if self.slopes else "equal slopes"
        return ", ".join([f"{self.link} link", f"{self.trait} trait", slopes, *self.extras])

    @property
    def all_testlets(self) -> tuple[Testlet, ...]:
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
    ) -> "Family":
        """With the parts that refer to items, of which the `given` ones were not all `fitted`."""
        floors, steps = Guessing.checked(guessing, given, fitted), Steps.checked(item_type, n_steps)
        if bank := Bank.checked(fixed, fitted, steps):
            floors = bank.guessing_beside(floors)
        if regression and regression.n_ability and self.trait == "flexible":
            raise InputError(
                "ability_covariates cannot be combined with trait='flexible', whose range ends on "
                "one side. Choose 'normal', 'gumbel' or 'reverse-gumbel'."
            )
        if floors and steps and min(steps.n_steps) > 1:
            raise InputError(
                "guessing is a floor under items with two categories, and there are none. "
                "Leave guessing out."
            )
        return replace(
            self,
            guessing=floors,
            testlets=Testlets.checked(testlets, given, fitted),
            item_type=steps,
            dif_type=SlopeEffects.checked(dif_type),
            styles=Styles() if flag(styles, "styles") else None,
            fixed=bank,
            regression=regression,
        )

    def shaped_like(self, other: "Family") -> "Family":
        """With the other's curves and trait, as far as these items can take them."""
        steps, trait = self.item_type, other.trait
        floors = other.guessing if steps is None or min(steps.n_steps) == 1 else None
        return replace(
            self,
            link=other.link if steps is None or steps.is_cumulative else "logit",
            trait=self.trait if trait == "flexible" and self.population.has_offsets else trait,
            slopes=other.slopes,
            guessing=self.guessing if self.fixed else floors,
        )

    def keeping(self, items: Sequence[int]) -> "Family":
        """For the items in these places alone."""
        return replace(self, **{name: part.keeping(items) for name, part in self.parts.items()})

    @property
    def items(self) -> BinaryItems:
        if self.item_type is None:
            return BinaryItems(self.link, self.slopes, self.guessing)
        return OrderedItems(self.link, self.slopes, self.guessing, self.item_type, self.styles)

    @property
    def n_steps(self) -> tuple[int, ...]:
        """Per item, its categories less one; empty if every item has two."""
        n_steps = self.item_type.n_steps if self.item_type else ()
        return n_steps if max(n_steps, default=1) > 1 else ()

    @property
    def population(self) -> Population:
        return Population(self.trait, self.regression)

    @property
    def unit(self) -> float | None:
        """Class 0's scale where slopes make it a convention, and otherwise None for a free one."""
        return 1.0 if self.slopes and not self.fixed else None

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return self.item_quantities + self.population.quantities + self.population.coefficients

    @property
    def item_quantities(self) -> tuple[Quantity, ...]:
        testlets = self.testlets.quantities if self.testlets else ()
        return self.items.quantities + self.items.step_quantities + testlets

    @property
    def fewest_items(self) -> int:
        return max(self.items.fewest_items, 4 * self.population.has_shape)

    def layout(self, n_items: int, n_classes: int) -> Layout:
        return _layout(self, n_items, n_classes)

    def parameters(
        self, *, difficulty: Any, slope: Any, shift: Any, location: Any, scale: Any, proportion: Any
    ) -> Parameters:
        """From the quantities that the tables show; `shift` is classes by items."""
        made = Parameters.at_start(self.layout(len(difficulty), len(proportion)))
        made.threshold[:] = np.multiply(slope, difficulty)
        made.slope[:] = slope
        made.shift[:] = shift
        made.location[:] = location
        made.log_scale[:] = np.log(scale)
        made.log_odds[:] = np.log(proportion) - np.log(proportion[0])
        return made

    def expected_scores(self, values: Parameters, ability: Floats) -> Floats:
        """Classes by abilities by items, from abilities given per class, over any testlets."""
        return self._over_testlets(self.items.expected_score, values, ability)

    def chances(self, values: Parameters, ability: Floats) -> Floats:
        """The same for the chance of each answer, on an axis before the items."""
        return self._over_testlets(self.items.chances, values, ability)

    def _over_testlets(
        self, at: Callable[[Parameters, Any, Floats], Floats], values: Parameters, ability: Floats
    ) -> Floats:
        classes = np.arange(values.n_classes)[:, None]
        z = values.predictor(classes, ability)
        if self.testlets is None:
            return at(values, classes, z)
        spread, total = self.testlets.spread(values, classes), np.zeros(1)
        for effect, weight in zip(*effect_grid(_EFFECT_GRID), strict=True):
            total = total + weight * at(values, classes, z + effect * spread)
        return total

    def drawn_predictor(
        self, values: Parameters, classes: Integers, ability: Floats, random: np.random.Generator
    ) -> Floats:
        """Respondents by items, with any testlet effects drawn."""
        z = values.predictor(classes, ability)
        if self.testlets:
            z += self.testlets.draw(len(z), random) * self.testlets.spread(values, classes)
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
    effects = (SHIFT, *(family.dif_type.blocks if family.dif_type else ()))
    styles = family.styles.without_steps if family.styles and not family.n_steps else ()
    blocks = (*family.items.blocks, *styles, *effects, *family.population.blocks)
    testlets = family.testlets
    return Layout(
        blocks + (testlets.blocks if testlets else ()),
        n_items,
        n_classes,
        testlets.testlet_of if testlets else (),
        family.n_steps,
        family.regression,
        family.fixed.pins(family.item_type, family.guessing) if family.fixed else {},
    )
