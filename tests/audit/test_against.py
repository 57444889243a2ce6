"""Audits against observed variables. A stray flag has a chance of 5% beside true ones, so most
tests ask that the true pairs be found, and that nothing else be sure."""

import numpy as np
import pandas as pd
import pytest
from audit.observed import VARIABLES, answers, pairs, people, row_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

import asymdif
from asymdif._cli import main

TRUE = {("q2", "gender"), ("q5", "language"), ("q8", "age"), ("q11", "age"), ("q14", "age")}


def audit(table, against=VARIABLES, **options):
    return asymdif.audit(table, options.pop("n_classes", 1), against=against, n_jobs=1, **options)


def sure(result):
    table = result.variable_tests.query("flagged and p_value < 1e-5")
    return set(zip(table["item"], table["variable"], strict=True))


def biased_table(seed=0, n=4000):
    random = np.random.default_rng(seed)
    table, ability = people(random, n)
    years = (table["age"] - 43.5) / 15
    shifts = {
        2: 1.0 * (table["gender"] == "F"),
        5: -1.1 * (table["language"] == "other"),
        8: 0.55 * years,
        11: 1.2 * (table["age"] > 55),
        14: 1.1 * (years.abs() - 0.87),
    }
    return answers(random, ability, shifts).join(table)


@pytest.fixture(scope="module")
def table():
    return biased_table()


@pytest.fixture(scope="module")
def result(table):
    return audit(table)


def test_each_item_is_laid_to_its_own_variable(result):
    assert result.verdict == "dif"
    assert sure(result) == TRUE
    assert len(result.variable_tests) == 16 * 3
    assert result.dif.empty


def test_forms_and_sides_are_named(result):
    found = {pair: tuple(row_of(result, *pair)[["form", "level"]]) for pair in TRUE}
    assert found["q2", "gender"] == ("level", "F")
    assert found["q5", "language"] == ("level", "home")
    assert found["q8", "age"] == ("line", "higher")
    assert found["q11", "age"][0] == "step"
    assert 53 <= int(found["q11", "age"][1].split()[0]) <= 59
    assert found["q14", "age"] == ("bend", "at the ends")


def test_review_and_summary_say_who_and_what_it_costs(result):
    review = result.review.set_index("item")
    assert review.loc["q2", ["status", "who"]].tolist() == ["flagged", "gender 'F'"]
    assert review.loc["q2", "points"] == row_of(result, "q2", "gender")["points"]
    assert "q2 is harder for gender 'F'" in " ".join(result.summary().split())
    assert "Items by variables" in result.summary()


@pytest.mark.parametrize(
    ("share", "shift", "item"), [(0.5, 0.8, 2), (0.08, 1.3, 1), (0.08, -1.3, 4)]
)
def test_effects_in_logits_and_points_match_the_truth(share, shift, item):
    """Also in a small group on an easy or a hard item, where one scoring step overshoots."""
    random = np.random.default_rng(1)
    focal = random.random(40_000) < share
    ability = random.normal(size=len(focal)) - 0.5 * focal
    table = answers(random, ability, {item: shift * focal}).assign(focal=focal)
    row = row_of(audit(table, "focal"), f"q{item}", "focal")
    slope, place = {1: (1.0, -0.9), 2: (1.3, 0.4), 4: (1.0, 0.9)}[item]
    z = slope * (ability[focal] - place)
    assert row["level"] == str(shift > 0)
    assert row["effect"] == pytest.approx(abs(shift), abs=0.05 + 3 * row["effect_se"])
    assert row["points"] == pytest.approx(abs((expit(z) - expit(z - shift)).mean()), abs=0.03)


def test_p_values_are_even_under_impact_and_adjusted_over_all():
    p_values = []
    for seed in range(6):
        random = np.random.default_rng(seed)
        table, ability = people(random, 2000)
        found = audit(answers(random, ability).join(table)).variable_tests
        assert found["p_adjusted"].tolist() == pytest.approx(
            stats.false_discovery_control(found["p_value"])
        )
        p_values += found["p_value"].tolist()
    assert 0.015 < np.mean(np.less(p_values, 0.05)) < 0.1
    assert 0.38 < np.mean(np.less(p_values, 0.5)) < 0.6


