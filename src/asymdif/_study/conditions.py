"""One cell of a study's grid, and the data of its replications."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from asymdif._base.arrays import Flags, Label
from asymdif._model.family import Family
from asymdif._model.parameters import Parameters
from asymdif._simulation import Simulation, simulate
from asymdif._simulation.designs import DESIGNS
from asymdif._study.pilot import Pilot

GROUP = "group"


def digest(value: Any) -> str:
    """A name for plain data that is the same on every machine."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _stream(*key: Any) -> np.random.Generator:
    return np.random.default_rng(int(digest(key), 16))


@dataclass(frozen=True)
class ItemRecipe:
    """Item parameters that are given are kept, and the others are drawn from their ranges."""

    n_items: int
    n_dif: int
    n_easier: int
    redraw: bool
    difficulties: list[float] | None = None
    slopes: list[float] | None = None
    shifts: list[list[float]] | None = None
    difficulty_range: tuple[float, float] = (-2.0, 2.0)
    slope_range: tuple[float, float] = (1.0, 1.0)
    shift_range: tuple[float, float] = (0.5, 1.5)

    def options(self, n_classes: int, random: np.random.Generator) -> dict[str, Any]:
        """For `simulate`."""
        difficulty = random.uniform(*self.difficulty_range, self.n_items)
        slope = random.uniform(*self.slope_range, self.n_items)
        shift = np.zeros((n_classes, self.n_items))
        shift[1:, : self.n_dif] = random.uniform(*self.shift_range, (n_classes - 1, self.n_dif))
        shift[1:, self.n_dif - self.n_easier : self.n_dif] *= -1
        for drawn, given in (
            (difficulty, self.difficulties),
            (slope, self.slopes),
            (shift[1:], self.shifts),
        ):
            if given is not None:
                drawn[:] = given
        return {"difficulties": difficulty, "slopes": slope, "shifts": shift[1:]}


@dataclass(frozen=True)
class WorldRecipe:
    """Item parameters that are given are kept, and `simulate` draws the others for the world."""

    design: str
    n_items: int
    n_dif: int
    difficulties: list[float] | None = None
    slopes: list[float] | None = None
    shifts: list[list[float]] | None = None

    redraw = True

    def options(self, n_classes: int, random: np.random.Generator) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, eq=False)
class Replicate:
    simulation: Simulation
    truth: Parameters
    has_dif: Flags  # per item, of any kind
    fit_seed: int


@dataclass(frozen=True)
class Condition:
    design: str
    n_respondents: int
    item_names: tuple[Label, ...]
    items: ItemRecipe | WorldRecipe
    proportions: tuple[float, ...]
    locations: tuple[float, ...]
    scales: tuple[float, ...]
    link: str
    trait: str | None  # None where a world has an ability of its own
    missing_rate: float
    # Where the design is a fitted model: the arguments of `fit` that the methods take by default.
    fitted_as: dict[str, Any] | None
    parts: dict[str, Any]  # further options of `simulate`, such as guessing
    described: dict[str, Any] = field(default_factory=dict)  # what every method is told of the data
    pilot: Pilot | None = None  # who then answers, in place of `simulate`

    def identity(self) -> dict[str, Any]:
        """Later fields are named only if used, so that the studies of earlier releases open."""
        stated = asdict(replace(self, pilot=None)) | {"pilot": self.pilot and self.pilot.identity}
        later = "parts", "described", "pilot"
        return {name: value for name, value in stated.items() if name not in later or value}

    @property
    def n_classes(self) -> int:
        return len(self.proportions)

    @property
    def proportion(self) -> float:
        """The share of respondents outside the reference class."""
        return round(sum(self.proportions[1:], 0.0), 12)

    @property
    def can_be_fitted(self) -> bool:
        """Whether some family of `fit` is the truth."""
        if not isinstance(self.items, WorldRecipe):
            return True
        world = DESIGNS[self.items.design]
        return (world if self.trait is None else replace(world, ability=None)).can_be_fitted

    def replicate(self, seed: int, replication: int) -> Replicate:
        """The stream depends on what is simulated, and not on names or on a place in the grid."""
        recipe = asdict(self.items)
        classes: dict[str, Any] = {
            "proportions": [round(share, 12) for share in self.proportions],
            "locations": self.locations,
            "scales": self.scales,
        }
        answers: dict[str, Any] = {
            "n_respondents": self.n_respondents,
            "link": self.link,
            "trait": self.trait,
            "missing_rate": self.missing_rate,
            **self.parts,
        }
        random = _stream(seed, replication, recipe, classes, answers)
        data_seed, fit_seed = int(random.integers(2**63)), int(random.integers(2**31))
        items = self.items.options(
            self.n_classes, random if self.items.redraw else _stream(seed, recipe)
        )
        if self.pilot:
            stated = self._stated(items["difficulties"], items["slopes"], items["shifts"])
            drawn = self.pilot.simulate(stated, self.n_respondents, self.missing_rate, data_seed)
        else:
            classes["proportions"] = self.proportions
            drawn = self._renamed(simulate(**items, **classes, seed=data_seed, **answers))
            if "groups" in self.described:
                drawn.responses[GROUP] = drawn.persons["latent_class"]
        shift, has_dif = np.zeros((self.n_classes, len(self.item_names))), ~drawn.items["anchor"]
        places = [self.item_names.index(name) for name in drawn.dif["item"]]
        shift[drawn.dif["latent_class"], places] = drawn.dif["shift"]
        for each in self.pilot.effects if self.pilot else ():
            has_dif[each.item] |= each.by_cell.any()
        # Only the parameters that every family has are scored.
        stated = self._stated(drawn.items["difficulty"], drawn.items["slope"], shift[1:])
        return Replicate(drawn, Family().parameters(**stated), has_dif.to_numpy(), fit_seed)

    def _stated(self, difficulty: Any, slope: Any, focal_shifts: Any) -> dict[str, Any]:
        stated = {
            "difficulty": difficulty,
            "slope": slope,
            "shift": np.pad(focal_shifts, ((1, 0), (0, 0))),
            "location": self.locations,
            "scale": self.scales,
            "proportion": self.proportions,
        }
        return {name: np.array(values, float) for name, values in stated.items()}

    def _renamed(self, drawn: Simulation) -> Simulation:
        names = dict(zip(drawn.responses.columns, self.item_names, strict=True))
        return replace(
            drawn,
            responses=drawn.responses.rename(columns=names),
            items=drawn.items.assign(item=drawn.items["item"].map(names)),
            dif=drawn.dif.assign(item=drawn.dif["item"].map(names)),
            testlets=drawn.testlets.assign(item=drawn.testlets["item"].map(names)),
        )
