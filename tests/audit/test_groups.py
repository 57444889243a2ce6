"""Known groups: many of them, tiny ones, unevenly weighted ones and blank labels."""

import numpy as np
import pandas as pd
import pytest
from audit.examples import audit, drawn, flagged, grounds
from scipy.stats import chi2

import asymdif
from asymdif._selection.multiplicity import least_gain


def answers(random, ability, n_items=12, shift=0.0, slope=1.4):
    z = slope * (ability[:, None] - random.permutation(np.linspace(-1.3, 1.3, n_items)) - shift)
    return pd.DataFrame((random.logistic(size=z.shape) < z).astype(int)).add_prefix("q")


@pytest.mark.filterwarnings("ignore:groups holds")
@pytest.mark.parametrize(("n_groups", "n_people"), [(4, 300), (25, 1000), (60, 700)])
def test_labels_drawn_at_random_are_seldom_accused(n_groups, n_people):
    random, n_accused = np.random.default_rng(n_groups), 0
    for _ in range(10):
        table = answers(random, random.normal(size=n_people), slope=random.uniform(0.8, 2, 12))
        n_accused += audit(table, groups=random.integers(n_groups, size=n_people)).verdict == "dif"
    assert n_accused <= 3  # at a rate of 3%, more has a chance of 1 in 7,000


@pytest.mark.parametrize("largest", [0, 7])
def test_one_biased_group_among_many_is_found(largest):
    random = np.random.default_rng(0)
    site = np.r_[np.full(30, largest), np.arange(3270) % 19]
    table = answers(
        random, random.normal(size=3300), shift=np.outer(site == 7, np.eye(12)[3]) * 1.3
    )
    result = audit(table, groups=site)
    assert "q3" in flagged(result)
    assert (result.persons["group"] == site).all()


def test_the_bar_is_benjamini_and_hochbergs():
    assert chi2.sf(least_gain(400, 3), 1) == pytest.approx(0.025 * 3 / 400)


def test_an_undersampled_group_is_judged_by_its_own_weights():
    random, n_accused = np.random.default_rng(0), 0
    rare = np.arange(2100) < 100
    for _ in range(10):
        table = answers(random, random.normal(size=2100))
        n_accused += audit(table, groups=rare, weights=1 + 7 * rare).verdict == "dif"
    assert n_accused <= 3


def test_a_few_heavy_rows_make_no_class():
    random, n_accused = np.random.default_rng(0), 0
    for _ in range(8):
        table, weights = (
            answers(random, random.normal(size=1000), 16),
            random.lognormal(0, 1.2, 1000),
        )
        fit = asymdif.fit(table, (1, 2), link="logit", slopes=True, weights=weights, n_jobs=1)
        n_accused += fit.n_classes > 1
    assert n_accused <= 1


def test_fit_and_audit_discount_uneven_weights_alike():
    random = np.random.default_rng(0)
    table, weights = answers(random, random.normal(size=1500)), random.lognormal(0, 1, 1500)
    kish = f"divided by {np.mean(weights**2) / np.mean(weights) ** 2:.2f}"
    fit = asymdif.fit(table, (1, 2), link="logit", slopes=True, weights=weights, n_jobs=1)
    assert (fit.n_classes, flagged(fit)) == (1, [])
    assert kish in " ".join(fit.warnings)
    assert kish in grounds(audit(table, 2, weights=weights))


@pytest.mark.parametrize(("n_blank", "n_classes"), [(1, (1, 2, 3)), (1, 2), (1800, (1, 2, 3))])
def test_blank_labels_leave_the_slopes_tested(n_blank, n_classes):
    random = np.random.default_rng(0)
    focal, ability = random.random(4000) < 0.5, random.normal(size=4000)
    table = answers(random, ability, slope=1.8)
    for item in ("q1", "q5"):
        table[item] = (random.logistic(size=4000) < np.where(focal, 0.6, 1.8) * ability).astype(int)
    labels = pd.Series(np.where(focal, "b", "a")).where(np.arange(4000) >= n_blank)
    result = audit(table, n_classes, groups=labels)
    assert {"q1", "q5"} <= set(result.dif.query("slope_ratio != 1")["item"])
    assert (result.n_respondents, result.n_classes) == (4000, 2)
    assert f"leaves out {n_blank:,} respondent" in grounds(result)


def test_rows_without_a_label_do_not_change_what_the_verdict_is_about():
    table = drawn(n_respondents=3000).responses  # with a hidden class
    labels = pd.Series(np.arange(3000) % 2).where(np.arange(3000) < 1200)
    result = audit(table, groups=labels)
    assert result.verdict == audit(table[:1200], groups=labels[:1200]).verdict
    assert result.models["n_classes"].tolist() == [2]
    assert audit(table, (2, 3), groups=labels).n_classes == 3


@pytest.mark.parametrize("met_by", [[0], [np.nan]])
def test_an_item_that_no_two_groups_met_is_not_cleared(met_by):
    random = np.random.default_rng(0)
    labels = pd.Series(random.choice([0, 1, np.nan], 3000))
    table = answers(random, random.normal(size=3000))
    table["q4"] = table["q4"].where(labels.isin(met_by))
    result = audit(table, groups=labels)
    assert result.verdict != "no-dif"
    assert "No two groups answered q4" in grounds(result)


def test_a_measurement_given_as_groups_gets_advice():
    random = np.random.default_rng(0)
    table, age = answers(random, random.normal(size=600)), random.integers(20, 50, 600)
    with pytest.warns(UserWarning, match="30 different numbers.*against.*ability_cov") as said:
        result = audit(table, groups=age)
    assert result.n_classes == 30
    assert str(said[0].message) in result.warnings
    assert "numbers" not in " ".join(audit(table, groups=[f"s{k}" for k in age]).warnings)
