import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import asymdif
from asymdif import InputError

Y = asymdif.simulate("A", 300, n_items=8, seed=3).responses
GAPS = np.random.default_rng(0).random(Y.shape) < 0.1


def changed(row, column, value):
    y = Y.astype(object)
    y.loc[row, column] = value
    return y.infer_objects()


@pytest.mark.parametrize(
    "convert",
    [
        lambda y: y.astype(bool),
        lambda y: y.astype("Int64"),
        lambda y: y.astype("boolean"),
        lambda y: y.astype(np.float32),
        lambda y: y.astype(np.uint8),
        lambda y: y.astype("category"),
        lambda y: y.astype(pd.CategoricalDtype([1, 0])),
        lambda y: y.astype(str),
        lambda y: y.astype(float).astype("string"),
        lambda y: y.astype(str).astype("category"),
        lambda y: y.to_dict("list"),
    ],
)
def test_column_types_give_the_same_result(convert):
    assert_frame_equal(asymdif.fit(convert(Y), 1).items, asymdif.fit(Y, 1).items)


@pytest.mark.parametrize(
    ("y", "missing"),
    [
        (Y.astype("Int8").mask(GAPS), ()),
        (Y.astype(object).mask(GAPS, None), ()),
        (Y.astype(str).mask(GAPS, " "), ()),
        (Y.mask(GAPS, 9), 9),
        (Y.mask(GAPS, -1), ["-1"]),
        (Y.astype(str).mask(GAPS, "9"), [9]),
        (Y.astype(str).mask(GAPS, "omit"), "omit"),
        (np.ma.masked_array(Y.to_numpy(), GAPS), ()),
        (np.asfortranarray(Y.mask(GAPS).to_numpy(float)), ()),
        (Y.mask(GAPS).to_numpy(float).tolist(), ()),
    ],
)
def test_ways_of_saying_missing_agree(y, missing):
    assert asymdif.fit(y, 1, missing=missing).loglik == asymdif.fit(Y.mask(GAPS), 1).loglik


def test_a_row_without_answers_is_kept_and_changes_nothing():
    padded = Y.reindex([0, "blank", *Y.index[1:]])
    plain, fit = asymdif.fit(Y, 2), asymdif.fit(padded, 2)
    assert (fit.bic, fit.n_respondents) == (plain.bic, 300)
    assert_frame_equal(fit.items, plain.items)
    assert fit.persons.index.equals(padded.index)
    prior = fit.classes["proportion"].to_numpy()
    assert fit.persons.loc["blank", ["p_0", "p_1"]].to_numpy() == pytest.approx(prior)


def test_items_without_information_are_left_out_and_named():
    fit = asymdif.fit(Y.assign(unseen=np.nan, easy=1, hard=[0, None] * 150), 1)
    assert fit.loglik == asymdif.fit(Y, 1).loglik
    assert list(fit.items["item"]) == list(Y)
    for name, reason in [("unseen", "nobody"), ("easy", "right"), ("hard", "wrong")]:
        assert any(name in warning and reason in warning for warning in fit.warnings)


