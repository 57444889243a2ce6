"""The audit of tests with DIF, without averaging and with it. Fair tests are never averaged."""

import argparse
import time
from concurrent.futures import Executor

import numpy as np
import pandas as pd
from accuracy_tables.markdown import average, print_table
from speed_parts.timing import least_seconds, numpy_e_step

import asymdif
from verdict_parts.common import SIZE, streams, verdict_counts

RATES = (None, 0.25)


def audited(world: str, random: np.random.Generator) -> list[dict[str, object]]:
    truth = asymdif.simulate(world, SIZE, seed=int(random.integers(2**31)))
    (unit,) = least_seconds(numpy_e_step(truth.responses), clock=time.process_time)
    has_dif, rows = ~truth.items["anchor"], []
    for fdr in RATES:
        began = time.process_time()
        result = asymdif.audit(truth.responses, fdr=fdr, n_jobs=1, progress=False)
        flagged = truth.items["item"].isin(result.dif["item"])
        rates = {"tpr": flagged[has_dif].mean(), "fpr": flagged[~has_dif].mean()}
        units = (time.process_time() - began) / unit
        rows.append({"fdr": str(fdr), "verdict": result.verdict, "units": units, **rates})
    return rows


def show(options: argparse.Namespace, pool: Executor) -> None:
    tasks = [(world, random) for world in options.worlds for random in streams(options, world)]
    results = pool.map(audited, *zip(*tasks, strict=True))
    tests = pd.DataFrame([row for rows in results for row in rows])
    print_table(
        f"Tests with DIF, N = {SIZE:,}, by fdr",
        (
            {
                "fdr": fdr,
                "dif / no-dif / inconclusive": verdict_counts(own["verdict"]),
                **{name.upper(): average(own[name]) for name in ("tpr", "fpr")},
                "median units": f"{own['units'].median():.0f}",
                "most units": f"{own['units'].max():.0f}",
            }
            for fdr, own in tests.groupby("fdr", sort=False)
        ),
    )