def test_large_impact_and_a_small_effect_are_no_dif():
    random = np.random.default_rng(2)
    focal = random.random(60_000) < 0.4
    ability = np.where(
        focal, 1.5 + 1.4 * random.normal(size=len(focal)), random.normal(size=len(focal))
    )
    result = audit(answers(random, ability, {3: 0.25 * focal}).assign(focal=focal), "focal")
    assert result.verdict == "no-dif"
    assert row_of(result, "q3", "focal")["p_adjusted"] < 1e-6
    assert "too small to matter" in " ".join(result.summary().split())


def test_a_slope_alone_is_found():
    random = np.random.default_rng(3)
    table, ability = people(random, 5000)
    flatter = {2: 0.9 * (ability - 0.4) * (table["gender"] == "F")}
    result = audit(answers(random, ability, flatter).join(table))
    assert sure(result) == {("q2", "gender")}
    assert row_of(result, "q2", "gender")[["form", "level"]].tolist() == ["slope", "F"]


def test_a_large_effect_in_a_short_test_leaks_into_no_other_item():
    random = np.random.default_rng(15)
    table, ability = people(random, 6000)
    table = answers(random, ability, {2: 2.5 * (table["gender"] == "F")}, n_items=7).join(table)
    result = audit(table)
    assert sure(result) == {("q2", "gender")}
    assert row_of(result, "q2", "gender")["effect"] == pytest.approx(2.5, abs=0.4)


def test_one_odd_level_among_sixty_and_those_too_small():
    random = np.random.default_rng(4)
    school = np.repeat(np.arange(60), [5] * 4 + [100] * 55 + [200])
    ability = random.normal(size=len(school)) + random.normal(0, 0.5, 60)[school]
    table = answers(random, ability, {5: 1.6 * (school == 59)})
    result = audit(table.assign(school=[f"s{each}" for each in school]), "school")
    assert sure(result) == {("q5", "school")}
    assert row_of(result, "q5", "school")["level"] == "s59"
    assert "too small to test, with under 20 people each: 's0', 's1', 's2' and 's3'" in " ".join(
        result.summary().split()
    )


def test_one_odd_level_is_found_among_sixty_codes_too():
    random = np.random.default_rng(4)
    school = np.repeat(np.arange(101, 161), 120)
    table = answers(random, random.normal(size=len(school)), {5: 1.8 * (school == 133)})
    result = audit(table.assign(school=school), "school")
    assert sure(result) == {("q5", "school")}
    assert row_of(result, "q5", "school")[["form", "level"]].tolist() == ["value", "133"]
    assert "school 133" in str(result)


def test_an_intersection_is_tested_beyond_its_parts():
    random = np.random.default_rng(5)
    table, ability = people(random, 8000)
    female, other = table["gender"] == "F", table["language"] == "other"
    table = answers(random, ability, {2: 1.0 * female, 5: 1.6 * (female & other)}).join(table)
    result = audit(table, [*VARIABLES, "gender:language"])
    assert {("q2", "gender"), ("q5", "gender:language")} <= sure(result)
    assert ("q2", "gender:language") not in sure(result)
    assert row_of(result, "q5", "gender:language")["level"] == "F:other"
    alone = audit(table.drop(columns="age"), "gender:language")
    assert len(alone.review) == 16
    assert {item for item, _ in sure(alone)} == {"q2", "q5"}


def test_twin_variables_cannot_hide_an_effect():
    random = np.random.default_rng(6)
    income = random.normal(size=2500)
    table = answers(random, random.normal(size=2500), {3: 0.5 * income})
    table = table.assign(income=income, wealth=income + random.normal(0, 0.15, 2500))
    result = audit(table, ["income", "wealth"])
    assert result.review.set_index("item").loc["q3", "status"] in ("flagged", "in question")


