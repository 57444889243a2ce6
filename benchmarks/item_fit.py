"""How often the tests of item fit reject at the 5% level, under the true model and a wrong slope.

Run: python benchmarks/item_fit.py [--replications 60] [--seed 0]

Exits with 1 if, under the true model, a test rejects outside 3% to 8% of the items.
"""

import argparse
import time
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import asymdif
from asymdif._base.executors import run_tasks

LEVEL = 0.05
TARGET = (0.03, 0.08)
ODD_ITEM = 12  # it has no DIF


@dataclass(frozen=True)
class Case:
    n_respondents: int = 3000
    n_items: int = 25
    link: str = "cll"
    n_classes: int = 2
    slopes: bool = False
    odd_slope: float = 1.0
    missing_rate: float = 0.0
    n_booklets: int = 0
    weights: bool = False
    groups: bool = False
    effort: float = 1.0  # the share of the replications that it gets


CASES = {
    "Design A": Case(),
    "N = 1,000": Case(1000),
    "30% missing": Case(missing_rate=0.3),
    "sampling weights": Case(weights=True, effort=0.5),
    "known groups": Case(groups=True),
    "one class, logit with slopes": Case(link="logit", n_classes=1, slopes=True),
    "one class, 174 items in 14 booklets": Case(4668, 174, n_classes=1, n_booklets=14, effort=0.2),
    "one class, 2,000 items": Case(n_items=2000, n_classes=1, effort=0.03),
    "an item with slope 0.7": Case(odd_slope=0.7, effort=0.5),
    "an item with slope 1.5": Case(odd_slope=1.5, effort=0.5),
}


def fitted(case: Case, random: np.random.Generator) -> asymdif.Fit:
    slopes = random.uniform(0.6, 1.6, case.n_items) if case.slopes else np.ones(case.n_items)
    slopes[ODD_ITEM] *= case.odd_slope
    truth = asymdif.simulate(
        "A",
        case.n_respondents,
        proportion=0.3 * (case.n_classes - 1),
        slopes=slopes,
        link=case.link,
        missing_rate=case.missing_rate,
        seed=int(random.integers(2**32)),
    )
    responses = truth.responses
    if case.n_booklets:
        block = np.arange(case.n_items) % case.n_booklets
        booklet = np.arange(case.n_respondents)[:, None] % case.n_booklets
        responses = responses.where((block - booklet) % case.n_booklets < 2)
    return asymdif.fit(
        responses,
        case.n_classes,
        link=case.link,
        slopes=case.slopes,
        weights=random.lognormal(0, 0.5, case.n_respondents) if case.weights else None,
        groups=truth.persons["latent_class"] if case.groups else None,
        selection="stepwise",
        n_jobs=1,
        progress=False,
    )


def replicate(seed: int, task: tuple[str, int]) -> dict[str, object]:
    name, number = task
    case = CASES[name]
    fit = fitted(case, np.random.default_rng([seed, list(CASES).index(name), number]))
    started = time.thread_time()
    table = fit.item_fit()
    seconds = time.thread_time() - started
    p_values = table[["s_x2_p", "residual_p"]]
    if case.odd_slope != 1:
        p_values = p_values.iloc[[ODD_ITEM]]
    rejected = (p_values < LEVEL).sum() / p_values.count()
    return {
        "case": name,
        "s_x2": rejected["s_x2_p"],
        "residual": rejected["residual_p"],
        "seconds": seconds,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    tasks = [
        (name, number)
        for name, case in CASES.items()
        for number in range(max(2, round(case.effort * options.replications)))
    ]
    results = dict(run_tasks(partial(replicate, options.seed), tasks, n_jobs=options.n_jobs))
    rows = pd.DataFrame([results[position] for position in range(len(tasks))])
    table = rows.groupby("case", sort=False).agg(
        {"s_x2": ["mean", "sem"], "residual": ["mean", "sem"], "seconds": ["median", "size"]}
    )
    print(table.round(4).to_string())
    true_models = [name for name, case in CASES.items() if case.odd_slope == 1]
    rates = table.loc[true_models, [("s_x2", "mean"), ("residual", "mean")]].to_numpy()
    met = not ((rates < TARGET[0]) | (rates > TARGET[1])).any()
    print(f"Target {'met' if met else 'missed'}. {time.process_time():.0f} s of CPU time.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
