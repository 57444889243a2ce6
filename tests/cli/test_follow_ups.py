from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import asymdif

FLAGS = "--item-tests --group-tests --person-fit --plausible-values 2 --relate grade"


def test_each_flag_writes_the_table_of_its_name(run, table, brief_report):
    grade = pd.Series(np.arange(600) % 5 + 0.5).mask(table["student"] == "0007")
    table.drop(columns="n").assign(grade=grade).to_csv("exam.csv", index=False)
    line = "fit exam.csv --out out --id student --n-classes 2 --validate site --n-jobs 1"
    done = run(f"{line} {FLAGS} --purify --reference-group north --seed 3")
    assert done.status == 0
    assert "1 row with a missing outcome: '0007'" in done.err
    fit = asymdif.load("out/fit.json")
    with pytest.warns(UserWarning, match="missing outcome"):
        expected = {
            "item_tests": fit.item_tests(),
            "group_tests": fit.group_tests(table["site"], "north", purify=True),
            "person_fit": fit.person_fit().reset_index(),
            "plausible_values": fit.plausible_values(2, seed=3).reset_index(),
            "relate": fit.relate(grade),
        }
    for name, content in expected.items():
        written = pd.read_csv(f"out/{name}.csv", dtype={"student": str})
        pd.testing.assert_frame_equal(written, content, check_dtype=False)
    assert run(f"{line} --ignore grade").status == 0
    assert not [name for name in expected if Path(f"out/{name}.csv").exists()]


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ("--group-tests", "--validate or --groups"),
        ("--purify", "needs that flag"),
        ("--plausible-values 0", "--plausible-values must be a whole number"),
        ("--relate absent", "absent"),
    ],
)
def test_refusals_come_before_the_fit(run, exam, no_fitting, flags, phrase):
    run(f"audit exam.csv --out out {flags}").refused(phrase)
