import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from asymdif._model.item_sets import Scales
from asymdif._responses.responses import Responses
from asymdif._responses.screening import Flaw, duplicates, sample, screen


def fair(n=2000, n_items=15, *, seed=0, slopes=1.3, difficulties=None, floor=0.0, effects=0.0):
    rng = np.random.default_rng(seed)
    difficulties = np.linspace(-1.5, 1.5, n_items) if difficulties is None else difficulties
    logits = slopes * (rng.normal(size=(n, 1)) + effects - difficulties)
    return (rng.random((n, n_items)) < floor + (1 - floor) / (1 + np.exp(-logits))).astype(np.int8)


def coin(n, chance=0.5):
    return (np.random.default_rng(99).random(n) < chance).astype(np.int8)


def in_booklets(answers, n_blocks):
    """Each respondent keeps two neighbouring blocks of items."""
    booklet = np.arange(len(answers))[:, None] % n_blocks
    block = np.arange(answers.shape[1]) % n_blocks
    return np.where((block - booklet) % n_blocks < 2, answers, -1)


def in_two_forms(answers):
    n, n_items = answers.shape
    return np.where((np.arange(n)[:, None] % 2 == 0) == (np.arange(n_items) < 8), answers, -1)


def flaws_of(answers, doubts=(), **amounts):
    names = tuple(f"q{j}" for j in range(answers.shape[1]))
    return screen(Responses(answers.astype(np.int8), names, **amounts), doubts)


def found(answers, doubts=(), **amounts):
    return [(flaw.check, flaw.item) for flaw in flaws_of(answers, doubts, **amounts)]


@pytest.mark.parametrize(("least", "place"), [(1, 4), (1, 7), (2, 4), (3, 7)])
def test_a_summary_of_adjacent_parts_is_set_aside_and_its_parts_are_not(least, place):
    answers = fair(difficulties=np.resize([-0.5, 0.5, 0.0, 1.0], 15))
    answers = np.insert(answers, place, answers[:, 4:7].sum(axis=1) >= least, axis=1)
    answers[::9, 5] = -1
    (flaw,) = flaws_of(answers)
    assert (flaw.check, flaw.item, flaw.set_aside) == ("duplicate", f"q{place}", True)
    assert f"at least {least} of them" in flaw.detail
    assert found(answers[:, ::-1]) == [("duplicate", f"q{15 - place}")]


@pytest.mark.parametrize("n", [60, 400, 5000])
def test_steep_items_in_order_of_difficulty_are_no_summaries(n):
    assert "duplicate" not in dict(found(fair(n, 30, slopes=4.0, seed=n)))


def with_every_item_flaw(n=2000):
    answers = fair(n)
    answers[:, 6] ^= 1
    return np.column_stack([answers, answers[:, 3], coin(n)])


EVERY_ITEM_FLAW = [("reversed", "q6"), ("duplicate", "q15"), ("unrelated", "q16")]
TESTLETS = np.random.default_rng(1).normal(size=(2000, 3)).repeat(5, axis=1)
FAIR_TESTS = {
    "small": lambda: fair(100, 5),
    "long": lambda: fair(150, 200),
    "steep and equally hard": lambda: fair(slopes=5, difficulties=np.zeros(15)),
    "very easy": lambda: fair(difficulties=np.r_[-5, -5, -4, -4, np.zeros(11)]),
    "one weak item": lambda: fair(40_000, slopes=np.r_[0.2, np.full(14, 1.3)]),
    "hard and guessed": lambda: fair(20_000, slopes=2, floor=0.25, effects=-1.8 * np.eye(15)[14]),
    "testlets": lambda: fair(slopes=2, effects=1.5 * TESTLETS),
    "a class with DIF": lambda: fair(effects=-1.5 * np.outer(coin(2000, 0.3), np.arange(15) < 6)),
    "booklets": lambda: in_booklets(fair(4000, 140), 14),
    "many blank sheets": lambda: (
        fair(difficulties=np.r_[-3.5, -3.5, np.zeros(13)]) * coin((2000, 1))
    ),
    "nothing but noise": lambda: coin((5000, 15)),
}


@pytest.mark.parametrize("name", FAIR_TESTS)
def test_fair_tests_have_no_flaws(name):
    assert found(FAIR_TESTS[name]()) == []


def test_each_flaw_is_named_once_and_set_aside():
    flaws = flaws_of(with_every_item_flaw())
    assert [(flaw.check, flaw.item) for flaw in flaws] == EVERY_ITEM_FLAW
    assert all(flaw.set_aside and repr(flaw.item) in flaw.detail for flaw in flaws)
    assert "turned round" in flaws[0].detail
    assert "copy of item 'q3'" in flaws[1].detail


