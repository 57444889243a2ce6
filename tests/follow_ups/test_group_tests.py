import numpy as np
import pandas as pd
import pytest
from follow_ups.models import DIF_ITEMS, LOGIT, N, example
from numpy.testing import assert_allclose
from scipy.special import expit

import asymdif
from asymdif._results.group_tests import ets_grade, purified


def group_tests(answers, labels, reference=0, purify=False, **options):
    return asymdif.fit(answers, 1, n_jobs=1, **options).group_tests(labels, reference, purify)


def test_msatb_gives_the_values_of_mantelhaen_test(real_data):
    data = pd.read_csv(real_data / "msatb.csv")
    row = group_tests(data.drop(columns="gender"), data["gender"]).set_index("item").loc["Item49"]
    found = row[["mh_chi2", "odds_ratio", "ets_delta"]].astype(float)
    assert_allclose(found, [12.4456, 0.54296, 1.4352], atol=5e-5)
    assert (row["group"], row["reference"], row["ets_class"]) == (1, 0, "B")


def test_ordered_items_follow_the_textbook():
    case = example("graded")
    whole = case.answers.notna().all(axis=1)
    answers, focal = case.answers[whole].astype(int), case.focal[whole]
    rows = pd.DataFrame({"y": answers["item_2"], "focal": focal == 1})
    excess = variance = gap = n_focal = 0
    for _, level in rows.groupby(answers.sum(axis=1)):
        own, other, n = level["y"][level["focal"]], level["y"][~level["focal"]], len(level)
        if len(own) and len(other):
            excess += own.sum() - len(own) * level["y"].mean()
            variance += len(own) * len(other) / n * level["y"].var()
            gap, n_focal = gap + len(own) * (own.mean() - other.mean()), n_focal + len(own)
    table = group_tests(answers, focal, item_type="graded")
    expected = [excess**2 / variance, gap / n_focal, gap / n_focal / rows["y"].std(ddof=0)]
    assert_allclose(table[["mh_chi2", "smd", "effect_size"]].iloc[1], expected)
    assert table["ets_class"][1] == "C"
    assert table["odds_ratio"].notna().tolist() == (answers.max() == 1).tolist()


def test_counts_are_repeated_rows_and_equal_weights_are_none():
    case, counts = example("binary"), np.resize([1, 3, 0], N)
    rows = np.repeat(np.arange(N), counts)
    expected = group_tests(case.answers.iloc[rows], case.focal[rows])
    for options in ({}, {"weights": np.full(N, 40.0)}):
        found = group_tests(case.answers, case.focal, counts=counts, **options)
        pd.testing.assert_frame_equal(found, expected)


def test_booklets_are_matched_apart():
    answers, focal = example("binary").answers.fillna(0).astype(float), example("binary").focal
    first = np.arange(N) < N // 2
    answers.loc[first, "item_8"] = answers.loc[~first, "item_1"] = np.nan
    alone = group_tests(answers[first].dropna(axis=1), focal[first])
    pd.testing.assert_series_equal(group_tests(answers, focal).loc[0, :"smd"], alone.loc[0, :"smd"])


def test_an_item_that_one_group_never_met_is_not_in_the_total():
    answers, focal = example("binary").answers.fillna(0).astype(float), example("binary").focal
    expected = group_tests(answers.drop(columns="item_8"), focal)
    answers.loc[focal == 1, "item_8"] = np.nan
    table = group_tests(answers, focal)
    pd.testing.assert_frame_equal(table[:7], expected)
    assert table.loc[7, ["mh_chi2", "ets_class"]].isna().all()


@pytest.mark.parametrize("flaw", ["gaps", "weights"])
def test_a_fair_test_gives_chi_squares_near_one(flaw):
    rate = 0.3 * (flaw == "gaps")
    truth = asymdif.simulate("B", 3000, n_items=100, missing_rate=rate, **LOGIT)
    weights = np.random.default_rng(0).lognormal(0, 1, 3000) if flaw == "weights" else None
    table = group_tests(truth.responses, truth.persons["latent_class"], weights=weights, **LOGIT)
    # Its sd is about 0.13. Weights that passed for counts would make it 2.7.
    assert 0.3 < table["mh_chi2"].mean() < 1.6


def staircase(n_steps):
    """A right answer leads to a harder item. The focal group is less able; item 40 is unfair."""
    random, rows, answers = np.random.default_rng(0), np.arange(8000), np.full((8000, 80), np.nan)
    focal, difficulty = rows % 2, np.linspace(-2.5, 2.5, 80)
    ability, aim = random.normal(0.5 - focal), np.zeros(8000)
    for turn in range(16):
        distance = abs(difficulty - random.normal(aim, 0.3)[:, None])
        item = np.where(np.isnan(answers), distance, np.inf).argmin(axis=1)
        chance = expit(ability - difficulty[item] - focal * (item == 40))
        answers[rows, item] = random.binomial(n_steps, chance)
        aim += (answers[rows, item] / n_steps - chance.mean()) * 4 / (turn + 3)
    return answers, focal


