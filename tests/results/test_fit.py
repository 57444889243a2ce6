import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import asymdif
from asymdif import InputError

TRUTH = asymdif.simulate("A", 1200, shifts=[2, 2, -2, 1.5] + [0] * 10, missing_rate=0.05, seed=8)
Y = TRUTH.responses.rename(index=lambda row: f"p{row:04}")
LABELS = np.array(["old", "new"])[TRUTH.persons["latent_class"]]


@pytest.fixture(scope="module")
def fit():
    return asymdif.fit(Y)


def test_persons_agree_with_numpy(fit):
    grid = reference.even_grid("gumbel")
    classes, mean, sd = reference.posteriors(Y, reference.model_of(fit), "cll", grid)
    persons = fit.persons
    assert persons.index.equals(Y.index)
    assert_allclose(persons[["p_0", "p_1"]], classes, atol=1e-5)
    assert_allclose(persons[["ability", "ability_se"]], np.column_stack([mean, sd]), atol=1e-4)
    assert (persons["latent_class"] == persons[["p_0", "p_1"]].to_numpy().argmax(axis=1)).all()


def test_the_models_table_holds_the_criteria(fit):
    models, p = fit.models.set_index("n_classes"), fit.persons[["p_0", "p_1"]].to_numpy()
    assert models["selected"].tolist() == [False, True, False]
    deviance = -2 * models["loglik"]
    assert_allclose(models["aic"], deviance + 2 * models["n_parameters"])
    assert_allclose(models["sabic"], deviance + np.log(1202 / 24) * models["n_parameters"])
    assert models["entropy"][2] == pytest.approx(1 - stats.entropy(p, base=2, axis=1).mean())
    assert fit.classes["mean_posterior"][1] == pytest.approx(p[p[:, 1] > 0.5, 1].mean())
    assert [fit.model(k).bic for k in (1, 2, 3)] == models["bic"].tolist()
    with pytest.raises(InputError, match="counts tried are 1, 2, 3"):
        fit.model(4)


def test_a_fit_cannot_be_changed(fit):
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.loglik = 0
    for name, column in [("items", "difficulty"), ("persons", "ability"), ("classes", "scale")]:
        table, before = getattr(fit, name), getattr(fit, name).copy(deep=True)
        table.loc[:, column] = 0.0
        assert_frame_equal(getattr(fit, name), before)
    fit.warnings.append("mine")
    assert "mine" not in fit.warnings


def test_a_pickled_fit_works():
    fit = asymdif.fit(Y, (1, 2))
    again = pickle.loads(pickle.dumps(fit))
    assert again.summary() == fit.summary()
    assert_frame_equal(again.predict(Y), fit.predict(Y))


def test_predict_matches_items_by_name(fit):
    shuffled = Y[Y.columns[::-1]].assign(note="text")
    assert_frame_equal(fit.predict(shuffled), fit.persons, atol=1e-9)
    assert_frame_equal(fit.predict(Y.iloc[[7]]), fit.persons.iloc[[7]], atol=1e-9)
    assert fit.predict(Y.iloc[:0]).empty
    with pytest.raises(InputError, match="lack the items 'item_3'"):
        fit.predict(Y.drop(columns="item_3"))
    with pytest.raises(InputError, match="'item_2' holds 7"):
        fit.predict(Y.assign(item_2=7))


def test_predict_remembers_the_missing_codes():
    fit = asymdif.fit(Y.fillna(9), 1, missing=9)
    assert_frame_equal(fit.predict(Y.fillna(9)), fit.persons, atol=1e-9)


@pytest.mark.parametrize("slopes", [False, True])
def test_relabel_restates_the_same_model(slopes):
    fit = asymdif.fit(Y, 3, slopes=slopes, dif_items=list(Y)[:4])
    moved = fit.relabel([2, 0, 1])
    assert (moved.loglik, moved.bic) == (fit.loglik, fit.bic)
    fine = reference.even_grid("gumbel", 1501)
    loglik = reference.row_logliks(Y, reference.model_of(moved), "cll", fine).sum()
    assert loglik == pytest.approx(fit.loglik, abs=0.01)
    assert moved.classes["location"][0] == 0
    assert_allclose(moved.persons["p_0"], fit.persons["p_2"])
    ability = reference.posteriors(Y, reference.model_of(moved), "cll", fine)[1]
    assert_allclose(moved.persons["ability"], ability, atol=1e-3)
    assert_frame_equal(moved.predict(Y), moved.persons, atol=1e-7)
    assert_frame_equal(moved.relabel([1, 2, 0]).dif, fit.dif)


@pytest.mark.parametrize("order", [[0, 0], [0], [1, 2], [0.5, 1], "ab", None])
def test_relabel_needs_a_permutation(fit, order):
    with pytest.raises(InputError, match="each of the classes"):
        fit.relabel(order)


def test_validate_agrees_with_the_rank_statistic(fit):
    p, new = fit.persons["p_1"], LABELS == "new"
    auc = stats.mannwhitneyu(p[new], p[~new]).statistic / (new.sum() * (~new).sum())
    found = fit.validate(LABELS)
    assert found.auc == pytest.approx(max(auc, 1 - auc))
    assert fit.relabel([1, 0]).validate(LABELS).auc == pytest.approx(found.auc)
    assert fit.validate(~new).auc == pytest.approx(found.auc)
    assert (
        (found.confusion.to_numpy() == pd.crosstab(LABELS, fit.persons["latent_class"])).all().all()
    )
    rates = found.roc[["false_positive_rate", "true_positive_rate"]].to_numpy()
    assert rates[[0, -1]].tolist() == [[0, 0], [1, 1]]
    assert fit.model(1).validate(LABELS).auc == 0.5


def test_validate_counts_unlabelled_rows_and_refuses_bad_labels(fit):
    found = fit.validate([None] * 100 + ["third"] * 100 + list(LABELS[200:]))
    assert (found.n_unlabelled, found.confusion.to_numpy().sum()) == (100, 1100)
    assert found.auc == pytest.approx(found.by_label["auc"].mean())
    for labels, message in [
        (LABELS[1:], "1,199 values"),
        (["a"] * 1200, "from 2"),
        ("x", "per row"),
    ]:
        with pytest.raises(InputError, match=message):
            fit.validate(labels)


def test_the_summary_gives_the_finding_and_its_limits(fit):
    text = " ".join(fit.summary().split())
    for part in [
        "1,200 respondents",
        "2 latent classes",
        fit.dif["item"][0],
        "exploratory",
        "conditional",
    ]:
        assert part in text
    assert "One class fits best" not in fit.model(1).summary()
