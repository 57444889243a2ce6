import numpy as np
import pandas as pd
import pytest
from cases import dumps, loads
from numpy.testing import assert_allclose
from scipy.linalg import hadamard

import asymdif
from asymdif import InputError
from asymdif._inference.survey import variance_of_total
from asymdif._report.recipe import recipe
from asymdif._resampling.respondents import by_design
from asymdif._results.fitted import fitted_model

ROW = np.arange(600)
SCHOOL = ROW // 20
ZONE, HALF = SCHOOL // 2, SCHOOL % 2
WEIGHT = 1 + ROW % 7 / 4 + SCHOOL % 3
OUTCOME = np.sin(ROW) + np.cos(SCHOOL**2)
_SIGN, _IN_ZONE = 2 * HALF[:, None] - 1, np.eye(15)[ZONE]
_BALANCED = _SIGN * hadamard(16)[1:][ZONE]
DESIGNS = {
    "jk2": ("jk2", 1 + _SIGN * _IN_ZONE),
    "jk2 both ways": ("jk2", np.hstack([1 + _SIGN * _IN_ZONE, 1 - _SIGN * _IN_ZONE])),
    "jk1": ("jk1", (1 - np.eye(30)[SCHOOL]) * 30 / 29),
    "brr": ("brr", 1 + _BALANCED),
    "fay": ("fay", 1 + 0.5 * _BALANCED),
    "fay 0.3": ("fay", 1 + 0.7 * _BALANCED),
}


def replicates(design):
    """Adjusted a little in each replicate, as for nonresponse, so that no two methods agree."""
    method, factors = DESIGNS[design]
    adjusted = factors * (1 + 0.01 * np.sin(np.outer(SCHOOL + 1, np.arange(factors.shape[1]))))
    return {"replicate_weights": WEIGHT[:, None] * adjusted, "replication": method}


@pytest.fixture(scope="module")
def answers():
    table = asymdif.simulate(
        "B", 600, proportion=0, n_items=6, link="logit", n_clusters=30, cluster_share=0.5
    ).responses
    return table.sort_values("cluster", ignore_index=True).drop(columns="cluster")


@pytest.fixture(scope="module")
def shipped(answers):
    own = pd.DataFrame(replicates("fay")["replicate_weights"].round(5)).add_prefix("W_R")
    return pd.concat([own, answers], axis=1).assign(W_FULL=WEIGHT)


def fit(table, **options):
    usual = {"weights": WEIGHT, "link": "logit", "reference_scale": 1, "n_jobs": 1}
    return asymdif.fit(table, 1, **usual | options)


# From survey 4.5, with the arguments beside each:
#   d <- svrepdesign(variables = data.frame(y), weights = w, repweights = r, mse = TRUE, ...)
#   SE(svytotal(~I(y - weighted.mean(y, w)), d)) / sum(w); SE(svymean(~y, d))
@pytest.mark.parametrize(
    ("design", "of_total", "of_mean"),
    [
        ("jk2", 0.12386695, 0.12387),  # type = "JK2"
        ("jk2 both ways", 0.12565270, 0.12574),  # type = "other", scale = 0.5, rscales = 1
        ("jk1", 0.13508580, 0.13577),  # type = "JK1", scale = 29 / 30
        ("brr", 0.12522628, 0.12365),  # type = "BRR"
        ("fay", 0.12507136, 0.12410),  # type = "Fay", rho = 0.5
        ("fay 0.3", 0.12515926, 0.12389),  # type = "Fay", rho = 0.3
    ],
)
def test_errors_are_those_of_the_survey_package(design, of_total, of_mean, answers):
    found = fit(answers, **replicates(design)).relate(OUTCOME)["mean_se"]
    assert_allclose(found, of_total, rtol=1e-6)
    assert_allclose(found, of_mean, rtol=0.02)  # which is not linearised


def test_errors_are_close_to_those_from_refitting_each_replicate(answers):
    design = replicates("fay")
    whole = fit(answers, **design).items
    each = [fit(answers, weights=own).items["difficulty"] for own in design["replicate_weights"].T]
    refitted = np.sqrt(((np.array(each) - whole["difficulty"].to_numpy()) ** 2).sum(axis=0) / 4)
    assert_allclose(whole["difficulty_se"], refitted, rtol=0.03)


