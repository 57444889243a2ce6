import numpy as np
import pandas as pd
import pytest
from cases import dumps, loads
from follow_ups.models import DIF_ITEMS, KINDS, LOGIT, example
from numpy.testing import assert_allclose
from scipy import stats

import asymdif
from asymdif._base import progress
from asymdif._inference import nearby
from asymdif._inference.freed_items import ItemTester
from asymdif._results.item_tests import holm


@pytest.mark.parametrize("kind", KINDS)
def test_a_row_is_that_of_a_fit_with_the_item_free(kind):
    case = example(kind)
    table = loads(dumps(case.fit)).relabel([1, 0]).item_tests().set_index("item")
    assert table.index[table["flagged"]].tolist() == DIF_ITEMS
    columns = table.filter(regex="shift|slope_ratio").columns
    assert len(columns) == (8 if kind == "graded" else 4)
    for item, fit in (("item_2", case.fit), ("item_5", case.refit([*DIF_ITEMS, "item_5"]))):
        alike = fit.persons["p_1"].corr(case.fit.persons["p_1"]) > 0  # a refit may swap the classes
        expected = fit.relabel([1, 0] if alike else [0, 1]).dif.set_index("item")
        assert_allclose(table[columns].loc[item], expected[columns].loc[item], atol=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_a_few_steps_give_what_a_full_refit_does(kind, monkeypatch):
    fit = example(kind).fit.relabel([1, 0])
    refitted, refits = ItemTester.refitted, []
    monkeypatch.setattr(ItemTester, "refitted", lambda *given: refits.append(1) or refitted(*given))
    stepped = fit.item_tests()
    assert len(refits) <= 2
    refits.clear()
    monkeypatch.setattr(nearby, "MOST_PARAMETERS", 0)
    full = fit.item_tests()
    assert len(refits) == len(full)
    for name in stepped.columns.intersection(["shift", "slope_ratio"]):
        assert_allclose(stepped[name], full[name], atol=0.01)
        assert_allclose(stepped[f"{name}_se"], full[f"{name}_se"], rtol=0.015)
    assert_allclose(stepped["p_value"], full["p_value"], atol=0.01)


def test_the_joint_test_is_near_mirts_likelihood_ratio(real_data):
    data = pd.read_csv(real_data / "msatb.csv")
    options = {"slopes": True, "dif_type": "both", "dif_items": [], "n_jobs": 1}
    table = asymdif.fit(data, groups="gender", **options, **LOGIT).item_tests()
    assert table["item"][table["p_adjusted"] < 0.05].tolist() == ["Item49"]
    assert_allclose(stats.chi2.isf(table["p_value"][0], 2), 2 * (15390.288 - 15383.072), rtol=0.15)


def test_three_groups_and_any_number_of_threads():
    shifts = [[1.5, 0, 0, 0, 0], [0, -1.5, 0, 0, 0]]
    three = {"proportions": [0.45, 0.3, 0.25], "locations": [0, 0.5, 0], "scales": [1, 1, 1]}
    truth = asymdif.simulate(n_respondents=1500, shifts=shifts, seed=1, **three, **LOGIT)
    options = {"groups": truth.persons["latent_class"], "direction": "harder", **LOGIT}
    table = asymdif.fit(truth.responses, anchors=["item_5"], n_jobs=1, **options).item_tests()
    again = asymdif.fit(truth.responses, anchors=["item_5"], n_jobs=2, **options).item_tests()
    pd.testing.assert_frame_equal(table, again, check_exact=True)
    rows = table.set_index(["item", "group"])
    assert len(rows) == 10
    assert abs(rows["shift"]["item_1", 1] - 1.5) < 4 * rows["shift_se"]["item_1", 1]
    # The fit may not flag an easier item, but the test is two-sided.
    assert not rows["flagged"]["item_2", 2]
    assert rows["shift_upper"]["item_2", 2] < -0.5
    assert_allclose(table["p_value"], 2 * stats.norm.sf(abs(table["shift"] / table["shift_se"])))


def test_a_shift_on_its_bound_has_a_p_value_and_the_last_anchor_has_none():
    truth = asymdif.simulate(n_respondents=600, difficulties=[-2, 0, 0], shifts=[3, 0, 0], **LOGIT)
    focal = truth.persons["latent_class"]
    answers = truth.responses.assign(item_1=truth.responses["item_1"] * (1 - focal))
    fits = [
        asymdif.fit(answers, groups=focal, dif_items=items, reference_scale=1, n_jobs=1, **LOGIT)
        for items in (["item_1", "item_2"], ["item_2"])
    ]
    table = fits[0].item_tests()
    assert table["shift"][0] == 3
    ratio = 2 * (fits[0].loglik - fits[1].loglik)
    assert_allclose(stats.chi2.isf(table["p_value"][0], 1), ratio, rtol=1e-3)
    assert table.loc[2, ["shift", "p_value", "p_adjusted"]].isna().all()


def test_holm_is_that_of_r():
    # p.adjust(c(0.01, NA, 0.04, 0.03, 0.6), "holm")
    assert_allclose(
        holm(np.array([0.01, np.nan, 0.04, 0.03, 0.6])), [0.04, np.nan, 0.09, 0.09, 0.6]
    )


def test_one_class_has_no_rows():
    table = asymdif.fit(example("binary").answers, 1, n_jobs=1).item_tests()
    assert table.empty
    assert list(table) == list(example("binary").fit.item_tests())


@pytest.mark.parametrize("shown", [True, False])
def test_long_runs_show_their_progress_as_the_fit_was_told(shown, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    case = example("binary")
    fit = asymdif.fit(case.answers, 2, dif_items=DIF_ITEMS, n_starts=2, n_jobs=2, progress=shown)
    assert len(fit.dif) < len(fit.item_tests())
    written = capsys.readouterr().err
    for stage in ("Standard errors", "missing information", "Testing items"):
        assert (stage in written) == shown
