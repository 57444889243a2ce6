import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asymdif
from asymdif import InputError, compare

DATA = asymdif.simulate("A", 400, n_items=8, missing_rate=0.05, seed=4).responses


def one_class(responses=DATA, **options):
    return asymdif.fit(responses, 1, n_jobs=1, **options)


@pytest.fixture(scope="module")
def base():
    return one_class()


def test_statistics_and_flags_follow_the_item_names(base):
    a = asymdif.fit(DATA, 2, dif_items=["item_1", "item_2"], n_jobs=1)
    b = asymdif.fit(DATA.iloc[:, ::-1], 2, dif_items=["item_2"], link="logit", n_jobs=1)
    compared = compare(a, b, base)
    models, items = compared.models, compared.items.set_index("item")
    assert models["fit"].tolist() == ["cll_2_class", "logit", "cll_1_class"]
    for name in ("loglik", "aic", "bic", "n_parameters", "n_classes"):
        assert models[name].tolist() == [getattr(fit, name) for fit in (a, b, base)]
    assert models["delta_bic"][0] == a.bic - min(a.bic, b.bic, base.bic)
    assert models["n_flagged"].tolist() == [2, 1, 0]
    assert items.index[items["logit"]].tolist() == ["item_2"]
    assert items["n_fits"].tolist() == [1, 2, 0, 0, 0, 0, 0, 0]
    assert "item_2" in repr(compared)
    assert "item_3" not in repr(compared)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_order_of_rows_and_columns_is_not_a_difference(seed):
    data = DATA.assign(weight=1 + np.arange(400) % 7)
    shuffled = data.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    models = compare(*(one_class(each, weights="weight") for each in (data, shuffled))).models
    assert models["delta_bic"].max() < 1e-3


def test_copies_of_a_fit_are_of_the_same_data(base, tmp_path):
    base.save(tmp_path / "fit.json")
    compared = compare(base, asymdif.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(base)))
    assert compared.models["fit"].tolist() == ["cll_1", "cll_2", "cll_3"]
    assert "No fit flags" in repr(compared)


def test_counts_are_the_same_data_as_copies():
    twice = one_class(DATA.loc[DATA.index.repeat(2)])
    compared = compare(twice, one_class(counts=np.full(400, 2)), names=["rows", "counts"])
    assert list(compared.items) == ["item", "rows", "counts", "n_fits"]


def test_different_data_is_refused(base):
    changed = DATA.copy()
    changed.iloc[0] = 1 - changed.iloc[0]
    swapped = DATA.rename(columns={"item_1": "item_2", "item_2": "item_1"})
    for other, reason in (
        (one_class(changed), "answers differ"),
        (one_class(swapped), "answers differ"),
        (one_class(DATA[1:]), "400 and 399 respondents"),
        (one_class(DATA.drop(columns="item_3")), "item_3"),
        (one_class(weights=1 + np.arange(400)), "weights"),
        (asymdif.fit(DATA, groups=np.arange(400) % 2, n_jobs=1), "groups"),
    ):
        with pytest.raises(InputError, match=f"1 and 3 are of different data.*{reason}"):
            compare(base, base, other)


def test_bad_arguments(base):
    for fits in ((), ([base, base],), (base, DATA)):
        with pytest.raises(InputError, match="takes fits"):
            compare(*fits)
    for names in (["a"], ["a", "a"], ["a", "item"]):
        with pytest.raises(InputError, match="2 different names"):
            compare(base, base, names=names)
