from pathlib import Path

import pandas as pd
import pytest

import asymdif

pytestmark = pytest.mark.filterwarnings("ignore:The 'float_precision'")


def test_the_files_hold_what_python_gives(run):
    line = "--n-respondents 50 --difficulties -1 0 1 --shifts 1 0 0 --shifts 0 -0.5 0 --seed 3"
    classes = "--proportions .5 .25 .25 --locations 0 1 -1 --scales 1 1 2 --link logit"
    assert run(f"simulate {line} {classes} --out demo").status == 0
    truth = asymdif.simulate(
        n_respondents=50,
        difficulties=[-1, 0, 1],
        shifts=[[1, 0, 0], [0, -0.5, 0]],
        proportions=[0.5, 0.25, 0.25],
        locations=[0, 1, -1],
        scales=[1, 1, 2],
        link="logit",
        seed=3,
    )
    for name in ("responses", "true_items", "true_dif", "true_classes", "true_persons"):
        written = pd.read_csv(f"demo/{name}.csv", float_precision="round_trip")
        assert written.to_dict() == getattr(truth, name.removeprefix("true_")).to_dict()


def test_one_file_with_gaps_keeps_every_row(run):
    assert run("simulate --design b --n-items 2 --missing-rate 0.95 --out gaps.csv").status == 0
    expected = asymdif.simulate("B", n_items=2, missing_rate=0.95).responses
    assert expected.iloc[-1].isna().all()
    assert asymdif.read_responses("gaps.csv").astype("float32").equals(expected)


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("--design C", "--design must be one of"),
        ("--proportion 2", "--proportion must be"),
        ("--n-respondents 1000000000000", "the limit is"),
        ("--shifts 1 0 --shifts 1", "must be finite numbers"),
    ],
)
def test_bad_input(run, line, phrase):
    run(f"simulate {line} --out demo").refused(phrase)
    assert not Path("demo").exists()