def test_booklets_with_no_complete_row_fit():
    truth = asymdif.simulate("B", 2100, n_items=56, proportion=0)
    given_items = (np.arange(56) // 4 - np.arange(2100)[:, None]) % 14 < 2
    fit = asymdif.fit(truth.responses.where(given_items), 1)
    assert 1 - given_items.mean() == pytest.approx(0.86, abs=0.01)
    assert fit.converged
    assert np.abs(fit.items["difficulty"] - truth.items["difficulty"]).mean() < 0.15


def test_extreme_rows_get_finite_abilities_in_order():
    y = Y.copy()
    y.iloc[0], y.iloc[1] = 0, 1
    ability = asymdif.fit(y, 1).persons["ability"]
    assert np.isfinite(ability).all()
    assert (ability[0], ability[1]) == (ability.min(), ability.max())


def test_two_thousand_items():
    y = asymdif.simulate("A", 60, n_items=2000, n_dif=300, seed=1).responses
    fit = asymdif.fit(y, 2, reference_scale=1, n_starts=1, dif_items=list(y)[:50])
    assert np.isfinite(fit.loglik)
    assert fit.persons[["p_0", "p_1"]].sum(axis=1).to_numpy() == pytest.approx(1)


def test_a_count_of_two_is_the_row_twice():
    counts = np.arange(300) % 3
    counted = asymdif.fit(Y.assign(n=counts), 2, counts="n")
    repeated = asymdif.fit(Y.loc[Y.index.repeat(counts)], 2)
    assert (counted.loglik, counted.bic) == (repeated.loglik, repeated.bic)
    assert_frame_equal(counted.classes, repeated.classes)
    assert len(counted.persons) == 300


def test_sampling_weights_are_rescaled():
    weights = np.random.default_rng(0).uniform(1, 3, 300)
    fit = asymdif.fit(Y, 1, weights=weights)
    assert asymdif.fit(Y, 1, weights=1e6 * weights).bic == pytest.approx(fit.bic)
    assert asymdif.fit(Y, 1, weights=np.full(300, 7)).bic == pytest.approx(asymdif.fit(Y, 1).bic)


def test_a_series_in_another_order_is_matched_by_index():
    y = Y.rename(index=str)
    counts = pd.Series(np.arange(300) % 4, y.index)
    assert asymdif.fit(y, 1, counts=counts[::-1]).bic == asymdif.fit(y, 1, counts=counts).bic


def test_the_input_is_neither_changed_nor_shared():
    y, weights = Y.to_numpy().copy(), np.ones(300)
    fit = asymdif.fit(y, 1, weights=weights)
    assert (y == Y.to_numpy()).all()
    y[:], weights[:100] = 0, 50
    assert_frame_equal(fit.items, asymdif.fit(Y.to_numpy(), 1, weights=np.ones(300)).items)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y.assign(id=range(300)), {}, r"'id'.*ID.*items=.*--ignore id"),
        (Y.assign(sex=["f", "m"] * 150), {}, r"'sex' holds 'f' in row 1 .*label.*items="),
        (Y + 1, {}, r"'item_1' holds 2 in row \d+.*coded 1/2, recode"),
        (changed(41, "item_3", 9), {}, r"'item_3' holds 9 in row 42 .*missing=\[9\]"),
        (changed(0, "item_2", 0.5), {}, r"'item_2' holds 0.5 in row 1 .*partial credit"),
        (changed(5, "item_2", np.inf), {}, "holds inf in row 6"),
        (changed(5, "item_2", 256), {}, "holds 256 in row 6"),
        (changed(5, "item_2", -1), {}, "holds -1 in row 6"),
        (Y, {"missing": [0]}, "missing cannot hold 0 or 1"),
        (Y, {"weights": [-1] + [1] * 299}, "weights holds -1 in row 1"),
        (Y, {"weights": [1] * 299 + [None]}, "weights holds nan in row 300"),
        (Y, {"weights": [0] * 300}, "All weights are zero"),
        (Y, {"weights": [1, 2]}, "2 values for 300 rows"),
        (Y, {"weights": "wgt"}, "weights names 'wgt'"),
        (Y, {"counts": [1.5] * 300}, "whole numbers"),
        (Y.assign(w=1), {"weights": "w", "items": [*Y, "w"]}, "both in items"),
        (Y.rename(columns={"item_2": "item_1"}), {}, "Duplicate column names: 'item_1'"),
        (Y, {"items": ["item_1", "item_1"]}, "duplicate"),
        (Y, {"items": []}, "no item columns"),
        (Y, {"groups": range(300)}, "300 different labels"),
        (Y, {"groups": ["a", "b"] * 150, "n_classes": 3}, "exactly 2 classes"),
        (Y.iloc[:0], {}, "no rows"),
        (Y.iloc[:8], {"n_classes": 2}, "needs at least 15 rows"),
        (Y.iloc[:, :3], {"n_classes": 2}, "needs at least 5 items"),
        (Y.iloc[:, :2], {}, "needs at least 5 items"),
        (Y * 0, {}, "No item has both"),
        ([0, 1, 1], {}, "2-D array"),
        ([[0, 1], [1]], {}, "differ in length"),
        ({"a": [0, 1], "b": [1]}, {}, "equal length"),
        ("answers.csv", {}, "read_responses"),
        (None, {}, "2-D array"),
        (np.broadcast_to(np.int8(1), (10**9, 20)), {}, "the limit is 100,000,000"),
        (np.broadcast_to(np.int8(1), (10, 10**6)), {}, "the limit is 20,000"),
        (np.broadcast_to(np.int8(1), (10**7, 10**4)), {}, "cells; the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_responses_are_refused_with_the_cause(y, options, message):
    with pytest.raises(InputError, match=message):
        asymdif.fit(y, **options)


def test_a_class_count_that_is_not_identified_is_named_and_the_rest_fitted():
    fit = asymdif.fit(Y.iloc[:, :5])
    assert list(fit.models["n_classes"]) == [1, 2]
    assert any("3 classes needs at least 8 items" in warning for warning in fit.warnings)


@settings(max_examples=60)
@given(
    n_rows=st.integers(1, 40),
    n_items=st.integers(1, 8),
    chances=st.sampled_from([(0.5, 0.5, 0), (0.03, 0.97, 0), (0.2, 0.1, 0.7)]),
    copies=st.booleans(),
    options=st.fixed_dictionaries(
        {
            "n_classes": st.integers(1, 3),
            "link": st.sampled_from(["cll", "nll", "logit", "probit"]),
            "slopes": st.booleans(),
            "direction": st.sampled_from(["any", "harder"]),
        }
    ),
    seed=st.integers(0, 10**6),
)
def test_any_small_table_ends_in_a_sound_fit_or_a_refusal(
    n_rows, n_items, chances, copies, options, seed
):
    y = np.random.default_rng(seed).choice([0, 1, np.nan], (n_rows, n_items), p=chances)
    if copies:
        y = np.hstack([y, y[:, :1], 1 - y[:, :1]])
    try:
        fit = asymdif.fit(y, n_starts=3, n_jobs=1, **options)
    except InputError:
        return
    assert -np.inf < fit.loglik < 0
    assert fit.persons.filter(like="p_").sum(axis=1).to_numpy() == pytest.approx(1)
    assert np.isfinite(fit.persons["ability"]).all()
    assert (fit.dif.groupby("latent_class").size() < len(fit.items)).all()
    assert f"{fit.bic:.1f}" in fit.summary()
