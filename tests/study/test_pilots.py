"""A study that plans from a fit draws people like its own, and repeats its analysis."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import asymdif
from asymdif._cli import main
from asymdif._study import replication
from asymdif._study.designs import grid

SAVED = Path(__file__).parents[1] / "released" / "31dd2b4"
ITEMS = [f"q{j + 1}" for j in range(12)]
ONCE = {"n_replications": 1, "n_jobs": 1}


def people(n=3000):
    """Men are abler by 0.8, q1 is harder for women and q2 for the young. There are two booklets."""
    random = np.random.default_rng(1)
    female, age, booklet = random.random(n) < 0.3, random.normal(size=n), random.random(n) < 0.5
    z = 1.3 * (random.normal(size=n) - 0.8 * female)[:, None] - np.resize([-1, 0, -0.5, 0.5], 12)
    z[:, 0] -= 1.2 * female
    z[:, 1] += 0.6 * age
    table = pd.DataFrame(random.random(z.shape) < expit(z), columns=ITEMS).astype(float)
    table.loc[booklet, ["q9", "q10"]] = table.loc[~booklet, ["q11", "q12"]] = np.nan
    return table.assign(gender=np.where(female, "F", "M"), age=40 + 10 * age)


@pytest.fixture(scope="module")
def pilot():
    return asymdif.audit(people(), 1, against=["gender", "age"], n_jobs=1)


def drawn(design, size, share=None):
    return grid(design, size, share)[0].replicate(0, 0).simulation.responses


def test_new_people_have_the_pilots_booklets_impact_and_effects(pilot):
    old, new = people(), drawn(pilot, 20_000)
    assert {*map(tuple, new[ITEMS].isna().to_numpy())} == {
        *map(tuple, old[ITEMS].isna().to_numpy())
    }
    for by in (lambda table: table["gender"], lambda table: table["age"] > 40):
        means = [table[ITEMS].groupby(by(table), observed=True).mean() for table in (old, new)]
        assert np.abs(means[0].to_numpy() - means[1].to_numpy()).mean() < 0.02
    again = asymdif.audit(new, 1, against=["gender", "age"], n_jobs=1)
    before, after = (each.variable_tests.query("flagged") for each in (pilot, again))
    stated = [["q1", "gender", "F"], ["q2", "age", "lower"]]
    assert after[["item", "variable", "level"]].to_numpy().tolist() == stated
    assert after["effect"].tolist() == pytest.approx(before["effect"].tolist(), abs=0.15)


def test_the_audit_is_repeated_and_power_grows(pilot, tmp_path, capsys):
    pilot.save(tmp_path / "fit.json")
    sizes, out = ["--n-respondents", "100", "2000"], str(tmp_path / "plan")
    assert main(["study", str(tmp_path), *sizes, "--n-replications", "3", "--out", out]) == 0
    assert "With 2,000 people, the power is 100% for 2 items" in capsys.readouterr().out
    power = pd.read_csv(tmp_path / "plan" / "power.csv")
    assert power["power"][0] < power["power"][1] == 1
    # The fit in memory plans the very study that the saved one did.
    design = {"name": tmp_path.as_posix(), "model": pilot}
    study = asymdif.study(design, [100, 2000], n_replications=3, folder=out)
    assert study.flags.query("has_dif")["item"].tolist() == ["q1", "q2"] * 2
    assert study.accuracy["verdict_dif"][1] == 1
    condition = grid(pilot, 50, None)[0]
    copies = condition, pickle.loads(pickle.dumps(condition))
    pd.testing.assert_frame_equal(*(each.replicate(0, 0).simulation.responses for each in copies))


def test_effects_can_be_stated(pilot):
    effect = {"item": "q5", "variable": "gender", "level": "M", "effect": 1}
    study = asymdif.study({"model": pilot, "variable_effects": [effect]}, 4000, **ONCE)
    assert study.flags.query("flag_rate > 0")[["item", "has_dif"]].to_numpy().tolist() == [
        ["q5", True]
    ]
    fair = asymdif.study({"model": pilot, "variable_effects": []}, 300, **ONCE)
    assert "No item has DIF" in fair.summary()
    hidden = {"proportions": [0.5, 0.5], "locations": [0, 0], "scales": [1, 1]}
    new = drawn({"model": pilot, "shifts": [0] * 4 + [30] + [0] * 7, **hidden}, 5000)
    assert new["q5"].mean() == pytest.approx(people()["q5"].mean() / 2, abs=0.04)
    for change, message in (
        ({"item": "q0"}, "q0"),
        ({"variable": "sex"}, "must be one of"),
        ({"level": "X"}, "Its levels are 'F', 'M'"),
        ({"effect": "big"}, "An effect"),
    ):
        with pytest.raises(asymdif.InputError, match=message):
            asymdif.study({"model": pilot, "variable_effects": [effect | change]})
    with pytest.raises(asymdif.InputError, match="list of dicts"):
        asymdif.study({"model": pilot, "variable_effects": {"q1": 1}})


def test_groups_keep_their_labels_under_any_order_and_share():
    table = people().drop(columns="age")
    fit = asymdif.fit(table, groups="gender", link="logit", n_jobs=1).relabel(["F", "M"])
    new = drawn(fit, 20_000, 0.2)
    assert (new["gender"] == "M").mean() == pytest.approx(0.2, abs=0.02)
    means = [each.groupby("gender")["q1"].mean().tolist() for each in (table, new)]
    assert means[0] == pytest.approx(means[1], abs=0.03)


def test_an_audit_is_told_what_the_pilots_was(monkeypatch):
    sets = {"scales": {"a": ITEMS[:6], "b": ITEMS[6:]}, "testlets": {"t": ITEMS[2:4]}}
    stated = {"groups": "gender", "against": ["age"], "anchors": ["q5"], "extra_traits": 0, **sets}
    pilot, calls = asymdif.audit(people(600), n_jobs=1, **stated), []
    monkeypatch.setattr(replication, "audit", lambda _, **options: calls.append(options) or pilot)
    monkeypatch.setattr(replication, "score", lambda *_: {})
    monkeypatch.setattr(replication, "holds_truth", lambda *_: True)
    asymdif.study(pilot, **ONCE)
    assert {name: calls[0][name] for name in stated} == stated


@pytest.mark.parametrize(
    "name", ["audit-graded", "audit-groups", "bank", "covariates", "partial-credit", "survey"]
)
def test_any_kind_of_fit_plans_a_study(name):
    pilot = asymdif.load(SAVED / f"{name}.fit.json")
    study = asymdif.study(pilot, 400, **ONCE)
    assert study.failures.empty
    assert ("verdict" in study.replications) == (pilot.verdict is not None)
    truth = study.simulation(0, 0)
    for table in ("items", "dif", "thresholds"):
        own = getattr(truth, table)
        pd.testing.assert_frame_equal(
            own, getattr(pilot, table)[own.columns], check_dtype=False, check_index_type=False
        )
    assert ("design effect" in study.summary()) == (name == "survey")
