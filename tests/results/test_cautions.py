import numpy as np
import pytest

import asymdif
from asymdif._solver import engine

SPREAD = np.tile([-1.2, -0.4, 0.4, 1.2], 4)


def known_groups(n_respondents=2000, **design):
    truth = asymdif.simulate("A", n_respondents, **{"difficulties": SPREAD, **design})
    groups = truth.persons["latent_class"]
    return asymdif.fit(truth.responses, groups=groups, dif_items=list(truth.dif["item"]))


def says(fit, words):
    return any(words in warning for warning in fit.warnings)


def test_a_clear_result_has_no_warning():
    truth = asymdif.simulate(
        "A", 3000, difficulties=SPREAD, shifts=[1.8, 1.8, -1.8, -1.8, 1.8] + [0] * 11
    )
    assert asymdif.fit(truth.responses).warnings == []


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"n_dif": 9}, "slopes=True"),
        ({"n_dif": 14}, "few anchors (2)"),
        ({"difficulties": np.r_[SPREAD[:4], np.linspace(-3, -1.5, 12)], "n_dif": 4}, "too easy"),
        ({"difficulties": np.r_[SPREAD[:4], np.zeros(12)], "n_dif": 4}, "alike in difficulty"),
        ({"proportion": 0.01}, "'1' is tiny"),
    ],
)
def test_weak_designs_are_named(design, words):
    assert says(known_groups(**design), words)
    assert not says(known_groups(), words)


@pytest.mark.parametrize(
    ("drawn", "fitted", "better"),
    [
        ({"link": "nll"}, {}, "link='nll'"),
        ({}, {"link": "logit", "slopes": True}, "link='cll', trait='gumbel', slopes=False"),
        ({"slopes": np.linspace(0.5, 1.8, 16)}, {}, "slopes=True"),
    ],
)
def test_a_wrong_model_is_pointed_to_a_better_one(drawn, fitted, better):
    y = asymdif.simulate("B", 1500, difficulties=SPREAD, **drawn).responses
    assert says(asymdif.fit(y, (1, 2), **fitted).model(2), better)


def test_one_start_and_poor_separation():
    tests = (asymdif.simulate("B", 1500, n_items=10, proportion=0.5, seed=k) for k in range(5))
    fits = [asymdif.fit(truth.responses, 2, dif_items=[], n_starts=1) for truth in tests]
    assert all(says(fit, "one start only") for fit in fits)
    assert any(says(fit, "poorly separated") for fit in fits)  # some find a tiny, clear class


def test_a_close_class_count():
    tests = (asymdif.simulate("A", 800, seed=seed).responses for seed in range(60))
    fits = (asymdif.fit(y, (1, 2), selection="stepwise") for y in tests)
    fit = next(fit for fit in fits if np.ptp(fit.models["bic"]) < 6)
    assert says(fit, "class count is uncertain")


def test_no_convergence(monkeypatch):
    one_step = {"tolerance": 1e-12, "most_steps": 1, "grid_error": (1.0, 0.0)}
    for name, value in one_step.items():
        monkeypatch.setitem(vars(engine.FINAL), name, value)
    fit = asymdif.fit(asymdif.simulate("A", 400, n_items=10).responses, 2)
    assert not fit.converged
    assert says(fit, "did not converge")
