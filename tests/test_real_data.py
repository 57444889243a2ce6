"""Agreement with R's mirt 1.47 (Chalmers, 2012), and the lowest BICs known for two real tests."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose

import asymdif


@pytest.fixture(scope="module")
def read(real_data):
    return lambda name: pd.read_csv(real_data / f"{name}.csv")


@pytest.mark.parametrize(("trait", "loglik"), [("gumbel", -43676.246), ("normal", -43491.545)])
def test_ecpe_cll(read, trait, loglik):
    fit, mirt = (
        asymdif.fit(read("ecpe"), 1, trait=trait, reference_scale=1),
        read("mirt_ecpe_items"),
    )
    assert (fit.loglik, fit.n_parameters) == pytest.approx((loglik, 28), abs=0.002)
    assert_allclose(fit.items["difficulty"], mirt[f"cll_{trait}_b"], atol=1e-4)
    if trait == "normal":
        assert_allclose(fit.items["difficulty_se"], mirt["cll_normal_b_se"], rtol=0.002)


def test_ecpe_2pl(read):
    fit = asymdif.fit(read("ecpe"), 1, link="logit", slopes=True)
    items, mirt, scores = fit.items, read("mirt_ecpe_items"), read("mirt_ecpe_scores")
    assert (fit.loglik, fit.n_parameters) == pytest.approx((-42546.662, 56), abs=0.002)
    assert_allclose(items["slope"], mirt["twopl_a1"], atol=1e-3)
    assert_allclose(-items["slope"] * items["difficulty"], mirt["twopl_d"], atol=1e-3)
    assert_allclose(items["slope_se"], mirt["twopl_a1_se"], rtol=0.002)
    assert_allclose(fit._fitted.estimates.errors["intercept"], mirt["twopl_d_se"], rtol=0.002)
    assert_allclose(fit.persons[["ability", "ability_se"]][:50], scores[["F1", "SE_F1"]], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "weights", "loglik", "n_parameters", "variance"),
    [
        ("ecpe", None, -42729.849, 29, 0.8037),
        ("timss2011_austria", None, -63193.057, 175, 0.8736),
        ("timss2011_austria", "weight", -63239.914, 175, 0.8704),
    ],
)
def test_rasch(read, name, weights, loglik, n_parameters, variance):
    data = read(name)
    items = data.columns.difference(["booklet", "weight"])
    fit = asymdif.fit(data, 1, items=items, weights=weights, link="logit", reference_scale="free")
    assert (fit.loglik, fit.n_parameters) == pytest.approx((loglik, n_parameters), abs=0.01)
    assert fit.classes["sd"][0] ** 2 == pytest.approx(variance, abs=1e-3)


def test_pirls_with_a_missing_code(read):
    fit = asymdif.fit(read("pirls").iloc[:, 2:], 1, missing=9, reference_scale=1)
    assert (fit.loglik, fit.n_parameters) == pytest.approx((-58624.212, 35), abs=0.002)


def test_fims_with_known_countries(read):
    data = read("fims").drop(columns="sex")
    fit = asymdif.fit(data, groups="country", link="logit", slopes=True, dif_items=[])
    japan = fit.classes.set_index("group").loc["Japan"]
    # multipleGroup(..., quadpts = 201, TOL = 1e-7, technical = list(theta_lim = c(-12, 12))).
    # mirt's default limits of 6 cut Japan's upper tail, and give -45437.8, 1.267 and 2.145.
    assert (fit.loglik, fit.n_parameters) == pytest.approx((-45437.3277, 30), abs=0.002)
    assert (japan["mean"], japan["sd"] ** 2) == pytest.approx((1.2820, 2.2122), abs=1e-3)


@pytest.mark.parametrize(
    ("selection", "seed"), [("pooled", 5), *(("stepwise", s) for s in range(5))]
)
@pytest.mark.parametrize(
    ("name", "scale", "lowest"),
    [
        ("fims", 1.0, [95757.8, 93345.4]),
        ("fims", "free", [94333.6, 92791.5]),
        ("mathexam", 1.0, [11115.6, 10931.3]),
        ("mathexam", "free", [11019.4, 10937.9]),
        ("mathexam", "auto", [11019.4, 10931.3]),
    ],
)
def test_the_lowest_known_bic_is_reached(read, name, scale, lowest, selection, seed):
    y = read(name).iloc[:, 2:]
    fit = asymdif.fit(y, (1, 2), reference_scale=scale, selection=selection, seed=seed)
    assert (fit.models["bic"] <= np.add(lowest, 0.5)).all()
    assert fit.loglik == pytest.approx(reference.loglik_from_tables(fit, y), abs=0.005)


def test_pirls_with_countries_known_fits_by_default(read):
    fit = asymdif.fit(read("pirls"), groups="country", weights="studwgt", missing=9)
    assert fit.converged
    assert sorted(fit.classes["group"]) == ["AUT", "DEU", "FRA", "NLD"]
    assert fit.dif["shift_se"].notna().all()


def test_pirls_with_omissions_scored_wrong_keeps_an_anchor(read):
    fit = asymdif.fit(read("pirls").iloc[:, 2:].replace(9, 0), 2)
    assert fit.items["anchor"].any()


def test_timss_booklets_fit_by_default(read):
    data = read("timss2011_austria").drop(columns="booklet")
    fit = asymdif.fit(data, weights="weight")
    assert fit.converged
    assert (len(fit.items), len(fit.persons)) == (174, 4668)
    # An item that no one in the reference class misses has no determined difficulty.
    undetermined = fit.items["item"][fit.items["difficulty_se"].isna()]
    assert len(undetermined) <= any("singular" in text for text in fit.warnings)
    assert (data[undetermined].mean() > 0.9).all()