def test_flaws_are_found_in_booklets():
    answers = in_booklets(fair(5000, 140), 14)
    answers[:, 70] = np.where(answers[:, 70] < 0, -1, 1 - answers[:, 70])
    answers = np.column_stack([answers, answers[:, 60], coin(5000)])
    assert found(answers) == [("reversed", "q70"), ("duplicate", "q140"), ("unrelated", "q141")]


def test_too_little_data_says_nothing_even_with_large_weights():
    answers = np.column_stack([fair(100), coin(100)])
    assert found(answers) == found(answers, weights=np.full(100, 1e4)) == []


def test_many_reversed_items_do_not_hide_each_other():
    answers = fair(n_items=11)
    answers[:, 1::2] ^= 1
    assert found(answers) == [("reversed", f"q{j}") for j in range(1, 11, 2)]


@pytest.mark.parametrize("opposite", [0, 1])
def test_near_copy(opposite):
    answers = fair()
    (flaw,) = flaws_of(np.column_stack([answers, answers[:, 7] ^ coin(2000, 0.03) ^ opposite]))
    assert (flaw.check, flaw.item) == ("duplicate", "q15")
    assert ("reversed copy" in flaw.detail) == bool(opposite)


def test_copy_in_a_wide_test(monkeypatch):
    monkeypatch.setattr(duplicates, "_MOST_PRODUCTS", 1)
    answers = fair(500, 300)
    assert found(np.column_stack([answers, answers[:, 100]])) == [("duplicate", "q300")]


def test_unlinked_forms():
    (flaw,) = flaws_of(in_two_forms(fair()))
    assert (flaw.check, flaw.item, flaw.set_aside) == ("unlinked", None, False)
    assert "('q0', " in flaw.detail
    assert "('q8', " in flaw.detail


def test_a_label_is_no_link():
    answers = np.column_stack([in_two_forms(fair()), coin(2000)])
    assert found(answers) == [("unrelated", "q15"), ("unlinked", None)]


def test_one_counted_respondent_is_a_link_even_outside_the_sample(monkeypatch):
    monkeypatch.setattr(sample, "_ANSWERS_PER_ITEM", 20)
    answers = in_two_forms(fair())
    answers[-1] = 1
    assert found(answers) == []
    assert found(answers, counts=np.r_[np.ones(1999), 0]) == [("unlinked", None)]


def test_sampling_ignores_row_order_and_how_counts_are_given(monkeypatch):
    monkeypatch.setattr(sample, "_ANSWERS_PER_ITEM", 1500)
    answers, counts = with_every_item_flaw(4000), 1 + coin(4000, 0.9)
    flaws = flaws_of(answers, counts=counts.astype(float))
    assert [(flaw.check, flaw.item) for flaw in flaws] == EVERY_ITEM_FLAW
    assert "sampled" in flaws[1].detail
    assert flaws_of(np.random.default_rng(0).permutation(answers.repeat(counts, axis=0))) == flaws


@settings(max_examples=60)
@given(
    arrays(np.int8, st.tuples(st.integers(1, 12), st.integers(1, 7)), elements=st.integers(-1, 1))
)
def test_any_small_table_is_screened_alike_in_either_order(answers):
    counts = 100.0 * np.arange(len(answers))
    assert flaws_of(answers, counts=counts) == flaws_of(answers[::-1], counts=counts[::-1])


def test_a_key_doubt_replaces_reversed_and_needs_its_item():
    doubts = [Flaw("key", item, "Check the key.", True) for item in ("q6", "gone")]
    assert found(with_every_item_flaw(), doubts) == [("key", "q6"), *EVERY_ITEM_FLAW[1:]]


def test_real_weak_item_is_kept_and_real_label_is_not(real_data):
    table = pd.read_csv(real_data / "fims.csv").drop(columns="country")
    table["sex"] = pd.factorize(table["sex"])[0]
    assert found(table.to_numpy()) == [("unrelated", f"q{table.columns.get_loc('sex')}")]


def test_an_item_is_judged_within_its_declared_scale():
    opposed = np.outer(np.random.default_rng(1).normal(size=2000), [2] * 10 + [-2] * 5)
    answers, names = fair(slopes=0.7, effects=opposed), tuple(f"q{j}" for j in range(15))
    scales = Scales.checked({"a": names[:10], "b": names[10:]}, names, names)
    assert found(answers)
    assert not screen(Responses(answers, names), (), scales)
    answers[:, 12] ^= 1
    (flaw,) = screen(Responses(answers, names), (), scales)
    assert (flaw.check, flaw.item) == ("reversed", "q12")
    assert "the rest of the scale 'b'" in flaw.detail
