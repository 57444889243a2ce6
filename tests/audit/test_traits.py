"""A class must beat a second trait. The answers here are drawn in plain NumPy."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from audit.examples import assert_same, audit, flagged, grounds, in_question
from cases import dumps, loads
from hypothesis import given, settings
from hypothesis import strategies as st

import asymdif
from asymdif._audit.dimensions import Shape

NAMES = np.array([f"q{j + 1}" for j in range(24)])
SOME, OTHERS = np.arange(24) % 4 == 1, np.arange(24) % 4 == 3
UNEQUAL = np.resize([0.7, 1.3, 1.0, 0.9, 1.2], 24)


def answers(seed, *parts, n=3000, **columns):
    """Each part is a function that draws a value per person, and its loadings."""
    random = np.random.default_rng(seed)
    ability = random.normal(size=(n, 1)) + sum(np.outer(draw(random, n), by) for draw, by in parts)
    z = np.resize([1.3, 1.8, 1.5], 24) * (ability - np.resize([-0.9, 0.2, -0.4, 0.7, -0.1], 24))
    return pd.DataFrame((random.logistic(size=z.shape) < z).astype(int), columns=NAMES).assign(
        **columns
    )


def normal(random, n):
    return random.normal(size=n)


def two_kinds(random, n):
    return (0.3 - (random.random(n) < 0.3)) / np.sqrt(0.21)


@cache
def class_beside_trait():
    return audit(answers(1, (two_kinds, 0.9 * SOME), (normal, OTHERS * UNEQUAL), n=4000))


def test_a_trait_with_unequal_loadings_is_seldom_accused():
    verdicts = [audit(answers(seed, (normal, SOME * UNEQUAL))).verdict for seed in range(10)]
    assert verdicts.count("dif") <= 2
    assert verdicts.count("no-dif") >= 6


def test_a_trait_that_clears_a_test_is_named_and_reported():
    result = audit(answers(0, (normal, 1.2 * SOME * UNEQUAL), n=6000))
    assert result.verdict == "no-dif"
    assert "share a further trait" in grounds(result)
    extra = result.loadings.query("trait == 'extra_1'").nlargest(6, "loading")
    assert set(extra["item"]) == set(NAMES[SOME])
    assert set(result.review["status"]) == {"clear"}


def test_a_class_is_told_from_the_trait_beside_it():
    result = class_beside_trait()
    assert (result.verdict, flagged(result)) == ("dif", NAMES[SOME].tolist())
    assert result.traits["trait"].unique().tolist() == ["ability", "extra_1"]
    assert_same(loads(dumps(result)), result, 1e-12)


def test_the_review_says_who_loses_how_much():
    result = class_beside_trait()
    review, share = result.review.set_index("item"), result.classes["proportion"][1]
    assert review.index.tolist() == NAMES.tolist()
    own = review.loc[flagged(result)]
    assert set(zip(own["status"], own["who"], strict=True)) == {
        ("flagged", f"a class of {share:.0%}")
    }
    np.testing.assert_allclose(own["points"], -result.dif["probability_difference"], atol=1e-6)
    assert review.query("status == 'clear'")["points"].isna().all()


def test_a_weak_class_is_in_question_until_the_owner_rules_a_trait_out():
    tables = (answers(seed, (two_kinds, 0.5 * SOME), n=1500) for seed in range(20))
    table, result = next(
        (table, found) for table in tables if (found := audit(table)).verdict == "inconclusive"
    )
    assert "a second trait on those items explains them about as well" in grounds(result)
    assert len(set(in_question(result)) & set(NAMES[SOME])) >= 5
    assert (result.review.query("status == 'in question'")["points"] > 0).all()
    assert result.dif.empty
    stated = audit(table, extra_traits=0)
    assert (stated.verdict, stated.traits["trait"].nunique()) == ("dif", 1)
    assert set(flagged(stated)) <= set(in_question(result))


def test_a_stated_trait_is_kept_and_repeated_in_the_report(tmp_path):
    result = loads(dumps(audit(answers(0, n=1500), extra_traits=1)))
    assert result.traits["trait"].unique().tolist() == ["ability", "extra_1"]
    result.report(tmp_path / "report.html")
    assert "extra_traits=1" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("step", [1, -1])
def test_the_last_items_are_named_as_speed(step):
    table = answers(0, (normal, np.maximum(np.arange(24) - 16, 0) / 4), n=4000)
    words = grounds(audit(table.iloc[:, ::step]))
    assert ("the last items of the test, so it may be speed" in words) == (step == 1)


def test_reverse_worded_items_are_named():
    table = answers(0, (normal, 1.0 * SOME))
    table[NAMES[SOME]] = 1 - table[NAMES[SOME]]
    assert "the reverse-worded items" in grounds(audit(table, reverse=NAMES[SOME].tolist()))


FEMALE = np.arange(3000) % 2
SCALES = {"some": NAMES[SOME].tolist(), "rest": NAMES[~SOME].tolist()}


def by_gender(*parts):
    return answers(0, *parts, gender=np.array(["M", "F"])[FEMALE])


def lower_on_a_trait(random, n):
    return random.normal(size=n) - 0.7 * FEMALE


def lower(random, n):
    return -0.7 * FEMALE


def test_groups_that_differ_on_items_that_share_nothing_else_have_dif():
    result = audit(by_gender((lower, SOME), (normal, OTHERS * UNEQUAL)), groups="gender")
    assert (result.verdict, flagged(result)) == ("dif", NAMES[SOME].tolist())
    assert set(result.review["who"].dropna()) == {"gender 'F'"}


def test_groups_that_differ_on_a_found_trait_leave_its_items_in_question():
    result = audit(by_gender((lower_on_a_trait, SOME * UNEQUAL)), groups="gender")
    assert (result.verdict, in_question(result)) == ("inconclusive", NAMES[SOME].tolist())
    assert "declare scales" in grounds(result)
    means = result.traits.query("trait == 'extra_1'")["mean"]
    assert abs(means.iloc[1]) == pytest.approx(0.7, abs=0.2)
    swapped = loads(dumps(result.relabel([1, 0])))
    assert swapped.traits["mean"].iloc[3] == pytest.approx(-means.iloc[1])
    np.testing.assert_allclose(
        swapped.classes["expected_score"], result.classes["expected_score"][::-1], atol=1e-6
    )


def test_a_difference_on_a_declared_scale_is_impact():
    table = by_gender((lower_on_a_trait, 1.0 * SOME))
    assert audit(table, groups="gender", scales=SCALES).verdict == "no-dif"


def test_an_item_that_departs_from_its_scale_has_dif():
    table = by_gender((lower_on_a_trait, 1.0 * SOME), (lower, NAMES == "q6"))
    assert flagged(audit(table, groups="gender", scales=SCALES)) == ["q6"]


def test_a_difference_on_a_declared_testlet_is_dif():
    table = by_gender((lower_on_a_trait, 1.0 * SOME))
    result = audit(table, groups="gender", testlets={"passage": SCALES["some"]})
    assert (result.verdict, flagged(result)) == ("dif", SCALES["some"])


def shape_of(trait, random, reliability=0.5):
    """From one normal measurement of each person, whose scores are Hermite polynomials."""
    x = np.sqrt(reliability) * trait + np.sqrt(1 - reliability) * random.normal(size=len(trait))
    parts = np.column_stack(
        [reliability**1.5 * (x**3 - 3 * x), reliability**2 * (x**4 - 6 * x**2 + 3)]
    )
    return Shape.of(parts.sum(axis=0), parts)


def test_the_chances_are_about_uniform_under_the_trait():
    random = np.random.default_rng(0)
    chances = np.array([shape_of(normal(random, 2000), random).chance_if_trait for _ in range(300)])
    assert (chances < 0.1).mean() == pytest.approx(0.1, abs=0.05)
    assert (chances < 0.5).mean() == pytest.approx(0.5, abs=0.1)


@settings(max_examples=8)
@given(share=st.floats(0.15, 0.85), seed=st.integers(0, 10**6))
def test_two_kinds_of_people_give_away_their_shares(share, seed):
    random = np.random.default_rng(seed)
    kinds = ((random.random(20_000) < share) - share) / np.sqrt(share * (1 - share))
    shape = shape_of(kinds, random)
    assert shape.chance_if_trait < 0.01
    assert shape.share == pytest.approx(share, abs=0.12)


def test_an_audit_of_format_2_has_a_review_of_what_it_held():
    saved = asymdif.load(__file__.replace("test_traits.py", "version_2.json"))
    status = saved.review.set_index("item")["status"]
    assert status[status == "flagged"].index.tolist() == flagged(saved)
    assert status["copy"] == "untested"
