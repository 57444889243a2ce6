from functools import cache

import numpy as np
import pandas as pd
import pytest
from audit.examples import assert_same, audit, flagged, grounds, in_question
from cases import dumps, loads
from ordered.examples import drawn, groups_of

import asymdif

STEPS = np.linspace(-0.5, 0.5, 7)[:, None] + [-1.8, -0.6, 0.6, 1.8]


@cache
def two_styles(kind):
    """The last 300 of 1,000 people favour the extremes."""
    stated = {"proportion": 0, "item_type": kind, "slopes": [1.6] * 7}
    parts = [
        asymdif.simulate("ratings", size, thresholds=STEPS * width, seed=size, **stated).responses
        for size, width in ((700, 1.0), (300, 0.3))
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("kind", ["graded", "partial-credit"])
def test_a_response_style_is_named_and_is_not_dif(kind):
    y = two_styles(kind)
    result = audit(y, item_type=kind)
    assert (result.verdict, result.n_classes) == ("no-dif", 2)
    assert "response style, which is not item bias" in " ".join(result.summary().split()[:40])
    words = grounds(result).split("favours the extremes most: ")[1]
    observed = 100 * y[700:].isin([0, 4]).mean(axis=None)
    assert float(words.split("%")[0]) == pytest.approx(observed, abs=7)
    assert "ability alone" not in grounds(result)
    swapped = result.relabel([1, 0])
    assert_same(loads(dumps(swapped)), swapped)


def test_styles_do_not_hide_a_class_that_cuts_across_them():
    truth = asymdif.simulate("styles", 2500, n_items=12, shifts=[[2, 0, 0] * 4], seed=2)
    result = audit(truth.responses, item_type="graded")
    assert set(flagged(result) + in_question(result)) >= set(truth.dif["item"])
    assert set(flagged(result)) <= set(truth.dif["item"])


def test_known_groups_are_tested_in_their_slopes():
    result = audit(drawn().responses, groups=groups_of(drawn()), item_type="graded")
    assert flagged(result) == ["item_3", "item_4"]
    assert "harder: item_3; less closely tied to ability: item_4" in grounds(result)
    assert f"about {-result.dif['score_difference'].sum():.2f}" in " ".join(str(result).split())


def test_a_significant_slope_ratio_can_be_too_small_to_matter():
    stated = {"difficulties": [0] * 6, "slopes": [1.2] * 6, "n_dif": 0, "n_categories": 3}
    truth = asymdif.simulate("ratings", 60_000, slope_ratios=[[0.8, 1, 1, 1, 1, 1]], **stated)
    result = audit(truth.responses, groups=truth.persons["latent_class"], item_type="graded")
    assert result.verdict == "no-dif"
    assert "too small to matter" in grounds(result)
