"""Worlds beyond the six of `simulate`. Each changes one thing about the world "2pl"."""

import argparse
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from accuracy_tables.markdown import average, print_table
from scipy.special import expit

import asymdif
from asymdif._base.arrays import Floats
from verdict_parts.common import FOCAL_SHARE, SIZE, streams, verdict_counts


@dataclass(frozen=True)
class Test:
    random: np.random.Generator
    ability: Floats  # a column
    difficulty: Floats
    slope: Floats
    shift: Floats  # people by items

    @property
    def z(self) -> Floats:
        return self.slope * (self.ability - self.difficulty - self.shift)

    def answers(self, chance: Floats | None = None) -> Floats:
        chance = expit(self.z) if chance is None else chance
        return (self.random.random(chance.shape) < chance).astype(float)

    def sharing(self, sets: list[np.ndarray], sd: float | Floats) -> Floats:
        """Answers when each set of items shares a normal effect."""
        effects = np.zeros_like(self.shift)
        for items, own in zip(sets, np.broadcast_to(sd, len(sets)), strict=True):
            effects[:, items] = self.random.normal(0, own, self.ability.shape)
        return self.answers(expit(self.z + self.slope * effects))


def slips(test: Test) -> Floats:
    floor, ceiling = test.random.uniform([[0.1], [0.85]], [[0.3], [0.98]], (2, 25))
    return test.answers(floor + (ceiling - floor) * expit(1.3 * test.z))


def two_peaks(test: Test) -> Floats:
    peak = np.where(test.random.random(test.ability.shape) < 0.4, 1, -2 / 3)
    return replace(test, ability=0.55 * test.ability + peak).answers()


def ragged_testlets(test: Test) -> Floats:
    runs = [np.arange(*ends) for ends in ((0, 3), (3, 11), (13, 17), (17, 25))]
    return test.sharing(runs, test.random.uniform(0.3, 1.1, len(runs)))


def scattered_testlets(test: Test) -> Floats:
    return test.sharing(list(test.random.permutation(25).reshape(5, 5)), 0.6)


def second_skill(test: Test) -> Floats:
    return test.sharing([test.random.choice(25, 8, replace=False)], 0.7)


def erratic_people(test: Test) -> Floats:
    return test.answers(expit(test.z * test.random.lognormal(0, 0.3, test.ability.shape)))


def random_answers(test: Test) -> Floats:
    idle = test.random.random(test.ability.shape) < 0.05
    return test.answers(np.where(idle, 0.25, expit(test.z)))


def adjacent_dif(test: Test) -> Floats:
    """The caller puts the DIF items side by side."""
    return test.answers()


def heavy_tails(test: Test) -> Floats:
    return test.answers(0.5 + np.arctan(test.z) / np.pi)


def lures(test: Test) -> Floats:
    """On a third of the items a wrong choice draws those who nearly know, so the curve dips."""
    lured = (test.random.random(25) < 1 / 3) * 0.7 * np.exp(-((test.z + 1.5) ** 2))
    return test.answers(0.25 * (1 - lured) * expit(-test.z) + expit(test.z))


def omissions(test: Test) -> Floats:
    """People skip what is too hard for them, so the gaps are not at random."""
    return np.where(test.answers(0.4 * expit(-test.z - 1)), np.nan, test.answers())


def two_stages(test: Test) -> Floats:
    """The score on 11 items routes people to the easier or the harder 7 of the rest."""
    answers = test.answers()
    easier, harder = np.split(11 + np.argsort(test.difficulty[11:]), 2)
    score = answers[:, :11].sum(axis=1)
    high = score > np.median(score)
    answers[np.ix_(high, easier)] = answers[np.ix_(~high, harder)] = np.nan
    return answers


def schools(test: Test) -> Floats:
    """Each of 100 schools has taught each item more or less well."""
    taught = test.random.normal(0, 0.4, (100, 25))[test.random.integers(100, size=len(test.z))]
    return test.answers(expit(test.z + test.slope * taught))


def fatigue(test: Test) -> Floats:
    """People tire at their own rates."""
    loss = test.random.normal(0.3, 0.5, test.ability.shape) * np.linspace(0, 1, 25)
    return test.answers(expit(test.z - test.slope * loss))


World = Callable[[Test], Floats]
GROUPS: dict[str, tuple[World, ...]] = {
    "Worlds that were used while developing the method": (
        *(slips, two_peaks, ragged_testlets, random_answers),
        *(erratic_people, second_skill, scattered_testlets, adjacent_dif),
    ),
    "Worlds that were invented afterwards": (
        *(heavy_tails, lures, omissions, two_stages, schools, fatigue),
    ),
}


def audited(world: World, share: float, random: np.random.Generator) -> dict[str, object]:
    drawn = asymdif.simulate("2pl", SIZE, proportion=share, seed=int(random.integers(2**63)))
    items, persons = drawn.items, drawn.persons
    shift = drawn.dif.set_index("item")["shift"].reindex(items["item"], fill_value=0).to_numpy()
    if world is adjacent_dif:
        shift = np.roll(shift[np.argsort(shift == 0, kind="stable")], random.integers(20))
    test = Test(
        random,
        persons[["ability"]].to_numpy(),
        items["difficulty"].to_numpy(),
        items["slope"].to_numpy(),
        persons[["latent_class"]].to_numpy() * shift,
    )
    result = asymdif.audit(world(test), n_jobs=1, progress=False)
    flagged = np.isin(np.arange(len(shift)), result.dif["item"].tolist())
    tpr = flagged[shift != 0].mean() if share else np.nan
    return {"verdict": result.verdict, "tpr": tpr, "fpr": flagged[shift == 0].mean()}


def _row(options: argparse.Namespace, pool: Executor, world: World) -> dict[str, str]:
    def tests(share: float) -> pd.DataFrame:
        work = partial(audited, world, share)
        return pd.DataFrame(pool.map(work, streams(options, world.__name__)))

    biased = tests(FOCAL_SHARE)
    return {
        "world": world.__name__.replace("_", " "),
        "fair": "-" if world is adjacent_dif else verdict_counts(tests(0)["verdict"]),
        "with DIF": verdict_counts(biased["verdict"]),
        **{name.upper(): average(biased[name]) for name in ("tpr", "fpr")},
    }


def show(options: argparse.Namespace, pool: Executor) -> None:
    note = "Verdicts are counted as dif / no-dif / inconclusive."
    for title, worlds in GROUPS.items():
        print_table(title, [_row(options, pool, world) for world in worlds], note)
