import csv
import io
from unittest import mock

import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from asymdif._base.errors import InputError
from asymdif._reading import text
from asymdif._reading.plain_blocks import parse_plain
from asymdif._reading.records import parse_exactly
from asymdif._reading.table import Column

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
many = settings(max_examples=300)

WORDS = ["0", "1", "9", "A", "a", "b", "", "NA", ".", "1,5", "1.234", "1e999", "é", "-", "TRUE"]
WORDS += ["KEY", "Max", "0110", "BADC", "1 / 2", "Q1 /1.00", "StartDate", "1: x"]
MARKS = [*',,;\t "\n\n\r\0\ufeff', "sep=;\n", "<table>", "<td>", "</table>"]
scraps = st.lists(st.sampled_from(WORDS + MARKS), max_size=40).map("".join)
options = st.fixed_dictionaries(
    {},
    optional={
        "id": st.sampled_from(["a", "item_1"]),
        "key": st.sampled_from(["A", "AB", {"a": 1}, "item_1=A"]),
        "long": st.just(("item_1", "item_2", "item_3")),
        "missing": st.sampled_from([9, "A"]),
        "header": st.booleans(),
        "skip": st.integers(0, 2),
        "decimal": st.sampled_from(".,"),
        "delimiter": st.sampled_from([",", "tab", "space"]),
        "encoding": st.sampled_from(["utf-8", "utf-16", "cp1252", "gbk"]),
        "items": st.sampled_from(["a", "*", "item_1:item_2"]),
        "blank": st.just("wrong"),
        "transpose": st.just(True),
        "layout": st.sampled_from(["plain", "id=1,answers=2-5"]),
    },
)


def tables(cell):
    return st.integers(2, 4).flatmap(
        lambda width: st.lists(
            st.lists(cell, min_size=width, max_size=width), min_size=1, max_size=8
        )
    )


def written(rows, delimiter=","):
    saved = io.StringIO()
    csv.writer(saved, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return saved.getvalue()


def outcome(read, content, **options):
    try:
        return read(content, **options)
    except InputError as error:
        return error


@many
@given(st.binary() | st.text() | scraps | tables(st.sampled_from(WORDS)).map(written), options)
def test_any_content_is_read_or_refused(read, content, options):
    for given_options in ({}, options):
        assert isinstance(outcome(read, content, **given_options), pd.DataFrame | InputError)


@many
@given(scraps | tables(st.sampled_from(WORDS)).map(written))
def test_any_key_file_is_used_or_refused(read, tmp_path, content):
    (tmp_path / "key").write_bytes(content.encode())
    result = outcome(read, "a,b\nA,B\nA,C\n", header=True, key=tmp_path / "key")
    assert isinstance(result, pd.DataFrame | InputError)


@pytest.fixture(
    scope="module", params=["xlsx", "sav", "dta", "parquet", "csv.zip", "csv.bz2", "csv.tar.xz"]
)
def sound_file(request, tmp_path_factory):
    frame = pd.DataFrame({"g": ["x", "y", "x"], "a": [1, 0, None]})
    path = tmp_path_factory.mktemp("sound") / f"f.{request.param}"
    if request.param == "xlsx":
        pytest.importorskip("openpyxl")
        frame.to_excel(path, index=False)
    elif request.param == "parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(path)
    elif request.param.startswith("csv"):
        frame.to_csv(path)
    else:
        getattr(pytest.importorskip("pyreadstat"), f"write_{request.param}")(frame, str(path))
    return path.read_bytes()


@given(data=st.data())
def test_damaged_files_are_read_or_refused(read, sound_file, data):
    damaged = bytearray(sound_file)
    position = data.draw(st.integers(0, 10_000)) % len(damaged)
    if data.draw(st.booleans()):
        del damaged[position:]
    else:
        damaged[position] = data.draw(st.integers(0, 255))
    assert isinstance(outcome(read, bytes(damaged)), pd.DataFrame | InputError)


@many
@given(
    tables(
        st.sampled_from([*WORDS, " ", '"', '""', '"a,b"', '"a b"', '"a\nb"', "long" * 5, "é" * 40])
    ),
    st.sampled_from(", \t"),
)
def test_fast_path_agrees_with_exact_path(rows, delimiter):
    block = "".join(delimiter.join(row) + "\n" for row in rows)
    fast = parse_plain(block, delimiter, len(rows[0]))
    assume(fast is not None)
    exact, _ = parse_exactly(block, iter([]), delimiter, len(rows[0]), 0)
    for one, other in zip(fast, exact, strict=True):
        assert list(Column.join([one]).cells()) == list(Column.join([other]).cells())


@given(tables(st.sampled_from(["x", "y\nz", 'q"', "u,v", "w\n\nw"])), st.integers(1, 30))
def test_block_boundaries_change_nothing(read, rows, block_size):
    content = written(rows) + "\n"
    with mock.patch.object(text, "block_characters", return_value=block_size):
        frame = read(content, header=False, delimiter=",")
        ragged = outcome(read, content + written(rows) + "x\n", header=False, delimiter=",")
    assert frame.to_numpy().tolist() == rows
    assert f"Line {2 * content.count(chr(10))} has 1 cell" in str(ragged)
