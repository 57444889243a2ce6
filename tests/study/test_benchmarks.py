"""The accuracy command, at its smallest."""

import subprocess
import sys
from pathlib import Path

import asymdif

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "accuracy.py"


def test_the_papers_table_holds_the_studys_figures(tmp_path):
    options = ["--methods", "oracle", "--replications", "1", "--n-jobs", "1", "--folder", tmp_path]
    run = subprocess.run(
        [sys.executable, SCRIPT, "paper", *options], capture_output=True, text=True, check=True
    )
    model = {"n_classes": 2, "reference_scale": 1}
    row = asymdif.study("A", 1000, 0.3, methods="oracle", n_replications=1, **model).accuracy.iloc[
        0
    ]
    assert f"| 1000 | 0.3 | oracle | {row.tpr:.3f} | 0.000 | {row.auc:.3f} |" in run.stdout
    assert "| 1000 | 0.3 | as published | 0.998 | 0.060 | 0.866 | 0.180 |" in run.stdout
