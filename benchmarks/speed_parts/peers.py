"""Other packages on the same data: Design A with 1,000 rows, and with 10,000 for one class."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

import asymdif
from speed_parts.timing import design_a, least_seconds, standard_analysis

Row = tuple[str, str, float, float]  # the job, who did it, seconds and log-likelihood
ONE_CLASS = {"2PL": {"slopes": True}, "Rasch": {"reference_scale": "free"}}


def _timed(job: str, name: str, work: Callable[[], Any], loglik: Callable[[Any], float]) -> Row:
    return job, name, least_seconds(work)[0], loglik(work())


def _ours(y: pd.DataFrame, mixture: bool) -> list[Row]:
    def one_class(options: dict[str, Any], errors: bool) -> asymdif.Fit:
        fit = asymdif.fit(y, 1, link="logit", n_jobs=1, **options)
        _ = errors and fit.items
        return fit

    works = [("mixture", "asymdif, the standard analysis", standard_analysis(y))] * mixture
    works += [
        (job, "asymdif" + " with SEs" * errors, lambda o=options, e=errors: one_class(o, e))
        for job, options in ONE_CLASS.items()
        for errors in (False, True)
    ]
    return [_timed(*work, lambda fit: fit.loglik) for work in works]


def _pypi_mirt(y: pd.DataFrame, mixture: bool) -> list[Row]:
    if not find_spec("mirt"):
        print("  PyPI's mirt is not installed")
        return []
    import mirt

    answers, name = y.to_numpy(int), f"PyPI mirt {mirt.__version__}"
    rows = [
        _timed(
            "2PL",
            name + " with SEs" * errors,
            lambda e=errors: mirt.fit_mirt(answers, "2PL", compute_standard_errors=e),
            lambda fit: fit.log_likelihood,
        )
        for errors in (False, True)
    ]
    settings = {"its defaults": {}, "tol=1e-7": {"tol": 1e-7, "max_iter": 2000}}
    return rows + [
        _timed(
            "mixture",
            f"{name}, one start, {label}",
            lambda o=options: mirt.fit_mixture_irt(answers, 2, **o),
            lambda fit: fit[0]._convergence_info["log_likelihood"],
        )
        for label, options in (settings.items() if mixture else ())
    ]


def _r(y: pd.DataFrame, mixture: bool) -> list[Row]:
    if not shutil.which("Rscript"):
        print("  R is not installed")
        return []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "responses.csv"
        y.to_csv(path, index=False)
        command = ["Rscript", str(Path(__file__).with_name("peers.R")), str(path), str(mixture)]
        lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    cells = [line.split("\t") for line in lines.splitlines() if line.count("\t") == 3]
    return [(job, name, float(seconds), float(loglik)) for job, name, seconds, loglik in cells]


def compare() -> None:
    for n_rows in (1000, 10_000):
        y = design_a(n_rows)
        rows = [row for source in (_ours, _pypi_mirt, _r) for row in source(y, n_rows == 1000)]
        table = pd.DataFrame(rows, columns=["job", "program", "seconds", "loglik"])
        table["against ours"] = table["seconds"] / table.groupby("job")["seconds"].transform(
            "first"
        )
        print(f"  N = {n_rows:,}")
        print(table.sort_values("job", kind="stable").round(4).to_string(index=False))
