import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from scipy.special import expit

import asymdif

PASSAGES = {"sea": ["q0", "q1", "q2", "q3"], "sky": ["q5", "q7", "q9"]}


def draw(n_rows=2500):
    random = np.random.default_rng(4)
    group = random.random(n_rows) < 0.4
    ability = np.tile(random.normal(0.4 * group, 1 + 0.3 * group)[:, None], 12)
    ability[:, :4] += random.normal(0, 0.9, (n_rows, 1))
    ability[:, [5, 7, 9]] += random.normal(0, 0.6, (n_rows, 1))
    ability[:, 1] -= group
    right = random.random(ability.shape) < expit(1.5 * (ability - np.linspace(-1, 1, 12)))
    table = pd.DataFrame(right.astype(float)).add_prefix("q")
    return table.mask(random.random(right.shape) < 0.1), group


Y, GROUP = draw()


@pytest.fixture(scope="module")
def fit():
    return asymdif.fit(Y, groups=GROUP, link="logit", slopes=True, testlets=PASSAGES, n_jobs=1)


def test_pisa_agrees_with_the_reference_values(real_data):
    y = pd.read_csv(real_data / "pisa09_reading.csv").filter(regex="^R")
    passages = {name[:4]: [item for item in y if item[:4] == name[:4]] for name in y}
    fit = asymdif.fit(y, 1, link="logit", reference_scale="free", testlets=passages)
    assert (fit.loglik, fit.n_parameters) == (pytest.approx(-3122.722, abs=0.005), 17)
    variances = [*fit.classes["sd"] ** 2, *fit.testlets.drop_duplicates("testlet")["sd"] ** 2]
    assert_allclose(variances, [2.24, 0.05, 1.38, 0.44, 0.13], atol=0.011)


def test_the_tables_give_the_plain_likelihood():
    fit = asymdif.fit(Y[:600], 2, dif_items=["q1", "q11"], testlets=PASSAGES, n_starts=2)
    assert fit.loglik == pytest.approx(reference.loglik_from_tables(fit, Y[:600]), abs=0.006)


def test_effects_and_shifts_are_recovered(fit):
    table = fit.testlets
    assert table.groupby("testlet")["item"].agg(list).to_dict() == PASSAGES
    assert table["declared"].all()
    assert (
        abs(table["sd"] - table["testlet"].map({"sea": 0.9, "sky": 0.6})) < 3 * table["sd_se"]
    ).all()
    assert fit.dif["item"].tolist() == ["q1"]


def test_standard_errors_agree_with_a_numerical_hessian():
    y = Y.iloc[:500, :6]
    fit = asymdif.fit(y, 1, link="logit", reference_scale=1, testlets={"sea": PASSAGES["sea"]})
    model, grid = reference.model_of(fit), reference.even_grid("normal", 41)

    def loglik(x):
        moved = model | {"difficulty": x[:-1], "testlets": [(np.arange(4), x[-1])]}
        return reference.row_logliks(y, moved, "logit", grid).sum()

    x = np.append(model["difficulty"], fit.testlets["sd"][0])
    hessian = reference.central_differences(
        lambda x: reference.central_differences(loglik, x, 1e-3), x, 1e-3
    )
    found = np.append(fit.items["difficulty_se"], fit.testlets["sd_se"][0])
    assert_allclose(found, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=0.005)


def test_relabelling_restates_the_effects_in_the_new_unit(fit):
    unit = fit.classes["scale"][1]
    assert_allclose(fit.relabel([1, 0]).testlets["sd"], fit.testlets["sd"] / unit)
    assert_allclose(
        fit.relabel([1, 0]).classes["expected_score"], fit.classes["expected_score"][::-1]
    )


def test_it_saves_predicts_and_bootstraps(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    loaded = asymdif.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.testlets, fit.testlets)
    assert_allclose(loaded.predict(Y, groups=GROUP)["ability"], fit.persons["ability"], atol=1e-8)
    assert loaded.bootstrap(2, n_jobs=1).n_failed == 0


def test_an_item_that_is_left_out_leaves_its_testlet():
    table = Y[:400].assign(q1=1, q5=1, q7=0)
    assert asymdif.fit(table, 1, testlets=PASSAGES).testlets["item"].tolist() == ["q0", "q2", "q3"]


@pytest.mark.parametrize(
    ("testlets", "message"),
    [
        ([["q0", "q1"]], "must map each testlet's name"),
        ({"a": ["q0", "q99"]}, "names 'q99'"),
        ({"a": ["q0", "q1"], "b": ["q1", "q2"]}, "'q1' more than once"),
        ({"a": "q0"}, "fewer than two items"),
        ({"a": list(Y)}, "cannot be told from ability"),
    ],
)
def test_bad_testlets_are_refused(testlets, message):
    with pytest.raises(asymdif.InputError, match=message):
        asymdif.fit(Y, 1, testlets=testlets)
