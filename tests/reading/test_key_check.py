import json

import numpy as np
import pandas as pd
import pytest

from asymdif._reading import key_check, read_responses
from asymdif._responses.screening import key_doubts

KEY = "ABCDABCDABCD"
MISKEYED = "ABCDABADABCD"


@pytest.fixture(scope="module")
def raw():
    """Choices in mixed case with gaps. On the hard last items, most fall for one wrong choice."""
    rng = np.random.default_rng(0)
    shape = (800, len(KEY))
    right = rng.logistic(size=shape) < 1.4 * (rng.normal(size=(800, 1)) - np.linspace(-2, 3, 12))
    offset = np.where(right, 0, rng.choice(4, shape, p=[0.1, 0.7, 0.1, 0.1]))
    chosen = (np.arange(12) + offset) % 4 + 4 * rng.integers(2, size=shape)
    table = pd.DataFrame(np.array(list("ABCDabcd"))[chosen]).add_prefix("q")
    return table.mask(rng.random(shape) < 0.05).to_csv(index=False)


def doubted(table):
    return [flaw.item for flaw in key_doubts(table)]


def test_a_right_key_leaves_no_trace(read, raw):
    assert read(raw, key=KEY).attrs == read(raw).attrs == {}


def test_a_wrong_key_is_doubted(read, raw):
    table = read(raw, key=MISKEYED)
    (flaw,) = key_doubts(table)
    assert (flaw.check, flaw.item, flaw.set_aside) == ("key", "q6", True)
    assert "prefer choice C" in flaw.detail
    assert "the keyed A" in flaw.detail
    assert json.loads(json.dumps(table.attrs)) == table.attrs


def test_a_sample_of_rows_is_enough(read, raw, monkeypatch):
    monkeypatch.setattr(key_check, "_MOST_ROWS", 400)
    assert doubted(read(raw, key=MISKEYED)) == ["q6"]


def test_a_key_that_nobody_chose(read, raw):
    assert doubted(read(raw, key="ABCDABEDABCD")) == ["q6"]


def test_doubts_follow_the_column_until_it_is_scored_again(read, raw):
    table = read(raw, key=MISKEYED)
    for same in (table.iloc[:500], table.iloc[::-1], table[["q6", "q1"]], table.fillna(0)):
        assert doubted(same) == ["q6"]
    rescored = table.assign(q6=read(raw, key=KEY).q6)
    for changed in (table.drop(columns="q6"), rescored, rescored.iloc[:700]):
        assert doubted(changed) == []


@pytest.mark.parametrize("foreign", [None, "text", {"item": "q6"}, [3, {"item": ["q6"]}]])
def test_foreign_attrs_are_ignored(read, raw, foreign):
    table = read(raw, key=MISKEYED)
    table.attrs = dict.fromkeys([*table.attrs, "other"], foreign)
    assert key_doubts(table) == ()


def test_sat12(real_data):
    published = "14523121312421534414334135131545"
    path = real_data / "sat12_raw.csv"
    (flaw,) = key_doubts(read_responses(path, key=published, missing=8))
    assert flaw.item == "Item.32"
    assert "prefer choice 3" in flaw.detail
    assert key_doubts(read_responses(path, key=published[:-1] + "3", missing=8)) == ()
