from itertools import product

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import asymdif
from asymdif._inference.item_fit.sum_scores import given_sum_score


def score_distribution(chances):
    distribution = np.ones(1)
    for chance in chances:
        distribution = np.convolve(distribution, [1 - chance, chance])
    return distribution


def right_given_score(chance, prior, item):
    """By building the distribution again without the item."""
    joint = [np.append(0, p[item] * score_distribution(np.delete(p, item))) for p in chance]
    return prior @ joint, prior @ [score_distribution(p) for p in chance]


@given(st.integers(2, 40), st.integers(0, 1000), st.sampled_from([0.0, 1.0, 8.0]))
def test_chances_given_the_score(n_items, seed, spread):
    random = np.random.default_rng(seed)
    chance = special.expit(np.clip(random.normal(0, spread, (3, n_items)), -12, 12))
    prior = random.dirichlet(np.ones(3))
    mass, right = given_sum_score(chance, prior, np.arange(1, n_items))
    for item in (0, n_items - 1):
        joint, total = right_given_score(chance, prior, item)
        np.testing.assert_allclose(mass, total[1:-1], rtol=1e-9)
        np.testing.assert_allclose(right[:, item], (joint / total)[1:-1], atol=1e-9)


def test_chances_given_the_score_on_2000_items():
    chance = special.expit(np.linspace(-3, 3, 9)[:, None] - np.linspace(-2, 2, 2000))
    prior, scores = np.full(9, 1 / 9), np.arange(30, 1970, 7)
    _, right = given_sum_score(chance, prior, scores)
    np.testing.assert_allclose(right.sum(axis=1), scores, rtol=1e-9)
    for item in (0, 1000, 1777):
        joint, total = right_given_score(chance, prior, item)
        np.testing.assert_allclose(right[:, item], joint[scores] / total[scores], atol=1e-9)


def test_s_x2_is_mirts(real_data):
    fit = asymdif.fit(pd.read_csv(real_data / "ecpe.csv"), 1, link="logit", slopes=True, n_jobs=1)
    table, mirt = fit.item_fit(), pd.read_csv(real_data / "mirt_ecpe_items.csv")
    np.testing.assert_allclose(table["s_x2"], mirt["twopl_S_X2"], atol=0.01)
    np.testing.assert_array_equal(table["s_x2_df"], mirt["twopl_S_X2_df"])
    assert table["slope_z"].isna().all()


@pytest.fixture(scope="module")
def short_test():
    difficulties = np.linspace(-0.5, 1.5, 6)
    return asymdif.simulate("A", 3000, difficulties=difficulties, link="logit", seed=3)


def two_classes(responses, **options):
    return asymdif.fit(
        responses, 2, link="logit", dif_items=["item_1", "item_2"], n_jobs=1, **options
    )


@pytest.mark.parametrize("labelled", [0, 1500, 3000])
def test_s_x2_of_a_mixture_by_listing_every_pattern(short_test, labelled):
    y, groups = short_test.responses.to_numpy(), short_test.persons["latent_class"]
    groups = groups.where(groups.index < labelled)
    fit = two_classes(short_test.responses, groups=groups)
    patterns, known = np.array(list(product([0, 1], repeat=6))), groups.fillna(-1).to_numpy()
    model = (reference.model_of(fit), "logit", reference.even_grid("normal"))
    x2, cells = np.zeros(6), 0
    for group, score in product(np.unique(known), range(1, 6)):
        alike = patterns[patterns.sum(axis=1) == score]
        logliks = reference.row_logliks(alike, *model, np.full(len(alike), group))
        expected = special.softmax(logliks) @ alike
        rows = y[(y.sum(axis=1) == score) & (known == group)]
        x2 += len(rows) * (rows.mean(axis=0) - expected) ** 2 / (expected * (1 - expected))
        cells += 1
    table = fit.item_fit()
    np.testing.assert_allclose(table["s_x2"], x2, rtol=1e-4)
    np.testing.assert_array_equal(table["s_x2_df"], cells - np.array([2, 2, 1, 1, 1, 1]))