def test_blanks_drop_no_row(table):
    gaps = table.assign(
        age=table["age"].mask(table.index % 2 == 0),
        language=table["language"].mask(table.index % 3 == 0),
    )
    result = audit(gaps)
    assert result.n_respondents == len(table)
    whole = row_of(audit(table), "q2", "gender")["effect_se"]
    assert row_of(result, "q2", "gender")["effect_se"] == pytest.approx(whole, rel=0.1)
    assert "age (2,000)" in " ".join(result.summary().split())


def test_ordered_labels_keep_their_order(table):
    bands = pd.cut(table["age"], [0, 30, 42, 55, 99], labels=["young", "adult", "mature", "old"])
    row = row_of(audit(table.assign(age=bands)), "q11", "age")
    assert row["flagged"]
    assert row["level"] in ("old or more", "old")


def two_scales(seed, shifts=None):
    """The genders differ on the first of two interleaved traits."""
    random = np.random.default_rng(seed)
    female, scale = random.random(2500) < 0.5, np.arange(16) % 2
    traits = 0.6 * random.normal(size=(2500, 1)) + 0.8 * random.normal(size=(2500, 2))
    traits[:, 0] += 0.6 * female
    shifts = {number: size * female for number, size in (shifts or {}).items()}
    table = answers(random, traits[:, scale], shifts, steps=(-1.0, 1.0))
    scales = {name: table.columns[scale == s].tolist() for s, name in enumerate("ab")}
    return table.assign(female=female), scales


def test_a_declared_scale_is_impact_and_a_found_one_is_in_question():
    table, scales = two_scales(7, {4: 1.0})
    declared = audit(table, "female", item_type="graded", scales=scales)
    assert sure(declared) == {("q4", "female")}
    undeclared = audit(two_scales(7)[0], "female", item_type="graded")
    assert undeclared.verdict == "inconclusive"
    assert "go together within each group" in " ".join(undeclared.summary().split())


def test_a_biased_passage_is_dif_once_it_is_declared():
    random = np.random.default_rng(8)
    female, in_passage = random.random(4000) < 0.5, np.arange(16) < 4
    passage = random.normal(0, 1.0, 4000) - 0.9 * female
    table = answers(random, random.normal(size=(4000, 1)) + np.outer(passage, in_passage))
    table, items = table.assign(female=female), ["q1", "q2", "q3", "q4"]
    assert audit(table, "female").verdict == "inconclusive"
    for options in ({"testlets": {"sea": items}}, {"extra_traits": 0}):
        assert {item for item, _ in pairs(audit(table, "female", **options))} == set(items)


def test_most_items_can_differ_only_against_named_anchors():
    random = np.random.default_rng(9)
    female = random.random(5000) < 0.5
    shifts = dict.fromkeys(range(5, 17), female * 1.0)
    table = answers(random, random.normal(size=5000), shifts, slopes=1.3).assign(female=female)
    result = audit(table, "female", anchors=["q1", "q2", "q3", "q4"])
    assert {item for item, _ in pairs(result)} == {f"q{number}" for number in shifts}
    assert result.variable_tests["p_value"][:4].isna().all()


def test_booklets_that_depend_on_a_variable(table):
    """The young never see the last items, which then cannot be compared by their label."""
    young, unseen = table["age"] < 40, ["q15", "q16"]
    booklets = table.assign(young=young).drop(columns=["age", "q8", "q11", "q14"])
    booklets[unseen] = booklets[unseen].mask(young, axis=0)
    booklets.loc[table.index % 2 == 0, ["q1", "q3"]] = np.nan
    result = audit(booklets, ["gender", "language", "young"])
    assert sure(result) == {("q2", "gender"), ("q5", "language")}
    assert pairs(result, "untested") == {(item, "young") for item in unseen}


