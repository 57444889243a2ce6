import pytest

from asymdif._base.errors import InputError


def test_dtypes(read):
    frame = read("a,b,n,w\n1,,300,0.5\n0,1,2,1\n")
    assert list(map(str, frame.dtypes)) == ["int8", "Int8", "int64", "float64"]


def test_frame_can_be_edited(read):
    frame = read("a,b\n1,\n0,1\n")
    frame.iloc[0] = 0
    assert frame.iloc[0].tolist() == [0, 0]


def test_identifiers_stay_as_written(read):
    frame = read("ID,a\n007,1\n7,0\nNA,1\n1e3,1\n", id="id")
    assert (frame.index.name, list(frame.index)) == ("ID", ["007", "7", "NA", "1e3"])


def test_unknown_id(read):
    with pytest.raises(InputError, match="Did you mean 'student'"):
        read("student,a\n1,1\n", id="studnt")


def test_long_numbers_keep_their_digits(read):
    assert read("code,a\n12345678901234567891,1\n").code[0] == "12345678901234567891"


def test_stray_values_are_kept(read, cells):
    frame = read("a,b,c\n1,1,1\n0,0,0\n9,x,inf\n")
    assert cells(frame) == {"a": [1, 0, 9], "b": ["1", "0", "x"], "c": ["1", "0", "inf"]}


def test_spellings_mix_in_one_column(read, cells):
    spellings = ["1", "1.0", "true", "WAHR", "+1", "0", "False", "na", ".", "None", "NaN"]
    frame = read("a,b\n" + "".join(f"{cell},1\n" for cell in spellings))
    assert cells(frame)["a"] == [1] * 5 + [0] * 2 + [None] * 4


def test_labels_that_look_missing(read, cells):
    text = "country,support,a\nDE,None,1\nNA,NA,0\n,Extra time,1\n"
    frame = cells(read(text))
    assert frame["country"] == ["DE", "NA", None]
    assert frame["support"] == ["None", None, "Extra time"]
    assert cells(read(text, missing="NA"))["country"] == ["DE", None, None]


@pytest.mark.parametrize("missing", [[9, "omit"], ["9", "omit"], (9.0, "omit")])
def test_numeric_missing_code_spares_other_columns(read, cells, missing):
    frame = read("booklet,a,b\n9,9.0,1\n8,1,omit\n1,0,9\n", missing=missing)
    assert cells(frame) == {"booklet": [9, 8, 1], "a": [None, 1, 0], "b": [1, None, None]}


@pytest.mark.parametrize(
    ("text", "as_comma", "as_point"),
    [('w,a\n"1,234",1\n2,0\n', 1.234, 1234), ("w;a\n1.234;1\n2;0\n", 1234, 1.234)],
)
def test_decimal_or_thousands(read, text, as_comma, as_point):
    with pytest.raises(InputError, match=r"column 'w'.*--decimal"):
        read(text)
    assert [read(text, decimal=mark).w[0] for mark in ",."] == [as_comma, as_point]


def test_both_marks(read):
    assert read("w;a\n1.234,5;1\n2,5;0\n").w.tolist() == [1234.5, 2.5]
