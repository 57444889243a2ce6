"""Any input ends in a working Fit or an InputError."""

import json
import os
from contextlib import suppress
from random import Random

import numpy as np
from cases import dumps, loads
from hypothesis import given, settings
from hypothesis import strategies as st

import asymdif
from asymdif import InputError
from asymdif._storage.fields import packed

EXAMPLES = int(os.environ.get("ASYMDIF_EXAMPLES", "150"))
SCALARS = st.one_of(
    st.sampled_from([None, True, False, 0, 1, 2, 3, -1, 0.0, 1e-300, 30.0, -30.0, 1e5, 1e300]),
    st.sampled_from(["Infinity", "range", "values", "times", "free", "logit", "item_1", "UTC"]),
    st.integers(),
    st.floats(allow_nan=False, allow_infinity=False),
    st.text(max_size=5),
    st.builds(
        packed,
        st.builds(np.full, st.sampled_from([300, 600]), st.integers(-2, 100)),
        st.sampled_from(["i1", "<i4", "<i8", "<f8"]),
    ),
)
TAGS = st.sampled_from(["float", "date", "timestamp", "decimal", "na", "kind"])
VALUES = SCALARS | st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TAGS, inner, max_size=2)
)


def places(value, path=()):
    """The path of every value, but of only the first and last of a list."""
    yield path
    if isinstance(value, dict):
        for key in value:
            yield from places(value[key], (*path, key))
    elif isinstance(value, list) and value:
        for key in sorted({0, len(value) - 1}):
            yield from places(value[key], (*path, key))


def use(fit, table):
    for count in fit.models["n_classes"]:
        view = fit.model(count)
        assert len(view.persons) == len(table)
        assert view.summary()
    assert len(fit.starts) + len(fit.path)
    with suppress(InputError):  # an item or a group may have been renamed
        assert len(fit.predict(table.head(5))) == 5
    assert dumps(fit)


@given(content=st.binary() | st.text().map(lambda text: ("{" + text).encode()))
def test_any_bytes(content, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "any.json"
    path.write_bytes(content)
    with suppress(InputError):
        assert not asymdif.load(path), "arbitrary bytes are not a fit"


@given(place=st.floats(0, 1), cut=st.integers(0, 3), inserted=st.text(max_size=3))
def test_damage_is_refused_or_changes_nothing(text, place, cut, inserted):
    start = int(place * len(text))
    with suppress(InputError):
        loaded = loads(text[:start] + inserted + text[start + cut :])
        assert dumps(loaded) == text


@settings(max_examples=EXAMPLES)
@given(seed=st.integers(0, 10**6), value=VALUES, remove=st.integers(0, 9))
def test_any_value_anywhere_behind_a_right_checksum(full_fit, text, sealed, seed, value, remove):
    document = parent = json.loads(text)
    *steps, last = Random(seed).choice(list(places(document))[1:])
    for step in steps:
        parent = parent[step]
    if remove == 9:
        del parent[last]
    else:
        parent[last] = value
    try:
        fit = loads(sealed(document))
    except InputError:
        return
    use(fit, full_fit[1])
