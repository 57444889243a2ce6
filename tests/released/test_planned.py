"""`31dd2b4/planned` is the folder that `plan(folder, 1)` wrote under that release."""

import json
import shutil
from pathlib import Path

import pytest

import asymdif

FROZEN = Path(__file__).parent / "31dd2b4"


def plan(folder, n_replications):
    pilot = asymdif.load(FROZEN / "audit-dif.fit.json")
    options = {"n_classes": 2, "n_starts": 2, "n_replications": n_replications, "n_jobs": 1}
    return asymdif.study(pilot, 300, folder=folder, **options)


def test_a_study_planned_from_a_fit_goes_on_as_it_began(tmp_path):
    folder = shutil.copytree(FROZEN / "planned", tmp_path / "planned")
    saved = json.loads((folder / "records.jsonl").read_text("utf-8"))
    assert plan(folder, 1).seconds == saved["seconds"]
    # Only the version that began a study may add to it, so the copy is given today's.
    stated = json.loads((folder / "study.json").read_text("utf-8"))
    (folder / "study.json").write_text(json.dumps(stated | {"asymdif": asymdif.__version__}))
    (folder / "records.jsonl").unlink()
    assert plan(folder, 2).replications["bic"][0] == pytest.approx(saved["bic"], abs=0.1)
