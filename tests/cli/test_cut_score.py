from pathlib import Path

import pytest

import asymdif
from asymdif._report import pages


def test_the_report_is_python_s(run, exam, monkeypatch):
    monkeypatch.setattr(pages, "figures", lambda *_: {})
    line = "fit wide.csv --id student --ignore n --groups site --n-jobs 1 --cut-score 5 --out out"
    item = exam.columns[1]
    assert run(f"{line} --drop {item}").status == 0
    asymdif.load("out/fit.json").report("own.html", cut_score=5, drop=[item])
    assert b"from pass to fail" in Path("out/report.html").read_bytes()
    assert Path("out/report.html").read_bytes() == Path("own.html").read_bytes()


@pytest.mark.usefixtures("no_fitting")
@pytest.mark.parametrize("command", ["fit", "audit"])
def test_a_percentage_is_refused_before_the_fit(run, exam, command):
    run(f"{command} exam.csv --cut-score 60 --out out").refused("--cut-score must", "the 8 that")
    run(f"{command} exam.csv --drop absent --out out").refused("--drop", "absent")
    assert not Path("out").exists()