@pytest.mark.parametrize("slopes", [False, True])
def test_residual_test_against_the_reference_likelihood(short_test, slopes):
    random = np.random.default_rng(0)
    responses = short_test.responses[:500].mask(random.random((500, 6)) < 0.2)
    groups = short_test.persons["latent_class"][:500].where(random.random(500) < 0.7)
    weights = random.uniform(0.5, 2, 500)
    fit = two_classes(responses, groups=groups, weights=weights, slopes=slopes)
    rows = responses["item_1"].notna().to_numpy()
    y, known, w = responses.to_numpy()[rows], groups.fillna(-1).to_numpy()[rows], weights[rows]

    def log_odds(move):
        model = {name: value.copy() for name, value in reference.model_of(fit).items()}
        model["difficulty"][0] += move[0]
        model["shift"][1, 0] += move[1]
        model["slope"][0] += move[2:].sum()
        grid = reference.even_grid("normal", 101)
        answered = [np.column_stack([np.full(len(y), first), y[:, 1:]]) for first in (1, 0)]
        return np.subtract(
            *(reference.row_logliks(a, model, "logit", grid, known) for a in answered)
        )

    p = special.expit(log_odds(np.zeros(2)))
    own = reference.central_differences(log_odds, np.zeros(2 + slopes)).T
    tested, root = np.column_stack([p, p**2]), np.sqrt(w * p * (1 - p))[:, None]
    tested -= own @ np.linalg.lstsq(root * own, root * tested, rcond=None)[0]
    score, covariance = (w * (y[:, 0] - p)) @ tested, (tested.T * w**2 * p * (1 - p)) @ tested
    row = fit.item_fit().iloc[0]
    assert row["residual_x2"] == pytest.approx(score @ np.linalg.solve(covariance, score), rel=1e-3)
    assert row["n_answers"] == rows.sum()
    assert row["n_complete"] == len(responses.dropna())
    if not slopes:
        assert row["slope_z"] == pytest.approx(score[0] / np.sqrt(covariance[0, 0]), rel=1e-3)


def test_counts_are_copies_and_labels_do_not_matter(short_test):
    responses = short_test.responses[:600]
    counts = np.arange(600) % 3
    copied = two_classes(responses.loc[responses.index.repeat(counts)]).item_fit()
    counted = two_classes(responses, counts=counts, weights=np.full(600, 7.0)).relabel([1, 0])
    pd.testing.assert_frame_equal(counted.item_fit(), copied, rtol=1e-3)


def test_unequal_weights_do_not_inflate_the_statistics():
    responses = asymdif.simulate("B", 3000, proportion=0, n_items=60, seed=1).responses
    weights = np.where(np.arange(3000) % 3, 1.0, 10.0)
    table = asymdif.fit(responses, 1, weights=weights, n_jobs=1).item_fit()
    assert table["s_x2"].sum() / table["s_x2_df"].sum() == pytest.approx(1, abs=0.15)
    assert table["residual_x2"].mean() == pytest.approx(2, abs=0.8)


@pytest.mark.parametrize("slope", [0.5, 2.0])
@pytest.mark.parametrize("missing_rate", [0, 0.5])
def test_another_slope_is_caught(slope, missing_rate):
    design = {
        "difficulties": np.linspace(-1, 2, 25),
        "slopes": np.where(np.arange(25) == 12, slope, 1),
    }
    data = asymdif.simulate("B", 3000, proportion=0, missing_rate=missing_rate, seed=2, **design)
    table = asymdif.fit(data.responses, 1, n_jobs=1).item_fit()
    assert table["residual_p"].idxmin() == 12
    assert table["slope_z"][12] * np.sign(slope - 1) > 3
    if missing_rate:
        assert table["s_x2"].isna().all()
    else:
        assert table["s_x2_p"].idxmin() == 12


@pytest.mark.parametrize("n_items", [1, 2])
def test_a_test_too_short_for_s_x2(n_items):
    responses = asymdif.simulate("B", 200, difficulties=np.zeros(n_items)).responses
    table = asymdif.fit(responses, 1, n_jobs=1).item_fit()
    assert table["s_x2_p"].isna().all()
    np.testing.assert_array_equal(table["residual_df"].fillna(0), n_items - 1)


def test_booklets_with_weights(real_data):
    data = pd.read_csv(real_data / "timss2011_austria.csv").drop(columns="booklet")
    table = asymdif.fit(data, 1, weights="weight", n_jobs=1).item_fit()
    assert table["residual_p"].between(0, 1).all()
    assert table["n_answers"].tolist() == data.drop(columns="weight").count().tolist()
