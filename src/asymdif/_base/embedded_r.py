"""Start R inside this process, through rpy2."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def embedded_r() -> Iterator[Any]:
    """Yield rpy2's `robjects` under its plain converter, whichever one the user has turned on."""
    try:
        _check_r_home()
        with keeping_library_path():
            from rpy2 import robjects
            from rpy2.robjects.conversion import localconverter
    except Exception as error:  # an rpy2 that does not suit its R fails in many ways
        raise ImportError(
            f"This needs R and rpy2, and rpy2 did not load ({type(error).__name__}: {error}). "
            "Install R (on Debian: apt-get install r-base-dev), and then asymdif's extra: "
            'pip install ".[r]" in its folder. An R before 4.5 needs an older rpy2: '
            'pip uninstall rpy2 rpy2-rinterface rpy2-robjects, and then pip install "rpy2<3.6". '
            "fit.to_rds(path) needs neither, and R reads its file with readRDS()."
        ) from error
    with localconverter(robjects.default_converter):
        yield robjects


@contextmanager
def keeping_library_path() -> Iterator[None]:
    """rpy2 adds R's folders to this variable, and child Pythons then load the wrong libpython."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        if before is None:
            os.environ.pop("LD_LIBRARY_PATH", None)
        else:
            os.environ["LD_LIBRARY_PATH"] = before


def _check_r_home() -> None:
    """R ends the whole process if it is started from a folder that does not hold it."""
    home = os.environ.get("R_HOME")
    if home and not Path(home, "library", "base").is_dir():
        raise FileNotFoundError(f"R_HOME is {home}, which does not hold R")
