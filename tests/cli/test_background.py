import pandas as pd
import pytest
from numpy.testing import assert_allclose

import asymdif

pytestmark = pytest.mark.usefixtures("brief_report")


def test_covariates_and_clusters_pass_through_a_key_to_fit_and_predict(run, tmp_path):
    drawn = "--covariates x=1 --ability-covariates u=0.5 --n-clusters 30 --cluster-share 0.3"
    assert run(f"simulate --n-respondents 300 --n-items 6 {drawn} --out sim.csv").status == 0
    table = pd.read_csv(tmp_path / "sim.csv").assign(sex=["F", "M", "M"] * 100)
    raw = table.replace({name: {1: "A", 0: "B"} for name in table.filter(like="item")})
    raw.to_csv(tmp_path / "raw.csv", sep=";", decimal=",", index=False)
    raw.rename(columns=str.upper).to_csv(tmp_path / "new.csv", index=False)
    roles = "--covariates x sex --ability-covariates u --clusters cluster"
    assert run(f"fit raw.csv --key AAAAAA --n-classes 2 --n-jobs 1 {roles} --out out").status == 0
    fit = asymdif.fit(
        table, 2, covariates=["x", "sex"], ability_covariates="u", clusters="cluster", n_jobs=1
    )
    columns = ["estimate", "estimate_se"]
    assert_allclose(pd.read_csv(tmp_path / "out/effects.csv")[columns], fit.effects[columns], 1e-4)
    assert run("predict out new.csv --key AAAAAA --items ITEM* --out p.csv").status == 0
    assert_allclose(pd.read_csv(tmp_path / "p.csv")["p_1"], fit.persons["p_1"], atol=1e-5)


@pytest.mark.usefixtures("exam")
def test_a_bank_is_a_table_a_saved_fit_or_its_folder(run, tmp_path):
    line = "fit exam.csv --n-classes 1 --slopes --n-jobs 1"
    assert run(f"{line} --out bank").status == 0
    items = pd.read_csv(tmp_path / "bank/items.csv")
    items.rename(columns=str.title).to_csv(tmp_path / "saved.csv", sep=";", decimal=",")
    for bank in ("bank", "bank/fit.json", "bank/items.csv", "saved.csv"):
        assert run(f"{line} --fixed {bank} --out new").status == 0
        held = pd.read_csv(tmp_path / "new/items.csv")
        assert_allclose(held[["difficulty", "slope"]], items[["difficulty", "slope"]])
        assert held["difficulty_se"].isna().all()
    run(f"{line} --fixed bank --out bank").refused("would overwrite")
    run(f"{line} --fixed exam.csv --out new").refused("headings 'item' and 'difficulty'")


@pytest.mark.parametrize("columns", ["w*", "w1:w30 --items item_1:item_6"])
def test_replicate_weights_pass_through_a_key_and_missing_codes(columns, run, tmp_path):
    answers = asymdif.simulate(n_respondents=300, n_items=6).responses
    factors = {f"w{r + 1}": (answers.index % 30 != r) * 30 for r in range(30)}
    table = answers.assign(w=29, **factors)
    raw = table.replace({name: {1: "A", 0: "B"} for name in answers})
    raw.to_csv(tmp_path / "raw.csv", index=False)
    line = "fit raw.csv --key AAAAAA --missing 30 --n-classes 1 --n-jobs 1 --weights w --out out"
    assert run(f"{line} --replication jk1 --replicate-weights {columns}").status == 0
    expected = asymdif.fit(answers, 1, clusters=answers.index % 30, n_jobs=1).items
    found = pd.read_csv(tmp_path / "out/items.csv")
    assert_allclose(found["difficulty_se"], expected["difficulty_se"], rtol=1e-4)
