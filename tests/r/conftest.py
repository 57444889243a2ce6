import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import asymdif
from asymdif._base.embedded_r import keeping_library_path


@pytest.fixture(scope="session")
def rscript(tmp_path_factory):
    """Run code in a new R process, where `args` holds the further arguments."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")

    def run(code, *arguments, **variables):
        script = tmp_path_factory.mktemp("r") / "script.R"
        script.write_text(f"args <- commandArgs(TRUE)\n{code}", "utf-8")
        done = subprocess.run(
            ["Rscript", script, *arguments],
            env=os.environ | {"RETICULATE_PYTHON": sys.executable} | variables,
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def attach(rscript, tmp_path_factory):
    """R code that attaches the R package, from a temporary library."""
    if rscript('cat(nzchar(system.file(package = "reticulate")))') != "TRUE":
        pytest.skip("the R package reticulate is not installed")
    library = tmp_path_factory.mktemp("library")
    source = Path(__file__).parents[2] / "r_bridge"
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "--no-test-load"]
    subprocess.run([*install, "-l", library, source], check=True, capture_output=True)
    return f'library(asymdif, lib.loc = "{library.as_posix()}")\n'


@pytest.fixture(scope="session")
def with_package(rscript, attach):
    return lambda code, *arguments, **variables: rscript(attach + code, *arguments, **variables)


@pytest.fixture(scope="session")
def r():
    """An R inside this process, through rpy2."""
    handler = signal.getsignal(signal.SIGINT)
    with keeping_library_path():
        robjects = pytest.importorskip("rpy2.robjects")
    signal.signal(signal.SIGINT, handler)  # rpy2 puts its own in place
    return robjects.r


@pytest.fixture(scope="session")
def table():
    """Answers with gaps and awkward names, and a label that some rows lack."""
    truth = asymdif.simulate(n_respondents=600, n_items=6, missing_rate=0.1, seed=4)
    names = ["été", "数学", "NA", "a b", "stop('x')", "\N{GRINNING FACE}"]
    label = np.where(truth.persons["latent_class"] == 0, "Zürich", "Genève").astype(object)
    label[:50] = None
    return truth.responses.set_axis(names, axis=1).assign(city=label)


@pytest.fixture(scope="session")
def fit(table):
    return asymdif.fit(table, 2, groups="city", dif_items=["été", "数学"], n_jobs=1)
