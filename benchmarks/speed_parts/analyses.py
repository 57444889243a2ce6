"""Whole analyses of Design A, over several data sets."""

import time

import numpy as np
import pandas as pd

import asymdif
from speed_parts.timing import (
    analysis,
    design_a,
    least_seconds,
    numpy_e_step,
    show,
    standard_analysis,
)

SEEDS = range(5)


def standard() -> None:
    for n_rows, most in ((1000, 120), (3000, 60)):
        tables = [design_a(n_rows, seed=seed) for seed in SEEDS]
        unit, fixed, default = np.transpose(
            [
                least_seconds(numpy_e_step(y), standard_analysis(y), analysis(y), rounds=2)
                for y in tables
            ]
        )
        detail = f"{fixed.mean():.2f} s; the slowest data set {(fixed / unit).max():.0f} units"
        show(f"standard analysis, N = {n_rows}, units", (fixed / unit).mean(), detail, most)
        detail = f"{default.mean():.2f} s; the slowest data set {(default / fixed).max():.1f}"
        show(f"default call / standard, N = {n_rows}", default.sum() / fixed.sum(), detail, 8)


def families() -> None:
    """Each family is fitted to data drawn from it, and to the data that cll is timed on."""
    others = [{"link": link} for link in ("nll", "logit", "probit")]
    others += [{"link": link, "slopes": True} for link in ("cll", "logit", "probit")]
    times = np.zeros(1 + 2 * len(others))
    for seed in SEEDS[:3]:
        y = design_a(1000, seed=seed)
        works = [standard_analysis(y)]
        for family in others:
            own = design_a(1000, seed=seed, link=family["link"])
            works += [standard_analysis(y, **family), standard_analysis(own, **family)]
        times += least_seconds(*works, rounds=2)
    for family, (same, own) in zip(others, (times[1:] / times[0]).reshape(-1, 2), strict=True):
        name = family["link"] + " with slopes" * family.get("slopes", False)
        most = 3 if "slopes" in family else 1.4
        show(f"{name} / cll, N = 1000", same, f"{own:.2f} on its own data", most)


def long_test(seed: int) -> pd.DataFrame:
    """Like a licensing exam: three overlapping classes, and small shifts on half of the items."""
    random = np.random.default_rng(seed)
    return design_a(
        1600,
        170,
        seed,
        shifts=random.normal(0, 0.4, (2, 170)) * (random.random((2, 170)) < 0.5),
        difficulties=random.uniform(-0.8, 1.3, 170),
        proportions=[0.45, 0.33, 0.22],
        locations=[0, 0.3, -0.3],
        scales=[0.45, 0.4, 0.4],
    )


def long() -> None:
    units, seconds = [], []
    for seed in SEEDS[:3]:
        y = long_test(seed)
        (before,), start = least_seconds(numpy_e_step(y)), time.perf_counter()
        asymdif.fit(y, n_jobs=1, progress=False)
        seconds.append(time.perf_counter() - start)
        units.append(seconds[-1] / min(before, *least_seconds(numpy_e_step(y))))
    detail = f"{np.mean(seconds):.1f} s; the slowest data set {max(units):.0f} units"
    show("default call, 1,600 x 170, units", float(np.mean(units)), detail, 1000)
