from pathlib import Path

import pandas as pd
import pytest
from plot.example_fits import audited, biased_test

import asymdif

pytestmark = pytest.mark.usefixtures("brief_report")


def test_it_comes_first_in_the_help(run):
    shown = run("--help").out
    assert "examples:\n  asymdif audit" in shown
    assert shown.index("    audit ") < shown.index("    fit ")


def test_it_prints_and_writes_what_python_gives_and_takes_the_result_options(run):
    answers, region = biased_test()
    answers.assign(region=region).to_csv("exam.csv", index=False)
    options = "--validate region --reference-group south --item-fit --bootstrap 2"
    done = run(f"audit exam.csv --n-classes 1 2 --n-jobs 1 {options} --out out")
    result = audited().relabel([1, 0])
    assert (done.status, asymdif.load("out/fit.json").verdict) == (0, "dif")
    assert done.out.startswith(str(result).replace("summary()", "summary.txt"))
    assert Path("out/summary.txt").read_text("utf-8") == f"{result.summary()}\n"
    for name in ("dif", "baselines", "screening", "testlets"):
        table = pd.read_csv(f"out/{name}.csv")
        pd.testing.assert_frame_equal(table, getattr(result, name), check_dtype=False)
    assert all(Path(f"out/{name}.csv").exists() for name in ("item_fit", "bootstrap_dif"))
    assert run("predict out exam.csv --out new.csv").status == 0
    pd.testing.assert_frame_equal(pd.read_csv("new.csv"), result.persons, atol=1e-4)


def test_each_command_clears_away_what_the_other_left(run, exam):
    def names_after(line):
        done = run(f"{line} exam.csv --n-classes 1 --n-jobs 1 --out out")
        assert (done.status, "warning" in done.err) == (0, False)
        return {path.name for path in Path("out").iterdir()}

    after_fit = names_after("fit")
    own = {"baselines.csv", "review.csv", "testlets.csv", "summary.txt"}
    assert names_after("audit") == after_fit | own
    assert names_after("fit") == after_fit


def test_a_bootstrap_clears_no_item_for_the_verdict(run, exam):
    done = run("audit exam.csv --n-classes 1 --n-jobs 1 --bootstrap 2 --out out")
    assert "do not test the verdict" in done.out
    assert "flagged" not in done.out.split("Bootstrap (")[1]


@pytest.mark.parametrize("command", ["audit", "fit"])
def test_a_doubtful_key_reaches_the_screening_table(run, real_data, command):
    reading = "--key 14523121312421534414334135131545 --missing 8"
    line = f"{command} {reading} --n-classes 1 --n-jobs 1 --out out"
    assert run(line, real_data / "sat12_raw.csv").status == 0
    assert ["key", "Item.32"] in pd.read_csv("out/screening.csv").to_numpy()[:, :2].tolist()
