"""Simulated tests, and what each method says of one."""

import itertools
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import asymdif
from asymdif._results.validation import area, roc_curve
from asymdif._simulation import Simulation
from asymdif._study.scoring import paired_classes
from averaging_parts.oracle import Oracle

CONDITIONS = list(itertools.product((500, 1000, 3000), (0.1, 0.3, 0.5)))
_SHIFTS = list(itertools.product((3, 6, 10), (False, True)))
_ORACLE_SWEEPS = 600


@dataclass(frozen=True)
class Trial:
    design: str  # "A", "B", or "varied" for Design A with 3, 6 or 10 shifts and either signs
    number: int
    seed: int
    method: str

    def simulated(self) -> tuple[Simulation, dict[str, Any]]:
        turn, place = divmod(self.number, len(CONDITIONS))
        random = np.random.default_rng([self.seed, self.number, *self.design.encode()])
        (n, proportion), n_dif, mixed = CONDITIONS[place], 10 * (self.design == "A"), False
        if self.design == "varied":
            n_dif, mixed = _SHIFTS[(turn + place) % len(_SHIFTS)]
        shifts = np.zeros(25)
        shifts[:n_dif] = random.uniform(0.5, 1.5, n_dif)
        shifts[random.permutation(n_dif)[: mixed * (n_dif // 2)]] *= -1
        seed = int(random.integers(2**31))
        truth = asymdif.simulate("A", n, proportion=proportion, shifts=[shifts], seed=seed)
        return truth, {"n": n, "proportion": proportion, "n_dif": n_dif, "mixed": mixed}


def run(trial: Trial) -> dict[str, Any]:
    (truth, condition), began = trial.simulated(), time.process_time()
    classes = truth.persons["latent_class"].to_numpy()
    if trial.method == "oracle":
        shifts = truth.dif.set_index("item")["shift"].reindex(truth.items["item"], fill_value=0.0)
        start = truth.items["difficulty"].to_numpy(), shifts.to_numpy()
        oracle = Oracle(truth.responses.to_numpy(), condition["proportion"], start, trial.number)
        probability, focal = oracle.probabilities(_ORACLE_SWEEPS)
        found = {"probability": probability, "flagged": probability > 0.5}
    else:
        # The paper's designs are fitted as in the paper, and the varied tests at the default scale.
        scale = "auto" if trial.design == "varied" else 1.0
        options = {"reference_scale": scale, "selection": trial.method, "n_jobs": 1}
        fit = asymdif.fit(truth.responses, 2, **options)
        # The truth is used only here, after fitting, to number the classes.
        fit = fit.relabel(paired_classes(fit.persons[["p_0", "p_1"]].to_numpy(), classes, 2))
        found, focal = _findings(fit, truth), fit.persons["p_1"].to_numpy()
    sure, right = np.maximum(focal, 1 - focal), (focal > 0.5) == classes
    bands = np.minimum((sure * 10).astype(int) - 5, 4)
    return (
        condition
        | found
        | {
            "has_dif": ~truth.items["anchor"].to_numpy(),
            "auc": area(*roc_curve(focal, classes == 1, np.ones(len(focal)))[1:]),
            "persons": np.array([np.bincount(bands, each, 5) for each in (None, sure, right)]),
            "seconds": time.process_time() - began,
        }
    )


def _findings(fit: asymdif.Fit, truth: Simulation) -> dict[str, Any]:
    items = fit.items.set_index("item").reindex(truth.items["item"])
    flagged = items["anchor"].eq(False)
    dif = fit.dif.set_index("item")
    shifts = truth.dif.set_index("item")["shift"].reindex(dif.index, fill_value=0.0)
    covered = {
        "flagged shifts": _covered(dif, "shift", shifts),
        "those with DIF": _covered(dif, "shift", shifts)[shifts != 0],
        **{
            f"focal {name}": _covered(fit.classes, name, truth.classes[name])[1:]
            for name in ("proportion", "location", "scale")
        },
        "difficulties": _covered(items, "difficulty", truth.items.set_index("item")["difficulty"]),
    }
    return {
        # Where pooling gives no probability, its flags stand for one.
        "probability": items["dif_probability"].fillna(flagged.astype(float)).to_numpy(),
        "flagged": flagged.to_numpy(),
        "covered": {name: (hits.sum(), len(hits)) for name, hits in covered.items()},
    }


def _covered(table: pd.DataFrame, name: str, truth: pd.Series) -> pd.Series:
    """A missing interval does not cover."""
    return (table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"])
