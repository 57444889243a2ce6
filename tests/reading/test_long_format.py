import pytest

from asymdif._base.errors import InputError

LONG = ("who", "item", "score")


def test_person_columns_carry_over(read, cells):
    text = "who,item,score,group,w\n02,b,1,x,0.5\n02,a,0,,0.5\n,,,,\n01,a,9,NA,2\n01,c,1,y,2\n"
    frame = read(text, long=LONG, missing=9)
    assert (frame.index.name, list(frame.index)) == ("who", ["02", "01"])
    assert list(cells(frame).items()) == [
        ("group", ["x", "y"]),
        ("w", [0.5, 2]),
        ("b", [1, None]),
        ("a", [0, None]),
        ("c", [None, 1]),
    ]


def test_column_that_varies_is_left_out_with_a_warning(read):
    with pytest.warns(UserWarning, match="'seconds' is left out.*'p'"):
        frame = read("who,item,score,seconds\np,a,1,12\np,b,0,30\n", long=LONG)
    assert list(frame) == ["a", "b"]


def test_key_applies_to_long_files(read, cells):
    frame = read("who,item,score\np,q1,A\np,q2,B\nr,q2,C\n", long=LONG, key={"q1": "A", "q2": "C"})
    assert cells(frame) == {"q1": [1, None], "q2": [0, 1]}


@pytest.mark.parametrize(
    ("rows", "long", "cause"),
    [
        ("p,a,1\np,b,1\np,a,0\n", LONG, "'p' answers item 'a' twice, in rows 1 and 3"),
        ("p,a,1\n,b,1\n", LONG, "Row 2 .* column 'who'"),
        ("p,a,1\np,who,1\n", LONG, "both an item and a column"),
        ("p,a,1\n", LONG[:2], "three different columns"),
        ("p,a,1\n", ("who", "item", "answer"), "'answer', which is not a column"),
    ],
)
def test_refusals(read, rows, long, cause):
    with pytest.raises(InputError, match=cause):
        read("who,item,score\n" + rows, long=long)
