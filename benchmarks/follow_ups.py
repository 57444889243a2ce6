"""Bias, coverage and size of `relate`, `item_tests`, `group_tests` and `person_fit`; and
how close the power is that `study` plans.

Run: python benchmarks/follow_ups.py [PART ...] [--replications 200]

Exits with 1 if, in Design A, a class mean is biased by 5% of the classes' difference, or is
covered outside 92% to 98%.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from coverage import covered, matched
from scipy.special import expit

import asymdif
from asymdif._base.executors import run_tasks

N = 3000
Figure = tuple[str, str, float]  # case, measure, one replication's value
fit = partial(asymdif.fit, n_jobs=1, progress=False)
design_a = partial(asymdif.simulate, "A", N, proportion=0.3)


def relate(seed: int) -> Iterator[Figure]:
    truth, random = design_a(seed=seed), np.random.default_rng([seed, 1])
    focal, ability = truth.persons["latent_class"], truth.persons["ability"]
    number = focal + random.normal(size=N)
    outcomes = {
        "number": (number, [0.0, 1.0]),
        "sharp number": (focal + random.normal(0, 0.25, N), [0.0, 1.0]),
        "category": (np.where(random.random(N) < 0.3 + 0.4 * focal, "yes", "no"), [0.3, 0.7]),
        "goes with ability": (
            number + 0.3 * (ability - truth.classes["mean"].to_numpy()[focal]),
            [0.0, 1.0],
        ),
    }
    result = matched(fit(truth.responses, 2), truth)
    yield "classes", "entropy", result.models["entropy"].iloc[0]
    naive = number.groupby(result.persons["latent_class"]).mean()
    yield "likeliest class, uncorrected", "bias of the difference", naive[1] - naive[0] - 1
    for case, (outcome, means) in outcomes.items():
        yield from class_means(case, result, outcome, means)


def class_means(case: str, result: asymdif.Fit, outcome: object, means: list) -> Iterator[Figure]:
    """Bias is a share of the true difference between the classes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = result.relate(outcome)
    table = table.query("level == 'yes'").reset_index() if "level" in table else table
    gap = pd.Series({1: means[1] - means[0]})
    for k, hit in enumerate(covered(table, "mean", pd.Series(means))):
        yield case, f"bias of mean {k}", (table["mean"][k] - means[k]) / gap[1]
        yield case, f"coverage of mean {k}", hit
    yield case, "bias of the difference", table["difference"][1] / gap[1] - 1
    yield case, "coverage of the difference", covered(table, "difference", gap)[1]
    yield case, "warned", len(caught)


def survey(seed: int) -> Iterator[Figure]:
    """With the DIF items given: a covariate as the outcome, and 60 schools of 50."""
    truth, random = design_a(seed=seed), np.random.default_rng([seed, 1])
    focal, given = truth.persons["latent_class"], truth.dif["item"]
    data = truth.responses.assign(x=focal + random.normal(size=N))
    result = matched(fit(data, 2, dif_items=given, covariates="x"), truth)
    yield from class_means("the covariate itself", result, data["x"], [0.0, 1.0])
    school = np.arange(N) // 50
    outcome = focal + (random.normal(size=N) + random.normal(size=60)[school]) / np.sqrt(2)
    for case, clusters in {"schools": school, "schools ignored": None}.items():
        result = matched(fit(truth.responses, 2, dif_items=given, clusters=clusters), truth)
        yield from class_means(case, result, outcome, [0.0, 1.0])


def items(seed: int) -> Iterator[Figure]:
    truth = design_a(seed=seed)
    given, known = truth.dif["item"].tolist(), truth.persons["latent_class"]
    for case, options in {
        "latent, DIF items given": {"dif_items": given},
        "latent, after selection": {},
        "known groups, after selection": {"groups": known},
        "known groups, slopes too": {"groups": known, "dif_items": given, "dif_type": "both"},
    }.items():
        table = matched(fit(truth.responses, 2, **options), truth).item_tests().set_index("item")
        shift = truth.dif.set_index("item")["shift"]
        fair = table.drop(given)
        yield case, "size", (fair["p_value"] < 0.05).mean()
        yield case, "any false adjusted p", (fair["p_adjusted"] < 0.05).any()
        yield case, "power, adjusted", (table["p_adjusted"][given] < 0.05).mean()
        yield case, "coverage, DIF items", covered(table, "shift", shift).mean()
        yield case, "coverage, fair items", covered(fair, "shift", pd.Series(0, fair.index)).mean()
        if "slope_ratio" in table:
            ratios = pd.Series(1.0, table.index)
            yield case, "coverage, ratios", covered(table, "slope_ratio", ratios).mean()


