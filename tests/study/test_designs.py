"""What is simulated, from which seeds, and what is refused."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asymdif
from asymdif._study.designs import grid


def data(design, size=50, share=None, seed=0, replication=0):
    return grid(design, size, share)[0].replicate(seed, replication).simulation


def test_the_papers_grid():
    conditions = grid(["A", "B"], [500, 1000, 3000], [0.1, 0.3, 0.5])
    assert len({(c.design, c.n_respondents, c.proportion) for c in conditions}) == 18
    drawn = [data("A", 200, 0.1, replication=r) for r in range(20)]
    difficulty = np.concatenate([each.items["difficulty"] for each in drawn])
    shift = np.concatenate([each.dif["shift"] for each in drawn])
    assert len(set(difficulty)) == 500
    np.testing.assert_allclose([difficulty.min(), difficulty.max()], [-2, 2], atol=0.05)
    np.testing.assert_allclose([shift.min(), shift.max()], [0.5, 1.5], atol=0.05)
    assert drawn[0].dif["item"].tolist() == [f"item_{j}" for j in range(1, 11)]
    assert drawn[0].classes[["location", "scale"]].to_numpy().tolist() == [[0, 1], [0.75, 0.8]]
    assert np.mean([d.persons["latent_class"] for d in drawn]) == pytest.approx(0.1, abs=0.015)
    assert data("B").dif.empty


def test_items_that_are_not_redrawn_hold_over_the_whole_grid():
    fixed = {"redraw": False}
    one, other = data(fixed, 50, 0.1), data(fixed, 80, 0.5, replication=3)
    assert one.items.equals(other.items)
    assert one.dif.equals(other.dif)
    assert not one.responses.equals(data(fixed, 50, 0.1, replication=1).responses)
    assert not one.items.equals(data(fixed, seed=1).items)


@settings(max_examples=20)
@given(st.integers(0, 5), st.floats(0.1, 1), st.integers(0, 2**70))
def test_drawn_items_keep_to_their_ranges(n_easier, low, seed):
    span = (low, low + 1)
    ranges = dict.fromkeys(("difficulty_range", "slope_range", "shift_range"), span)
    drawn = data({"n_dif": 5, "n_easier": n_easier, **ranges}, seed=seed)
    assert (drawn.dif["shift"] < 0).sum() == n_easier
    for values in (drawn.items["difficulty"], drawn.items["slope"], drawn.dif["shift"].abs()):
        assert values.between(*span).all()


def test_a_replication_does_not_depend_on_the_rest_of_the_study(small):
    alone = asymdif.study(**small | {"methods": "lasso", "n_replications": 2})
    renamed = small["design"] | {"name": "other"}
    wider = {"design": [{"n_items": 6}, renamed], "n_respondents": [100, 200], "proportion": 0.3}
    among = asymdif.study(**small | wider | {"methods": ["oracle", "lasso"]}).replications
    among = among.query("condition == 3 and method == 'lasso' and replication < 2")
    pd.testing.assert_frame_equal(
        among.iloc[:, 2:].reset_index(drop=True), alone.replications.iloc[:, 2:], check_exact=True
    )


def test_threads_and_executors_give_the_same_tables(small, assert_same_tables):
    serial = asymdif.study(**small)
    assert_same_tables(serial, asymdif.study(**small | {"n_jobs": 3}))
    with ThreadPoolExecutor(2) as pool:
        assert_same_tables(serial, asymdif.study(**small, executor=pool))
    assert serial.accuracy["auc"][0] != asymdif.study(**small, seed=1).accuracy["auc"][0]


def test_a_fitted_model_is_the_truth_of_its_study():
    pilot = asymdif.simulate("A", 600, n_items=8, link="logit", missing_rate=0.2).responses
    pilot.columns = list("abcdefgh")
    fit = asymdif.fit(pilot, 2, link="logit", dif_items=["a", "b"], n_starts=2, n_jobs=1)
    methods = {"held": {"anchors": ["h"], "n_classes": 2, "n_starts": 2}}
    study = asymdif.study(fit, methods=methods, n_replications=1, n_jobs=1)
    drawn = study.simulation(0, 0)
    for table in ("items", "dif", "classes"):
        truth = getattr(drawn, table)
        pd.testing.assert_frame_equal(truth, getattr(fit, table)[truth.columns], check_dtype=False)
    assert drawn.responses.shape == (600, 8)
    assert drawn.responses.isna().to_numpy().mean() == pytest.approx(0.2, abs=0.025)
    row = study.replications.iloc[0]
    again = asymdif.fit(drawn.responses, link="logit", seed=row["fit_seed"], **methods["held"])
    assert row["bic"] == again.bic
    changed = data({"model": fit, "missing_rate": 0, "proportion": 0.2}, 90)
    assert changed.responses.notna().to_numpy().all()
    assert changed.classes["proportion"].tolist() == [0.8, 0.2]


def test_a_fitted_model_keeps_its_shapes_and_testlets():
    pilot = asymdif.simulate("testlets", 400, n_items=8, proportion=0).responses
    pilot.columns = list("abcdefgh")
    model = {
        "link": "flexible",
        "trait": "flexible",
        "testlets": {"x": ["g", "h"], "y": ["a", "c"]},
    }
    fit = asymdif.fit(pilot, 1, n_jobs=1, **model)
    study = asymdif.study(fit, n_classes=1, n_replications=1, n_jobs=1)
    drawn = study.simulation(0, 0)
    for table in ("items", "classes", "testlets"):
        truth = getattr(drawn, table)
        pd.testing.assert_frame_equal(truth, getattr(fit, table)[truth.columns], check_dtype=False)
    again = asymdif.fit(drawn.responses, 1, seed=study.replications["fit_seed"][0], **model)
    error = again.items["difficulty"] - drawn.items["difficulty"]
    assert study.parameters["bias"][0] == pytest.approx(error.mean())
    changed = data({"model": fit, "link": "logit", "testlets": {"z": ["b", "d"]}, "testlet_sd": 1})
    assert changed.testlets["item"].tolist() == ["b", "d"]
    assert data({"model": fit, "testlets": {}}).testlets.empty


@pytest.mark.parametrize("world", ["guessing", "skewed", "uneven", "testlets"])
def test_a_study_draws_a_world_as_simulate_does(world):
    one, other = (data(world.upper(), 4000, replication=r) for r in range(2))
    plain = asymdif.simulate(world, 4000)
    assert list(one.items) == list(plain.items)
    assert one.classes.equals(plain.classes)
    assert one.testlets.equals(plain.testlets)
    assert (one.persons["ability"].skew() < -0.7) == (world == "skewed")
    assert (one.items != other.items).drop(columns=["item", "anchor"]).to_numpy().all()
    assert one.dif["item"].tolist() != other.dif["item"].tolist()
    fair = data(world, share=0)
    assert (len(fair.classes), len(fair.dif)) == (1, 0)
    assert fair.responses.equals(data({"design": world, "proportion": 0}).responses)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "C"}, "design must be one of"),
        ({"design": []}, "design is empty"),
        ({"design": None}, "A design must be"),
        ({"design": pd.DataFrame({"a": [1]})}, "A design must be"),
        ({"design": {"n_item": 3}}, "no option 'n_item'"),
        ({"design": {"model": "fit.json"}}, "must be a Fit"),
        ({"design": ["A", "A"]}, "Two designs are called 'A'"),
        ({"design": {"shift_range": (2, 1)}}, "the lower first"),
        ({"design": {"shifts": [1, 0, 0], "n_dif": 1}}, "not both"),
        ({"design": {"n_dif": 2, "n_easier": 3}}, "n_easier"),
        ({"design": {"proportions": [1]}, "proportion": 0.3}, "focal share of two classes"),
        ({"proportion": 0}, "strictly between"),
        ({"design": "2pl", "proportion": 1}, "strictly between"),
        ({"design": {"design": "2pl", "shift_range": (1, 2)}}, "draws its own items"),
        ({"design": {"design": "2pl", "redraw": False}}, "draws its own items"),
        ({"methods": {"audit 2": {"testlets": {}}}}, "Leave 'testlets' out"),
        ({"methods": "audit", "link": "logit"}, "Leave 'link' out"),
        ({"n_respondents": []}, "n_respondents is empty"),
        ({"n_respondents": 10**12}, "limit"),
        ({"n_replications": 0}, "n_replications"),
        ({"methods": "best"}, "must be one of"),
        ({"methods": {}}, "methods is empty"),
        ({"methods": {"link": "logit"}}, "map each name to a dict"),
        ({"methods": {"mine": {"link": "cl"}}}, "Method 'mine' on design 'A': link must be"),
        ({"methods": {"oracle 2": {"dif_items": ["item_1"]}}}, "is told the true"),
        ({"anchors": ["item_99"]}, "item_99"),
        ({"replications": 5}, "cannot pass 'replications'"),
        ({"executor": "cluster"}, "executor must be"),
        ({"folder": 3}, "folder must be"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(asymdif.InputError, match=message):
        asymdif.study(**{"folder": tmp_path / "out"} | options)
    assert not list(tmp_path.iterdir())
