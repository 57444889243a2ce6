"""This working copy against the last release, which gets an environment of its own."""

import argparse
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from release_jobs import JOBS

from speed_parts.timing import show

RELEASE = "31dd2b4399749a65c0bc9898914ed7a797a34579"
_BENCHMARKS = Path(__file__).parents[1]


def installed(folder: Path) -> Path:
    """The release's interpreter. A folder that already has it is used as it is."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
        source = f"git+{_BENCHMARKS.parent.resolve().as_uri()}@{RELEASE}"
        subprocess.run([python, "-m", "pip", "install", "--quiet", source], check=True)
    return python


def _seconds(python: Path, job: str, data: Path) -> float:
    # The release must not see this working copy.
    env = os.environ | ({} if python == Path(sys.executable) else {"PYTHONPATH": ""})
    command = [python, _BENCHMARKS / "release_jobs.py", job, data]
    return float(subprocess.run(command, stdout=subprocess.PIPE, check=True, env=env).stdout)


def compare(options: argparse.Namespace) -> None:
    if options.data is None:
        print("  This part needs --data.")
        return
    with tempfile.TemporaryDirectory() as folder:
        pythons = installed(options.release or Path(folder)), Path(sys.executable)
        for job in options.jobs or JOBS:
            old, new = (_seconds(python, job, options.data) for python in pythons)
            detail = f"{new:.2f} s against {old:.2f}"
            show(f"{job}: times as fast as the release", old / new, detail, least=JOBS[job][1])
