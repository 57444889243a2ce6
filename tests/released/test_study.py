"""A study folder written by release 7c17b01 is still taken up."""

import json
import shutil

import pytest

import asymdif


@pytest.fixture
def folder(release, tmp_path):
    return shutil.copytree(release.folder / "study", tmp_path / "study")


def lines(folder):
    return (folder / "records.jsonl").read_text("utf-8").splitlines()


def test_the_same_call_reads_the_folder_and_fits_nothing(release, folder):
    before, expected = lines(folder), release.expected["study"]
    study = release.run_study(folder)
    assert lines(folder) == before
    assert study.seconds == pytest.approx(sum(json.loads(line)["seconds"] for line in before))
    release.assert_tables({name: getattr(study, name) for name in expected}, expected, 1e-9)


def test_more_replications_are_added_to_the_folder(release, folder):
    # Only the version that began a study may add to it, so the copy is given today's.
    plan = json.loads((folder / "study.json").read_text("utf-8"))
    (folder / "study.json").write_text(json.dumps(plan | {"asymdif": asymdif.__version__}))
    before = lines(folder)
    study = release.run_study(folder, n_replications=3)
    after = lines(folder)
    assert after[: len(before)] == before
    assert [json.loads(line)["replication"] for line in after[len(before) :]] == [2, 2]
    expected = release.expected["longer study"]
    release.assert_tables({"replications": study.replications}, expected, 1e-4)