def test_an_adaptive_test():
    random, n, n_items = np.random.default_rng(10), 6000, 40
    focal, place = random.random(n) < 0.4, np.linspace(-2, 2, n_items)
    ability, guess = random.normal(size=n) - 0.8 * focal, np.zeros(n)
    table = np.full((n, n_items), np.nan)
    for turn in range(14):
        distance = np.abs(place - guess[:, None]) + random.random((n, n_items)) / 3
        item = np.where(np.isnan(table), distance, np.inf).argmin(axis=1)
        right = random.random(n) < expit(1.4 * (ability - place[item]) - 1.2 * focal * (item == 17))
        table[np.arange(n), item] = right
        guess += (right - expit(1.4 * (guess - place[item]))) * 1.4 / (1 + 0.45 * (turn + 1))
    result = audit(pd.DataFrame(table).assign(focal=focal), "focal")
    assert sure(result) == {(17, "focal")}


def test_clusters_widen_the_errors_of_a_variable_that_they_share():
    random = np.random.default_rng(11)
    school = np.repeat(np.arange(80), 40)
    taught = {j + 1: random.normal(0, 0.6, 80)[school] for j in range(16)}
    table = answers(random, random.normal(size=len(school)), taught)
    table = table.assign(school=school, private=school % 2, female=random.random(len(school)) < 0.5)
    naive = audit(table.drop(columns="school"), ["private", "female"])
    result = audit(table, ["private", "female"], clusters="school")
    ratio = (result.variable_tests["effect_se"] / naive.variable_tests["effect_se"]).to_numpy()
    assert 1.5 < np.median(ratio[0::2]) < 2.3
    assert np.median(ratio[1::2]) < 1.15
    assert not sure(result)


def test_counts_are_repeated_rows_and_weights_are_not(table):
    times = np.resize([1, 1, 4], 1500)
    some = table.head(1500)
    repeated = audit(some.loc[some.index.repeat(times)]).variable_tests
    counted = audit(some, counts=times).variable_tests
    pd.testing.assert_frame_equal(counted, repeated, rtol=1e-4)
    weighted = audit(some, weights=times).variable_tests.query("variable == 'gender'")
    ratio = weighted["effect_se"] / counted["effect_se"][weighted.index]
    assert ratio.median() == pytest.approx(np.sqrt((times**2).sum() / times.sum()), rel=0.1)


def test_known_groups_beside_variables(table):
    result = audit(table, ["language", "age"], groups="gender", n_classes=2)
    assert sure(result) == TRUE - {("q2", "gender")}
    assert result.review.set_index("item").loc["q2", "status"] == "flagged"


def test_an_item_that_gross_dif_got_set_aside_is_flagged():
    random = np.random.default_rng(12)
    focal = random.random(3000) < 0.5
    table = answers(random, random.normal(size=3000) - 1.5 * focal, {1: -5.0 * (focal - 0.5)})
    assert "q1" in asymdif.fit(table, 1).screening["item"].tolist()
    assert ("q1", "focal") in pairs(audit(table.assign(focal=focal), "focal"))


def test_a_hidden_class_beyond_the_variables_and_what_it_goes_with():
    random = np.random.default_rng(13)
    table, ability = people(random, 6000)
    hidden = random.random(6000) < np.where(table["language"] == "other", 0.36, 0.22)
    shifts = dict.fromkeys([1, 4, 7, 10, 13, 16], 2.2 * hidden) | {
        2: 1.0 * (table["gender"] == "F")
    }
    result = audit(answers(random, ability, shifts, 22).join(table), n_classes=(1, 2))
    assert set(result.dif["item"]) == {"q1", "q4", "q7", "q10", "q13", "q16"}
    assert ("q2", "gender") in pairs(result)
    assert "The class goes with language (other)" in " ".join(result.summary().split())


def test_a_class_in_question_adds_nothing_to_an_item_that_a_variable_flags():
    """Few respondents leave the class in question, and q1 has a shift in it as well."""
    for seed in range(12):
        random = np.random.default_rng(seed)
        table, ability = people(random, 2000)
        shifts = dict.fromkeys([1, 4, 7, 10, 13], 1.5 * (random.random(2000) < 0.35))
        shifts[1] = shifts[1] + 1.0 * (table["language"] == "other")
        result = audit(answers(random, ability, shifts, 20).join(table), n_classes=(1, 2))
        status = result.review.set_index("item")["status"]
        if result.n_classes == 2 and (status["q1"], status["q4"]) == ("flagged", "in question"):
            assert result.dif.empty
            return
    pytest.fail("no draw left the class in question")


