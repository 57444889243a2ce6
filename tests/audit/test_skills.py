"""Tests with several scattered skills, each of which can pass for a class."""

import pytest
from audit.examples import audit, drawn, flagged, grounds

SKILLS = {f"skill {first}": [f"item_{j}" for j in range(first, 17, 4)] for first in range(1, 5)}
ONE_OF_EACH = ["item_1", "item_6", "item_11", "item_16"]


def answers(biased, seed):
    return drawn(biased, n_items=16, testlets=SKILLS, testlet_sd=0.7, seed=seed).responses


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(22, id="it also shifts items of another skill"),
        pytest.param(25, id="it stands before the others are found"),
        pytest.param(14, id="it beats chance but not the skill's BIC"),
        pytest.param(10, id="it prefers other shapes than the skill"),
    ],
)
def test_one_more_skill_is_no_class(seed):
    result = audit(answers([], seed))
    assert (result.verdict, len(result.dif)) == ("inconclusive", 0)
    assert "a second skill on those items" in grounds(result)


def test_a_class_that_cuts_across_the_skills_is_caught():
    result = audit(answers(ONE_OF_EACH, seed=2))
    assert result.verdict == "dif"
    assert set(flagged(result)) >= set(ONE_OF_EACH)
