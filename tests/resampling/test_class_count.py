from collections import Counter

import numpy as np
import pandas as pd
import pytest

import asymdif
from asymdif import InputError
from asymdif._resampling.class_count import NullModel

TRUTH = asymdif.simulate(
    "A", 400, proportion=0.5, difficulties=np.zeros(8), shifts=[[2, -2, 2] + [0] * 5], seed=6
)
QUICK = {"n_starts": 2, "n_jobs": 1, "selection": "stepwise"}


@pytest.fixture(scope="module")
def fit():
    return asymdif.fit(TRUTH.responses, (1, 2), **QUICK)


def test_a_second_class_is_found(fit):
    test = fit.model(1).class_count_test(19, n_jobs=1)
    assert test.statistic == pytest.approx(2 * (fit.model(2).loglik - fit.model(1).loglik))
    assert test.p_value == 0.05
    assert test.draws["statistic"].median() < 15
    assert repr(test).startswith("1 class against 2")
    again = fit.model(1).class_count_test(3, n_jobs=2)
    pd.testing.assert_frame_equal(again.draws, test.draws[:3], check_exact=True)


def test_under_the_null_the_data_is_like_the_draws():
    responses = asymdif.simulate("B", 300, proportion=0, n_items=8).responses
    test = asymdif.fit(responses, 1, **QUICK).class_count_test(9, n_jobs=1)
    assert test.p_value == (1 + (test.draws["statistic"] >= test.statistic).sum()) / 10
    assert test.p_value > 0.1
    assert "cannot reach 0.05" in test.warnings[-1]


def test_draws_keep_the_gaps_counts_and_labels():
    random = np.random.default_rng(0)
    responses = TRUTH.responses.mask(random.random((400, 8)) < 0.2)
    counts, groups = random.integers(0, 40, 400), TRUTH.persons["latent_class"]
    fit = asymdif.fit(responses, 2, counts=counts, groups=groups.where(groups.index < 300), **QUICK)
    real, drawn = fit._fitted.responses, NullModel.of(fit._fitted).simulate(random)

    def layout(data):
        rows = np.column_stack([data.answers < 0, data.known])
        return Counter(map(bytes, rows.repeat(data.frequency.astype(int), axis=0)))

    def share_right(data, group):
        weight = data.frequency * (data.known == group)
        return weight @ (data.answers == 1) / (weight @ (data.answers >= 0))

    assert layout(drawn) == layout(real)
    for group in (0, 1):
        np.testing.assert_allclose(share_right(drawn, group), share_right(real, group), atol=0.08)


def test_failed_draws_raise_p(fit, monkeypatch):
    def fail(*_):
        raise FloatingPointError("overflow")

    monkeypatch.setattr(NullModel, "simulate", fail)
    test = fit.model(1).class_count_test(4, n_jobs=1)
    assert (test.n_failed, test.p_value) == (4, 1.0)
    assert "overflow" in test.warnings[0]


def test_refusals():
    responses = TRUTH.responses
    for fit, reason in (
        (asymdif.fit(responses, 1, weights=1 + np.arange(400), **QUICK), "sampling weights"),
        (asymdif.fit(responses, groups=np.arange(400) % 2, **QUICK), "known group"),
        (asymdif.fit(responses.iloc[:, :3], 1, **QUICK), "also fit 2 classes.*items"),
        (asymdif.fit(responses.iloc[:, :5], 2, **QUICK), "also fit 3 classes.*items"),
    ):
        with pytest.raises(InputError, match=reason):
            fit.class_count_test(n_jobs=1)
