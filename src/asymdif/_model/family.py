"""A whole model, put together from its parts: items, effects and a population."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from asymdif._base.arguments import flag, one_of
from asymdif._base.arrays import Floats, Integers, Label
from asymdif._model.blocks import Layout
from asymdif._model.effects import SHIFT
from asymdif._model.guessing import Guessing
from asymdif._model.items import BinaryItems
from asymdif._model.links import LINKS
from asymdif._model.parameters import Parameters, Quantity
from asymdif._model.population import Population
from asymdif._model.quadrature import effect_grid
from asymdif._model.testlets import Testlets
from asymdif._model.traits import TRAITS

PARTS = ("guessing", "testlets")  # optional: each a field of Family, and an argument of `fit`
_EFFECT_GRID = 96  # one item's curve needs no more than 16 values of its testlet's effect
_CELLS_PER_PASS = 1_000_000


@dataclass(frozen=True)
class Family:
    link: str = "cll"
    trait: str = "gumbel"
    slopes: bool = False
    guessing: Guessing | None = None
    testlets: Testlets | None = None

    @classmethod
    def checked(cls, link: Any = "cll", trait: Any = None, slopes: Any = False) -> "Family":
        link = one_of(link, "link", LINKS)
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
        return [part.phrase for part in self.parts.values()]

    @property
    def description(self) -> str:
        slopes = "slopes" if self.slopes else "equal slopes"
        return ", ".join([f"{self.link} link", f"{self.trait} trait", slopes, *self.extras])

    @property
    def found_testlets(self) -> list[str]:
        members = self.testlets.members if self.testlets else ()
        return [each.name for each in members if not each.declared]

    def with_parts(
        self,
        given: Sequence[Label],
        fitted: Sequence[Label],
        guessing: Any = False,
        testlets: Any = None,
    ) -> "Family":
        """With the parts that refer to items, of which the `given` ones were not all `fitted`."""
        return replace(
            self,
            guessing=Guessing.checked(guessing, given, fitted),
            testlets=Testlets.checked(testlets, given, fitted),
        )

    def keeping(self, items: Sequence[int]) -> "Family":
        """For the items in these places alone."""
        return replace(self, **{name: part.keeping(items) for name, part in self.parts.items()})

    @property
    def items(self) -> BinaryItems:
        return BinaryItems(self.link, self.slopes, self.guessing)

    @property
    def population(self) -> Population:
        return Population(self.trait)

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return self.item_quantities + self.population.quantities

    @property
    def item_quantities(self) -> tuple[Quantity, ...]:
        return self.items.quantities + (self.testlets.quantities if self.testlets else ())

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
        z = values.predictor(np.arange(values.n_classes)[:, None], ability)
        if self.testlets is None:
            return self.items.expected_score(values, z)
        spread = values.slope * self.testlets.sd_by_item(values)
        total = np.zeros(z.shape)
        for effect, weight in zip(*effect_grid(_EFFECT_GRID), strict=True):
            total += weight * self.items.expected_score(values, z + effect * spread)
        return total

    def draw(
        self, values: Parameters, classes: Integers, random: np.random.Generator
    ) -> tuple[Integers, Floats]:
        """Complete answers and the abilities behind them, for respondents of the given classes."""
        ability = self.population.draw(values, classes, random)
        answers = np.empty((len(classes), values.n_items), np.int8)
        step = max(1, _CELLS_PER_PASS // values.n_items)
        for first in range(0, len(classes), step):
            rows = slice(first, first + step)
            z = values.predictor(classes[rows], ability[rows])
            if self.testlets:
                z += self.testlets.draw(values, len(z), random)
            answers[rows] = self.items.draw(values, z, random)
        return answers, ability


@lru_cache(maxsize=256)
def _layout(family: Family, n_items: int, n_classes: int) -> Layout:
    """Kept, so that what a layout works out is worked out once."""
    blocks = (*family.items.blocks, SHIFT, *family.population.blocks)
    if family.testlets is None:
        return Layout(blocks, n_items, n_classes)
    return Layout(blocks + family.testlets.blocks, n_items, n_classes, family.testlets.testlet_of)
