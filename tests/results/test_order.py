"""The order of the rows and of the items means nothing."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asymdif

SHIFTS = [[1.8, 1.6, 2.0, 0, 0, 0, 0, 0, 0, 0]]
MODELS = {
    "one class": {"n_classes": 1},
    "a slope on its bound": {"n_classes": 1, "link": "logit", "slopes": True},
    "known groups": {"groups": "group", "link": "logit", "slopes": True, "weights": "weight"},
    "guessing": {"groups": "group", "weights": "weight", "link": "logit", "guessing": True},
    "named items": {"n_classes": 2, "dif_items": ["item_1", "item_2", "item_3"]},
    "selection": {"n_classes": (1, 2), "selection": "stepwise"},
}


def data(name):
    truth = asymdif.simulate("A", 1200, shifts=SHIFTS, difficulties=np.linspace(-1, 1, 10), seed=5)
    table = truth.responses
    if name == "a slope on its bound":
        total = table.sum(axis=1)
        table.insert(0, "split", (total > total.median()).astype(int))
    if "groups" in MODELS[name]:
        weight = np.random.default_rng(0).uniform(0.5, 2, len(table))
        table = table.assign(group=truth.persons["latent_class"], weight=weight)
    return table


def tables(fit):
    by_item = {"items": fit.items, "dif": fit.dif, "item_fit": fit.item_fit()}
    return {
        **{name: table.set_index("item").sort_index() for name, table in by_item.items()},
        "classes": fit.classes,
        "persons": fit.persons.sort_index(),
        "models": fit.models,
    }


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    table, options = data(request.param), MODELS[request.param]
    return table, options, asymdif.fit(table, n_jobs=1, **options)


@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_reordering_items_changes_no_estimate(case, seed):
    table, options, fit = case
    shuffled = asymdif.fit(table.sample(frac=1, axis=1, random_state=seed), n_jobs=1, **options)
    for expected, found in zip(tables(fit).values(), tables(shuffled).values(), strict=True):
        pd.testing.assert_frame_equal(found, expected, rtol=2e-3, atol=2e-3)


@settings(max_examples=2)
@given(seed=st.integers(0, 10**6))
def test_reordering_rows_changes_nothing_even_in_the_search(case, seed):
    table, options, fit = case
    shuffled = asymdif.fit(table.sample(frac=1, random_state=seed), n_jobs=1, **options)
    both = [[*tables(each).values(), each.starts, each.path] for each in (shuffled, fit)]
    for found, expected in zip(*both, strict=True):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=1e-6)


def test_a_slope_on_its_bound_leaves_the_other_errors_alone_wherever_it_stands():
    table = data("a slope on its bound")
    first, last = (
        asymdif.fit(columns, **MODELS["a slope on its bound"]).items.set_index("item")["slope_se"]
        for columns in (table, table.iloc[:, ::-1])
    )
    assert first.isna().tolist() == [True] + [False] * 10
    pd.testing.assert_series_equal(first, last[first.index], rtol=1e-3)