@pytest.mark.parametrize(("n_steps", "item_type"), [(1, "binary"), (2, "graded")])
@pytest.mark.parametrize("purify", [False, True])
def test_an_adaptive_test_is_matched_on_ability(n_steps, item_type, purify):
    table = group_tests(*staircase(n_steps), purify=purify, item_type=item_type)
    assert table["mh_chi2"].drop(40).mean() < 1.7  # its sd is about 0.16
    assert table["p_adjusted"][40] < 0.05
    assert table["anchor"][40] != purify
    if n_steps == 1:
        assert abs(np.log(table["odds_ratio"][40]) - 1) < 4 * table["ets_delta_se"][40] / 2.35


def test_purifying_matches_on_the_anchors_and_the_item_itself():
    truth = asymdif.simulate("B", 6000, shifts=[1.5] * 3 + [0] * 9, proportion=0.5, **LOGIT)
    answers, focal = truth.responses, truth.persons["latent_class"]
    table = group_tests(answers, focal, purify=True)
    assert table["anchor"].tolist() == [False] * 3 + [True] * 9
    assert table["ets_class"].tolist() == ["C"] * 3 + ["A"] * 9
    for rows, kept in (([1], [1, *range(3, 12)]), (range(3, 12), range(3, 12))):
        alone = group_tests(answers.iloc[:, kept], focal)
        assert_allclose(table["mh_chi2"][rows], alone["mh_chi2"][: len(rows)])
    plain = group_tests(answers, focal)
    assert plain["anchor"].all()
    assert plain["mh_chi2"][3:].mean() > 5 > table["mh_chi2"][3:].mean()


@pytest.mark.parametrize(
    ("flags_given_left_out", "left_out"),
    [
        ({(): (0,), (0,): (0, 1), (0, 1): (0, 1)}, (0, 1)),
        ({(): (0,), (0,): (1,), (1,): (2,), (2,): (1,), (1, 2): ()}, (1, 2)),
        ({(): (0, 1, 2, 3, 4, 5), (3, 4, 5): (0, 1, 2, 3, 4, 5)}, (3, 4, 5)),
    ],
    ids=["stable", "a cycle", "most items stay"],
)
def test_purifying_ends(flags_given_left_out, left_out):
    def matched_on(anchors):
        flagged = np.isin(range(7), flags_given_left_out[tuple(np.flatnonzero(~anchors))])
        return np.c_[flagged * np.arange(20, 27), np.ones((7, 5))]

    found, anchors = purified(matched_on, np.ones(7, bool), np.ones(7, bool))
    assert tuple(np.flatnonzero(~anchors)) == left_out
    assert_allclose(found, matched_on(anchors))


def test_the_ets_rules():
    delta, error = np.array([[0.9, -1.2, 1.6, -1.6, np.inf], [0.1, 0.1, 0.4, 0.3, np.nan]])
    assert ets_grade(delta, error).tolist() == [0, 1, 1, 2, 2]


def test_each_group_meets_the_reference_alone():
    case = example("binary")
    labels = pd.Series(np.where(case.focal, np.resize(["x", "y"], N), "home"))
    table = case.fit.group_tests(labels)
    assert set(table["reference"]) == {"home"}
    pair = case.fit.group_tests(labels.mask(labels == "x"), "home")
    own = table[1::2].reset_index(drop=True)
    pd.testing.assert_frame_equal(own.drop(columns="p_adjusted"), pair.drop(columns="p_adjusted"))
    assert table["p_adjusted"].min() == pytest.approx(16 * table["p_value"].min(), rel=1e-9, abs=0)
    assert_allclose(case.fit.group_tests(labels, "y")["ets_delta"][::2], -pair["ets_delta"])
    with pytest.raises(asymdif.InputError, match="'z', which is not among the labels"):
        case.fit.group_tests(labels, "z")
    with pytest.raises(asymdif.InputError, match="from 2 to 100 different labels"):
        case.fit.group_tests(["x"] * N, "x")


def test_the_report_shows_them_for_a_label_or_known_groups(tmp_path, monkeypatch):
    monkeypatch.setattr("asymdif._report.pages.figures", lambda *_: {})
    case, path = example("some known"), tmp_path / "report.html"

    def section(fit, **options):
        fit.report(path, **options)
        return path.read_text("utf-8").partition('id="group-tests"')[2].partition("</section>")[0]

    assert section(example("binary").fit) == ""
    known = section(case.fit.relabel(["b", "a"]))
    assert "compared with “b”" in known
    assert f">{case.fit.group_tests(case.options['groups'])['mh_chi2'][0]:.1f}<" in known
    assert known.count(">tested<") == len(DIF_ITEMS)
    labelled = section(example("graded").fit, labels=example("graded").focal, reference=1)
    assert "compared with “1”" in labelled
    assert "SMD" in labelled
    assert "SMD" not in known