@pytest.mark.parametrize("design", ["jk2", "jk2 both ways", "brr", "fay"])
def test_zones_as_strata_give_the_same_errors_and_design_effect(design, answers, monkeypatch):
    copied = answers.iloc[ROW // 4 * 4]
    zones = fit(copied, strata=ZONE, clusters=HALF)
    monkeypatch.setattr("asymdif._inference.survey._CELLS_PER_PASS", 50)
    method, factors = DESIGNS[design]
    found = fit(copied, replicate_weights=WEIGHT[:, None] * factors, replication=method)
    assert_allclose(found.items["difficulty_se"], zones.items["difficulty_se"], rtol=1e-5)
    (note,) = (text for text in zones.warnings if "was divided by" in text)
    assert note in found.warnings


@pytest.mark.parametrize("design", ["jk2", "jk1", "fay"])
def test_the_bootstrap_varies_as_the_replicates_do(design, answers):
    responses = fitted_model(fit(answers, **replicates(design))).responses
    centred, random = OUTCOME - np.average(OUTCOME, weights=WEIGHT), np.random.default_rng(0)
    draws = (by_design(responses, random) for _ in range(1500))
    totals = [drawn.weights @ centred[taken] / WEIGHT.mean() for drawn, taken in draws]
    expected = variance_of_total(responses, centred[:, None]).item()
    assert np.std(totals) == pytest.approx(np.sqrt(expected), rel=0.15)


def test_replicate_columns_are_never_items(shipped, answers):
    own = shipped.filter(like="W_R")
    expected = fit(answers.to_numpy(), replicate_weights=own.to_numpy(), replication="fay").items
    assert len(expected) == 6
    for given in ("w_*", "W_R0:W_R15", list(own), own):
        found = fit(shipped, weights="W_FULL", replicate_weights=given, replication="fay").items
        assert found["item"].tolist() == list(answers)
        assert_allclose(found["difficulty_se"], expected["difficulty_se"])


@pytest.mark.filterwarnings("ignore:The class means leave out")
def test_an_audit_keeps_them_through_unlabelled_rows_a_file_and_its_recipe(shipped, tmp_path):
    data = shipped.assign(sex=np.resize(["f", "m", "m", "f", None], 600))
    data.loc[:24, data.filter(like="item").columns] = np.nan
    design = {"weights": "W_FULL", "replicate_weights": "W_R*", "replication": "fay"}
    audited = asymdif.audit(data, groups="sex", n_jobs=1, **design)
    saved = dumps(audited)
    assert '"version": 3' in saved
    scope = {"asymdif": asymdif, "data": data}
    exec("\n".join(recipe(fitted_model(loads(saved)))), scope)
    for again in (loads(saved), scope["fit"]):
        pd.testing.assert_frame_equal(again.relate(OUTCOME), audited.relate(OUTCOME))
    audited.report(tmp_path / "report.html")
    assert "16 replicate weights" in (tmp_path / "report.html").read_text("utf-8")
    assert audited.bootstrap(2, n_jobs=1).n_failed == 0


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"replication": None}, "needs replication"),
        ({"replication": "jk2"}, "do not look like 16 weights of 'jk2'"),
        ({"replication": "brr"}, "about 0.5 times"),
        ({"weights": None}, "weights is the full weight"),
        ({"replicate_weights": None}, "needs replicate_weights"),
        ({"replicate_weights": np.c_[ZONE, HALF]}, "give JKZONE as strata"),
        ({"replicate_weights": np.c_[WEIGHT, -WEIGHT]}, "replicate 1 holds -1.0 in row 1"),
        ({"replicate_weights": "rep*"}, "matches no column"),
        ({"clusters": SCHOOL}, "one design or the other"),
    ],
)
def test_a_design_that_cannot_be_right_is_refused(changed, message, answers):
    with pytest.raises(InputError, match=message):
        fit(answers, **replicates("fay") | changed)
