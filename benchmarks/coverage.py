"""How often 95% intervals cover the truth, in Design A with 3,000 respondents and pi = 0.3.

Run: python benchmarks/coverage.py [--replications 200] [--bootstrapped 40] [--draws 39] [--seed 0]

Exits with 1 if, with the DIF items given, coverage lies outside 93% to 97%.
"""

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd

import asymdif
from asymdif._base.executors import run_tasks
from asymdif._inference.alignment import matching_order
from asymdif._simulation import Simulation

TARGET = (0.93, 0.97)
GIVEN = "Wald, DIF items given"

Tally = tuple[str, str, float, int]  # method, quantity, successes, trials


def matched(fit: asymdif.Fit, truth: Simulation) -> asymdif.Fit:
    """The truth is used only here, after fitting, to number the classes."""
    true_classes = np.eye(2)[truth.persons["latent_class"]]
    return fit.relabel(matching_order(fit.persons[["p_0", "p_1"]], true_classes))


def covered(table: pd.DataFrame, name: str, truth: pd.Series) -> pd.Series:
    """A missing interval does not cover."""
    table = table.reindex(truth.index)
    return (table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"])


def tallies(method: str, result: object, flagged: pd.Series, truth: Simulation) -> list[Tally]:
    shift = truth.dif.set_index("item")["shift"]
    dif = result.dif.set_index("item")
    false_flags = pd.Series(0.0, flagged[~flagged.isin(shift.index)])
    outcomes = {
        "difficulties": covered(result.items, "difficulty", truth.items["difficulty"]),
        "true shifts": covered(dif, "shift", shift),
        "true shifts that were flagged": covered(dif, "shift", shift[shift.index.isin(flagged)]),
        "falsely flagged shifts": covered(dif, "shift", false_flags),
        **{
            f"focal {name}": covered(result.classes, name, truth.classes[name][1:])
            for name in ("proportion", "location", "scale")
        },
    }
    return [(method, name, hits.sum(), len(hits)) for name, hits in outcomes.items()]


def replicate(options: argparse.Namespace, number: int) -> list[Tally]:
    seed = int(np.random.SeedSequence([options.seed, number]).generate_state(1)[0])
    truth = asymdif.simulate("A", 3000, proportion=0.3, seed=seed)
    fit = partial(asymdif.fit, truth.responses, 2, n_jobs=1, progress=False)
    given = matched(fit(dif_items=truth.dif["item"].tolist()), truth)
    selected = matched(fit(selection="stepwise"), truth)
    flagged = selected.dif["item"]
    rows = tallies(GIVEN, given, given.dif["item"], truth)
    rows += tallies("Wald, after selection", selected, flagged, truth)
    if number < options.bootstrapped:
        draws = selected.bootstrap(options.draws, seed, n_jobs=1, progress=False)
        rows += tallies("Wald, the bootstrapped replications", selected, flagged, truth)
        rows += tallies("bootstrap", draws, flagged, truth)
        rows.append(("bootstrap", "(failed draws)", draws.n_failed, draws.n_draws))
        for kind, anchor in (("without", True), ("with", False)):
            items = draws.items[truth.items["anchor"] == anchor]
            for method, flags in (
                ("flag rate in the fit", items["flagged"]),
                ("flag rate in the draws", items["flag_rate"]),
                ("flagged in most draws", items["flag_rate"] > 0.5),
            ):
                rows.append((method, f"items {kind} DIF", flags.sum(), len(items)))
    return rows


def rate(rows: pd.DataFrame) -> pd.Series:
    """A share and its Monte Carlo error. Replications are independent, but their items are not."""
    total = rows["trials"].sum() or np.nan
    share = rows["successes"].sum() / total
    error = (rows["successes"] - share * rows["trials"]).std() * np.sqrt(len(rows)) / total
    return pd.Series({"rate": share, "error": error, "trials": total})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--bootstrapped", type=int, default=40, help="how many get a bootstrap")
    parser.add_argument("--draws", type=int, default=39)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    tasks = range(options.replications)
    results = dict(run_tasks(partial(replicate, options), tasks, n_jobs=options.n_jobs))
    rows = pd.DataFrame(
        [row for number in tasks for row in results[number]],
        columns=["method", "quantity", "successes", "trials"],
    )
    table = rows.groupby(["method", "quantity"])[["successes", "trials"]].apply(rate)
    print(table.dropna(subset="rate").astype({"trials": int}).round(4).to_string())
    met = table.loc[GIVEN, "rate"][["difficulties", "true shifts"]].between(*TARGET).all()
    print(f"Target {'met' if met else 'missed'}. {time.process_time():.0f} s of CPU time.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
