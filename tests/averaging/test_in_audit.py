"""An audit with `fdr` averages the model that stands, and flags no more than it would without."""

from functools import cache

import numpy as np
import pytest
from audit.examples import BIASED, audit, caught, drawn, fair, flagged, grounds
from cases import dumps, loads
from pandas.testing import assert_frame_equal

from asymdif import InputError
from asymdif._averaging import run
from asymdif._report.methods import methods


@cache
def averaged():
    return audit(drawn().responses, fdr=0.1)


def with_probabilities(monkeypatch, change):
    sampled = run._sampled

    def changed(*arguments):
        draws, probability, error = sampled(*arguments)
        return draws, change(probability), error

    monkeypatch.setattr(run, "_sampled", changed)
    return audit(drawn().responses, fdr=0.1)


def test_the_verdict_stays_and_the_intervals_are_the_posteriors():
    result = averaged()
    assert (result.verdict, flagged(result)) == ("dif", BIASED)
    assert_frame_equal(result.baselines, caught().baselines)
    assert ((result.dif["shift_lower"] < 2.3) & (result.dif["shift_upper"] > 1.7)).all()
    assert "averaged over all sets of DIF items" in result.summary()
    assert "false discovery rate of 0.1" in methods(result._fitted)


def test_only_intervals_that_were_not_averaged_are_called_too_short():
    assert "too short" in " ".join(caught().summary().split())
    assert "too short" not in " ".join(averaged().summary().split())


def test_it_is_saved_whole():
    again = loads(dumps(averaged()))
    assert again.summary() == averaged().summary()
    assert_frame_equal(again.dif, averaged().dif)


def test_a_fair_test_is_cleared_as_without_it():
    result = audit(drawn([]).responses, fdr=0.1)
    assert (result.verdict, result.bic) == ("no-dif", fair().bic)
    assert loads(dumps(result)).verdict == "no-dif"


def test_only_items_that_faced_the_rivals_are_flagged(monkeypatch):
    chances = np.where(np.arange(14) == 1, 0.7, 1.0)
    result = with_probabilities(monkeypatch, lambda _: chances)
    assert flagged(result) == BIASED[1:]
    assert "3 of the 14 items" in grounds(result)
    assert "may add item_2" in grounds(result)


def test_with_no_item_sure_enough_it_is_inconclusive(monkeypatch):
    result = with_probabilities(monkeypatch, lambda probability: 0.7 * probability)
    assert (result.verdict, len(result.dif)) == ("inconclusive", 0)
    assert "In question: item_2, item_5" in grounds(result)


def test_the_rate_is_checked():
    with pytest.raises(InputError, match="fdr"):
        audit(drawn().responses, fdr=5)
