"""Other packages, each with its defaults, on data drawn from the model that is fitted."""

import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import asymdif
from speed_parts.timing import design_a, standard_analysis

Row = tuple[str, float, float]  # who did the job, seconds and log-likelihood
TESTLET_SIZE = 5
TESTLETS = {
    f"passage_{t}": [f"item_{TESTLET_SIZE * t + j + 1}" for j in range(TESTLET_SIZE)]
    for t in range(5)
}
# Per job: what is simulated, and asymdif's arguments for one class.
ONE_CLASS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "Rasch": ({"design": "2pl", "slopes": np.ones(25)}, {"reference_scale": "free"}),
    "2PL": ({"design": "2pl"}, {"slopes": True}),
    "3PL": ({"design": "guessing"}, {"slopes": True, "guessing": True}),
    "graded": ({"design": "ratings"}, {"slopes": True, "item_type": "graded"}),
    "testlet": (
        {"design": "2pl", "testlets": TESTLETS, "testlet_sd": 0.8},
        {"slopes": True, "testlets": TESTLETS},
    ),
}
JOBS = [(job, 1000) for job in (*ONE_CLASS, "mixture")]
JOBS += [(job, 10_000) for job in ("2PL", "3PL", "graded")]


def _timed(name: str, work: Callable[[], Any], loglik: Callable[[Any], float]) -> Row:
    """The best of up to twenty runs, of which none starts after two seconds, as in peers.R."""
    seconds: list[float] = []
    while sum(seconds) < 2 and len(seconds) < 20:
        start = time.perf_counter()
        fit = work()
        seconds.append(time.perf_counter() - start)
    return name, min(seconds), loglik(fit)


def _answers(job: str, n_rows: int) -> pd.DataFrame:
    if job == "mixture":
        return design_a(n_rows)
    return asymdif.simulate(n_respondents=n_rows, proportion=0, **ONE_CLASS[job][0]).responses


def _ours(job: str, y: pd.DataFrame) -> Iterator[Row]:
    def one_class(errors: bool) -> asymdif.Fit:
        fit = asymdif.fit(y, 1, link="logit", n_jobs=1, **ONE_CLASS[job][1])
        _ = errors and fit.items
        return fit

    works = {"asymdif": partial(one_class, False), "asymdif with SEs": partial(one_class, True)}
    if job == "mixture":
        works = {"asymdif, the standard analysis": standard_analysis(y)}
    for name, work in works.items():
        yield _timed(name, work, lambda fit: fit.loglik)


def _pypi_mirt(job: str, y: pd.DataFrame) -> Iterator[Row]:
    if not find_spec("mirt"):
        print("  PyPI's mirt is not installed")
        return
    import mirt

    answers, name = (y - y.min()).to_numpy(int), f"PyPI mirt {mirt.__version__}"
    if job == "mixture":
        for label, options in {"": {}, ", tol=1e-7": {"tol": 1e-7, "max_iter": 2000}}.items():
            yield _timed(
                f"{name}, one start{label}",
                partial(mirt.fit_mixture_irt, answers, 2, **options),
                lambda fit: fit[0]._convergence_info["log_likelihood"],
            )
        return
    if job == "Rasch":  # its 1PL holds the variance of ability at 1
        return
    work = partial(mirt.fit_mirt, answers, "GRM" if job == "graded" else job)
    if job == "testlet":
        name += ", bifactor"
        work = partial(mirt.bfactor, answers, np.arange(y.shape[1]) // TESTLET_SIZE)
    for errors in (False, True):
        yield _timed(
            name + " with SEs" * errors,
            partial(work, compute_standard_errors=errors),
            lambda fit: fit.log_likelihood,
        )


def _r(job: str, y: pd.DataFrame) -> Iterator[Row]:
    if not shutil.which("Rscript"):
        print("  R is not installed")
        return
    with tempfile.TemporaryDirectory() as folder:
        path, script = Path(folder) / "responses.csv", Path(__file__).with_name("peers.R")
        y.to_csv(path, index=False)
        command = ["Rscript", str(script), job, str(path), str(TESTLET_SIZE)]
        lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    for line in lines.splitlines():
        if line.count("\t") == 2:
            name, seconds, loglik = line.split("\t")
            yield name, float(seconds), float(loglik)


def compare() -> None:
    for job, n_rows in JOBS:
        y = _answers(job, n_rows)
        with warnings.catch_warnings(action="ignore"):
            rows = [row for source in (_ours, _pypi_mirt, _r) for row in source(job, y)]
        ours = {name.endswith("SEs"): time for name, time, _ in rows if name.startswith("asymdif")}
        print(f"  {job}, {n_rows:,} x {y.shape[1]}: seconds, as a multiple of ours, log-likelihood")
        for name, seconds, loglik in rows:
            multiple = seconds / ours[name.endswith("SEs")]
            verdict = "  FASTER than ours" * (multiple < 1)
            print(
                f"    {name:<42}{seconds:>9.4f}{multiple:>9.1f}{loglik:>13.2f}{verdict}", flush=True
            )