def test_the_dif_of_a_variable_makes_no_hidden_class():
    random = np.random.default_rng(14)
    table, ability = people(random, 3000)
    shifts = dict.fromkeys([1, 4, 7, 10, 13, 16], 2.0 * (table["gender"] == "F"))
    table = answers(random, ability, shifts, 22).join(table)
    result = audit(table, n_classes=(1, 2))
    assert sure(result) == {(f"q{number}", "gender") for number in shifts}
    assert result.dif.empty


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(0, 2**16), st.floats(0.01, 1000), st.floats(-1e4, 1e4))
def test_order_units_and_threads_change_nothing(table, result, seed, unit, origin):
    other = table.sample(frac=1, random_state=seed).iloc[:, ::-1]
    other = other.assign(age=origin + unit * other["age"])
    again = asymdif.audit(other, 1, against=VARIABLES[::-1], n_jobs=2).variable_tests
    both = result.variable_tests.merge(again, on=["item", "variable"])
    assert np.log(both["p_value_x"]).tolist() == pytest.approx(np.log(both["p_value_y"]), abs=1e-3)
    assert both["flagged_x"].equals(both["flagged_y"])


def test_it_is_saved_and_plotted(result, tmp_path):
    result.save(tmp_path / "fit.json")
    loaded = asymdif.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.variable_tests, result.variable_tests)
    assert loaded.summary() == result.summary()
    from matplotlib.figure import Figure

    ax = asymdif.plot.variable_effects(loaded, "q11", ax=Figure().add_subplot())
    heights = ax.containers[0].lines[0].get_ydata()
    assert ax.get_xlabel() == "age"
    assert np.mean(heights[-2:]) - np.mean(heights[:6]) == pytest.approx(1.2, abs=0.35)
    with pytest.raises(asymdif.InputError, match="not among the variables"):
        asymdif.plot.variable_effects(loaded, variable="height", ax=ax)


def test_the_command_takes_an_intersection_for_no_range(table, result, tmp_path):
    columns = ["gender", *table.columns[:16], "language", "age"]
    table[columns].to_csv(tmp_path / "exam.csv", index=False)
    against = ["--against", "Age", "gender:language", "--n-classes", "1"]
    assert main(["audit", str(tmp_path / "exam.csv"), *against, "--out", str(tmp_path / "o")]) == 0
    written = pd.read_csv(tmp_path / "o" / "variable_tests.csv")
    assert written["variable"].unique().tolist() == ["age", "gender:language"]
    assert set(written.query("flagged")["item"]) >= {item for item, _ in TRUE}
    assert "against=" in (tmp_path / "o" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([f"id{n}" for n in range(4000)], "not an ID column"),
        ([np.inf, *range(3999)], "not a finite value in 1 row"),
        (["old", *range(3999)], "'old' among numbers"),
        (["\u22121", "0", "1", "(2)"] * 1000, "'.1', '.2.' among numbers"),
        (np.arange(4000) * 1j, "complex"),
    ],
)
def test_unusable_variables_are_refused(table, column, message):
    with pytest.raises(asymdif.InputError, match=message):
        audit(table.assign(age=column))


def test_unknown_names_and_items_are_refused(table):
    with pytest.raises(asymdif.InputError, match="against names 'tongue'"):
        audit(table, ["age", "gender:tongue"])
    with pytest.raises(asymdif.InputError, match="both in items and as"):
        audit(table, ["q1"], items=["q1", "q2", "q3", "q4"])


@pytest.mark.parametrize("value", ["all alike", np.nan, 3.0])
def test_a_variable_that_does_not_vary_clears_nothing(table, value):
    result = audit(table.iloc[:, :16].assign(flat=value), "flat")
    assert result.verdict == "inconclusive"
    assert "flat could not be tested" in " ".join(result.summary().split())
    assert result.variable_tests["p_value"].isna().all()
