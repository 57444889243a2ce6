"""Print the accuracy and the cost of covariates, clusters and an item bank, as Markdown.

    python benchmarks/covariates.py [PART ...] [--replications N] [--seed 0]

The truth is used only after fitting, to number the classes and to score them.
"""

import os

# These must be settled before NumPy loads.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

import argparse
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
from accuracy_tables.markdown import average, print_table
from coverage import covered, matched
from scipy import special

import asymdif
from asymdif._results.verdict import VERDICTS

MEMBERSHIP, ABILITY = {"x": 1.0, "z": -0.5}, {"x": 0.3, "w": -0.4}
N_SCHOOLS, SCHOOL_SIZE = 60, 25
SCHOOLS: dict[str, Any] = {
    "n_respondents": N_SCHOOLS * SCHOOL_SIZE,
    "n_clusters": N_SCHOOLS,
    "cluster_share": 0.5,
}
SIZES = (25_000, 100_000)

Rows = list[dict[str, Any]]
fit = partial(asymdif.fit, n_jobs=1, progress=False)
audit = partial(asymdif.audit, n_jobs=1, progress=False)


def coefficients(seed: int) -> Rows:
    truth = asymdif.simulate(
        "A", 3000, covariates=MEMBERSHIP, ability_covariates=ABILITY, seed=seed
    )
    columns = {"covariates": list(MEMBERSHIP), "ability_covariates": list(ABILITY)}
    result = fit(truth.responses, 2, n_starts=4, **columns)
    effects = matched(result, truth).effects.query("latent_class == 1")
    true = pd.Series([*MEMBERSHIP.values(), *ABILITY.values()], effects.index)
    return [
        {
            "case": f"{row.target}, {row.covariate} = {true[row.Index]}",
            "relative bias": row.estimate / true[row.Index] - 1,
            "coverage": covered(effects, "estimate", true)[row.Index],
        }
        for row in effects.itertuples()
    ]


def schools(seed: int) -> Rows:
    truth, rows = asymdif.simulate("B", proportion=0, seed=seed, **SCHOOLS), []
    for clusters in ("cluster", None):
        items = fit(truth.responses, 1, items=truth.items["item"], clusters=clusters).items
        hits = covered(items, "difficulty", truth.items["difficulty"])
        rows.append({"case": f"clusters={clusters!r}", "coverage": hits.mean()})
    return rows


def power(seed: int) -> Rows:
    truth, rows = asymdif.simulate("A", 1000, proportion=0.1, seed=seed), list[dict[str, Any]]()
    noise = np.random.default_rng([seed, 1]).standard_normal(len(truth.responses))
    cases = {"none": {}, "one sd higher": {"x": noise + truth.persons["latent_class"]}}
    for case, covariates in (cases | {"useless": {"x": noise}}).items():
        found = fit(truth.responses, 2, covariates=covariates).dif["item"]
        flagged = truth.items["item"].isin(found)
        tpr, fpr = (flagged[truth.items["anchor"] == anchor].mean() for anchor in (False, True))
        gain = tpr - rows[0]["TPR"] if rows else 0.0
        rows.append({"case": case, "TPR": tpr, "gain in TPR": gain, "FPR": fpr})
    return rows


def verdict_row(case: str, result: asymdif.Fit) -> dict[str, Any]:
    return {"case": case} | {verdict: result.verdict == verdict for verdict in VERDICTS}


def fair(seed: int) -> Rows:
    """Schools differ in ability, and then also in what they taught: sd 0.4 on each item's logit."""
    truth, rows = asymdif.simulate("2pl", proportion=0, seed=seed, **SCHOOLS), []
    items, school = truth.items, truth.responses["cluster"].to_numpy()
    random = np.random.default_rng([seed, 1])
    gap = truth.persons[["ability"]].to_numpy() - items["difficulty"].to_numpy()
    taught = random.normal(0, 0.4, (N_SCHOOLS, len(items)))[school - 1]
    chance = special.expit(items["slope"].to_numpy() * gap + taught)
    for case, answers in (
        ("ability", truth.responses[items["item"]]),
        ("ability and items", random.random(chance.shape) < chance),
    ):
        rows.append(verdict_row(f"{case}, with clusters", audit(answers, clusters=school)))
        rows.append(verdict_row(f"{case}, without", audit(answers)))
    return rows


def bank(seed: int) -> Rows:
    """A sitting that is abler than the bank's scale by 0.5. The bank holds the true values."""
    rows = []
    for case, locations in (("fair", [0.5]), ("biased", [0.5, 0.8])):
        share = 0.3 * (len(locations) - 1)
        truth = asymdif.simulate("2pl", 3000, proportion=share, locations=locations, seed=seed)
        rows.append(verdict_row(case, audit(truth.responses, fixed=truth.items)))
    return rows


def cost(n_rows: int, with_covariates: bool, seed: int) -> tuple[float, float]:
    """CPU seconds, and the megabytes by which the analysis raised its process's peak."""
    given = dict.fromkeys("abcde", 0.3)
    truth = asymdif.simulate("A", n_rows, n_items=50, covariates=given, seed=seed)
    before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    result = fit(
        truth.responses, items=truth.items["item"], covariates=list(given) * with_covariates
    )
    _ = result.dif, result.persons, result.effects
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return time.process_time() - began, grown / (1e6 if sys.platform == "darwin" else 1e3)


def show_cost(seed: int) -> None:
    rows = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for size in SIZES:
            plain, full = (pool.submit(cost, size, each, seed).result() for each in (False, True))
            rows.append(
                {
                    "rows": f"{size:,}",
                    "without": "{:.1f} s, {:.0f} MB".format(*plain),
                    "with": "{:.1f} s, {:.0f} MB".format(*full),
                    "ratio of times": f"{full[0] / plain[0]:.2f}",
                }
            )
    print_table("Five covariates of membership, 50 items, one to three classes", rows)


# Each with its title and its usual number of replications.
STUDIES: dict[str, tuple[Callable[[int], Rows], str, int]] = {
    "coefficients": (
        coefficients,
        "Coefficients in Design A, N = 3,000, pi = 0.3, four starts",
        100,
    ),
    "schools": (schools, "Difficulties in 60 schools of 25", 200),
    "power": (power, "A covariate in Design A, N = 1,000, pi = 0.1", 50),
    "fair": (fair, "Audits of fair tests in 60 schools of 25", 30),
    "bank": (bank, "Audits against an item bank, N = 3,000", 20),
}


def show_study(name: str, n_replications: int | None, seed: int) -> None:
    replicate, title, usual = STUDIES[name]
    stream = np.random.SeedSequence([seed, list(STUDIES).index(name), *b"covariates"])
    seeds = stream.generate_state(n_replications or usual).tolist()
    results = pd.DataFrame([row for each in seeds for row in replicate(each)]).set_index("case")
    rows = [
        {"case": case, "tests": len(own)} | {column: average(own[column]) for column in own}
        for case, own in results.groupby("case", sort=False)
    ]
    print_table(title, rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts, add = [*STUDIES, "cost"], parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)} (default: all)")
    add("--replications", type=int, help="per part (default: the part's own)")
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    if not set(options.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    for part in options.parts or parts:
        if part == "cost":
            show_cost(options.seed)
        else:
            show_study(part, options.replications, options.seed)
        sys.stdout.flush()
    print(f"Monte Carlo standard errors are in brackets. Seed {options.seed}.")


if __name__ == "__main__":
    main()
