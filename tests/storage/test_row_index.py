import datetime
import decimal
import json
import uuid

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asymdif._storage.fields import Field
from asymdif._storage.row_index import read_index, write_index

DAYS = pd.date_range("2024-03-30", periods=3)
INDEXES = {
    "range": pd.RangeIndex(10, 1, -3, name="row"),
    "integers": pd.Index([2**62, -1, -1], name=0),
    "unsigned": pd.Index(np.array([2**64 - 1, 0], np.uint64)),
    "small": pd.Index(np.array([1, 2], np.int8)),
    "floats": pd.Index([0.1, np.nan, np.inf], name=("a", 1)),
    "flags": pd.Index([True, False]),
    "text": pd.Index(["007", "", "Zoë", "NaN"], name="id"),
    "text with a gap": pd.Index(["a", np.nan]),
    "text objects": pd.Index(["a", None], dtype=object),
    "nullable text": pd.Index(["a", None], dtype="string"),
    "nullable integers": pd.Index([2**60 + 1, None], dtype="Int64"),
    "nullable flags": pd.Index([True, None], dtype="boolean"),
    "mixed": pd.Index([1, "1", 1.5, np.nan, None, 10**30, b"\xff", pd.NaT], dtype=object),
    "tuples": pd.Index([(1, "a"), (2, "b")], tupleize_cols=False),
    "objects": pd.Index([uuid.UUID(int=5), decimal.Decimal("1.10"), DAYS[0], datetime.time(1)]),
    "dates": pd.Index(DAYS.date),
    "days": DAYS,
    "times with a gap": pd.DatetimeIndex(["2024-01-01 01:02:03.123456789", None]),
    "seconds": DAYS.as_unit("s"),
    "zone": DAYS.tz_localize("Europe/Oslo"),
    "utc": DAYS.tz_localize("UTC"),
    "offset": DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=5.5))),
    "durations": pd.to_timedelta([1, 2, None], unit="s"),
    "periods": pd.PeriodIndex(["2024Q1", "2024Q3", None], freq="Q"),
    "intervals": pd.interval_range(0, 3),
    "categories": pd.CategoricalIndex(["b", None], categories=["z", "b"], ordered=True),
    "levels": pd.MultiIndex.from_arrays([["a", "a", None], [1, 2, 1], DAYS], names=["s", None, 2]),
    "one level": pd.MultiIndex.from_arrays([["a", "b"]], names=["s"]),
}


def through_json(index):
    text = json.dumps(write_index(index), allow_nan=False)
    return read_index(Field(json.loads(text), "index"), len(index))


@pytest.mark.parametrize("name", INDEXES)
def test_an_index_survives(name):
    index, loaded = INDEXES[name], through_json(INDEXES[name])
    pd.testing.assert_index_equal(loaded, index, exact=True)
    assert list(map(type, loaded)) == list(map(type, index))
    assert getattr(loaded, "freq", None) == getattr(index, "freq", None)


def test_an_object_of_another_type_becomes_its_text():
    assert through_json(pd.Index([1 + 2j, "a"], dtype=object)).tolist() == ["(1+2j)", "a"]


@given(st.lists(st.none() | st.text() | st.integers() | st.floats() | st.dates(), min_size=1))
def test_any_values_survive(values):
    loaded = through_json(pd.Index(values, dtype=object))
    assert list(map(repr, loaded)) == list(map(repr, values))