def groups(seed: int) -> Iterator[Figure]:
    """Fair Rasch tests, whose focal group is abler."""
    random = np.random.default_rng([seed, 1])
    rasch = {"link": "logit", "trait": "normal"}
    fair = partial(asymdif.simulate, "B", N, seed=seed, **rasch)
    booklets, ordered = fair(), {"item_type": "partial-credit"}
    unseen = np.equal.outer(random.integers(5, size=N), np.arange(25) // 5)
    for case, (truth, blank, options) in {
        "complete": (booklets, False, {}),
        "30% missing": (fair(missing_rate=0.3), False, {}),
        "five booklets": (booklets, unseen, {}),
        "log-normal weights": (booklets, False, {"weights": random.lognormal(0, 0.7, N)}),
        "partial credit": (fair(n_categories=4, **ordered), False, ordered),
    }.items():
        data = truth.responses.mask(np.broadcast_to(blank, (N, 25)))
        table = fit(data, 1, **rasch, **options).group_tests(truth.persons["latent_class"], 0)
        yield case, "size", (table["p_value"] < 0.05).mean()
        yield case, "coverage of smd", covered(table, "smd", pd.Series(0, table.index)).mean()


def matching(seed: int) -> Iterator[Figure]:
    """Logistic items, with 40% of people in a focal group that is 1 SD less able.

    In the unfair tests, a fifth of the items are 0.6 logits harder for that group.
    """
    random = np.random.default_rng([seed, 2])
    cases = {
        f"adaptive, {model}": (model, 100, N, partial(adaptively, length=20))
        for model in ("1PL", "2PL", "3PL")
    }
    cases |= {
        "adaptive, 2PL, 500 people": ("2PL", 100, 500, partial(adaptively, length=20)),
        "adaptive, 1PL, 12,000 people": ("1PL", 100, 4 * N, partial(adaptively, length=20)),
        "adaptive, 2PL, 10 answers": ("2PL", 100, N, partial(adaptively, length=10)),
        "10% and 50% blank, 2PL": ("2PL", 30, N, None),
        "complete, 1PL": ("1PL", 30, N, lambda right, _: np.ones_like(right)),
    }
    for case, (model, n_items, n, shown) in cases.items():
        slope = random.lognormal(0.1, 0.3, n_items) ** (model != "1PL")
        difficulty, floor = random.normal(-0.3, 1.1, n_items), 0.2 * (model == "3PL")
        focal = random.random(n) < 0.4
        logits = slope * ((random.normal(size=n) - focal)[:, None] - difficulty)
        curves = floor + (1 - floor) * expit(slope * (np.linspace(-4, 4, 41)[:, None] - difficulty))
        information = (slope * (curves - floor)) ** 2 * (1 - curves) / curves
        for shifted in (np.zeros(n_items, bool), np.arange(n_items) % 5 == 0):
            chance = floor + (1 - floor) * expit(logits - 0.6 * np.outer(focal, shifted))
            right = random.random(chance.shape) < chance
            if shown:
                seen = shown(right, (curves, information, random))
            else:
                seen = random.random(chance.shape) > 0.1 + 0.4 * focal[:, None]
            result = fit(np.where(seen, right, np.nan), 1)
            for purify in (False, True):
                table = result.group_tests(focal, False, purify).dropna(subset="p_value")
                found, biased = table["p_value"] < 0.05, shifted[table["item"].astype(int)]
                name = ("unfair" if shifted.any() else "fair") + ", purified" * purify
                yield case, f"{name}: size", found[~biased].mean()
                yield case, f"{name}: any false", (table["p_adjusted"][~biased] < 0.05).any()
                if shifted.any():
                    yield case, f"{name}: power", found[biased].mean()


def routing(seed: int) -> Iterator[Figure]:
    """The unfair adaptive 1PL test of 12,000 people in `matching`, by two methods."""
    random, n, shifted = np.random.default_rng([seed, 3]), 4 * N, np.arange(100) % 5 == 0
    difficulty, focal = random.normal(-0.3, 1.1, 100), random.random(n) < 0.4
    logits = (random.normal(size=n) - focal)[:, None] - difficulty - 0.6 * np.outer(focal, shifted)
    right = random.random(logits.shape) < expit(logits)
    curves = expit(np.linspace(-4, 4, 41)[:, None] - difficulty)
    data = np.where(adaptively(right, (curves, curves * (1 - curves), random), 20), right, np.nan)
    for case, table in {
        "group_tests, purified": fit(data, 1).group_tests(focal, False, True),
        "against": asymdif.audit(data, 1, against={"focal": focal}, n_jobs=1).variable_tests,
    }.items():
        tested = table.dropna(subset="p_value")
        found, biased = tested["p_value"] < 0.05, shifted[tested["item"].astype(int)]
        yield case, "size", found[~biased].mean()
        yield case, "power", found[biased].mean()


def adaptively(right: np.ndarray, bank: tuple, length: int) -> np.ndarray:
    """Who meets what, if each item is one of the five most informative at the posterior mode."""
    curves, information, random = bank
    rows, seen = np.arange(len(right)), np.zeros_like(right)
    logs = np.tile(-(np.linspace(-4, 4, len(curves)) ** 2) / 2, (len(right), 1))
    for _ in range(length):
        ranked = np.argsort(np.where(seen, 0, -information[logs.argmax(axis=1)]))
        item = ranked[rows, random.integers(5, size=len(rows))]
        seen[rows, item] = True
        logs += np.log(np.where(right[rows, item], curves[:, item], 1 - curves[:, item])).T
    return seen


def persons(seed: int) -> Iterator[Figure]:
    """One row in a hundred answers at random."""
    slopes = {"link": "logit", "slopes": True}
    for design, options in {"A": {}, "2pl": slopes, "testlets": slopes}.items():
        truth = asymdif.simulate(design, N, seed=seed)
        testlets = truth.testlets.groupby("testlet")["item"].agg(list).to_dict()
        data, odd = truth.responses.copy(), np.arange(N) < N // 100
        model = partial(fit, n_classes=2, dif_items=truth.dif["item"], testlets=testlets, **options)
        lz = model(data).person_fit()["lz"]
        yield design, "lz below -1.645", (lz < -1.645).mean()
        yield design, "lz below -2.326", (lz < -2.326).mean()
        data[odd] = np.random.default_rng([seed, 1]).integers(2, size=data[odd].shape, dtype="i1")
        yield (
            design,
            "random rows below -1.645",
            (model(data).person_fit()["lz"] < -1.645)[odd].mean(),
        )


def exam(case: str, n: int, random: np.random.Generator) -> asymdif.Fit:
    """Drawn without the package, in two booklets. The first three or five items have DIF."""
    focal, age, booklet = random.random(n) < 0.3, random.normal(size=n), random.random(n) < 0.5
    ability = random.normal(size=n) - 0.6 * focal + 0.3 * age
    z = np.resize([1, 1.3, 1.6], 20) * (ability[:, None] - np.resize([-1, 0.4, -0.4, 0.9, 0], 20))
    hidden, steps = case == "hidden class", [-1, 0, 1] if case == "groups, ratings" else [0]
    z[:, :5] -= focal[:, None] * np.array([1.8] * 5 if hidden else [0.7, -0.7, 0.7, 0, 0])
    scores = (random.random((n, 20, 1)) < expit(z[..., None] - steps)).sum(axis=2).astype(float)
    scores[booklet, 12:16] = scores[~booklet, 16:] = np.nan
    table, label = pd.DataFrame(scores), np.where(focal, "F", "M")
    if hidden:
        return fit(table, [1, 2], link="logit", slopes=True)
    if case == "against":
        return asymdif.audit(table, 1, against={"gender": label, "age": age}, n_jobs=1)
    return fit(table, groups=label, item_type="graded", link="logit", slopes=True)


def power(seed: int) -> Iterator[Figure]:
    random = np.random.default_rng(seed)
    for case, n in (("against", 1200), ("groups, ratings", 500), ("hidden class", 1500)):
        n_dif = 5 if case == "hidden class" else 3
        for found in (exam(case, n, random) for _ in range(2)):
            tests = found.variable_tests
            flagged = {*found.dif["item"], *tests.loc[tests["flagged"], "item"]}
            yield case, "actual", len(flagged & set(range(n_dif))) / n_dif
        for times in (8, 1):
            pilot = exam(case, times * n, random)
            planned = asymdif.study(pilot, n, n_replications=2, seed=seed, n_jobs=1, progress=False)
            yield case, f"planned from {times} times as many", planned.power["power"][0]


PARTS = {
    part.__name__: part
    for part in (relate, survey, items, groups, matching, routing, persons, power)
}


def replicate(part: str, seed: int, number: int) -> list[Figure]:
    return list(PARTS[part](int(np.random.SeedSequence([seed, number]).generate_state(1)[0])))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int)
    options, met = parser.parse_args(), True
    for part in options.parts:
        task, numbers = partial(replicate, part, options.seed), range(options.replications)
        found = dict(run_tasks(task, numbers, n_jobs=options.n_jobs))
        rows = pd.DataFrame(
            [row for number in numbers for row in found[number]], columns=["case", "measure", part]
        )
        table = rows.astype({part: float}).groupby(["case", "measure"], sort=False)[[part]]
        table = table.agg(["mean", "sem"])
        print(table.round(4).to_string(), end="\n\n")
        if part == "relate":
            judged = table[part, "mean"][["number", "sharp number", "category"]]
            met = judged.filter(like="bias of mean").abs().max() < 0.05
            met &= judged.filter(like="coverage of mean").between(0.92, 0.98).all()
            print(f"Target {'met' if met else 'missed'}.")
    print(f"{time.process_time():.0f} s of CPU time.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
