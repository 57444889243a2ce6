"""Which columns are items, what a blank is, and which way the table lies."""

import pytest

from asymdif._base.errors import InputError


@pytest.mark.parametrize(
    "options",
    [
        {"items": "q1:Q8"},
        {"items": "Q?"},
        {"items": ["Q1", "Q2,Q3", "Q4:Q8"]},
        {"items": "Q*", "ignore": "*total"},
        {"ignore": ["Q total:a:b*"]},
    ],
)
def test_ranges_and_wildcards(same, exam, options):
    table = exam.scores.assign(**{"Q total": exam.scores.sum(axis=1), "a:b*": 3})
    same(table.to_csv(), id="who", **options)


def test_key_skips_the_columns_that_are_not_items(read, same, exam):
    text = exam.choices.assign(form=["A", "B"] * 20).iloc[:, [8, *range(8)]].to_csv()
    same(text, id="who", key=exam.key, ignore="form")
    same(text, id="who", key=exam.key, items="Q*")
    assert read(text, id="who", key=exam.key, keep="form").form.tolist() == ["A", "B"] * 20
    with pytest.raises(InputError, match=r"'form', 'Q1'.*--ignore"):
        read(text, id="who", key=exam.key)


def test_key_may_cover_items_that_are_left_out(read, exam):
    frame = read(exam.choices.to_csv(), id="who", key=exam.key, items=["Q5", "Q2"])
    assert frame.to_numpy().tolist() == exam.scores[["Q5", "Q2"]].to_numpy().tolist()


def test_blanks_are_wrong(same, exam):
    said = f"counted {(exam.scores == 0).sum().sum()} blanks"
    same(exam.scores.replace(0, "").to_csv(), said, id="who", blank="wrong")
    same((2.5 * exam.scores).replace(0, "").to_csv(), said, id="who", blank="wrong")
    text = exam.choices.where(exam.scores == 1).to_csv()
    same(text, said, id="who", key=exam.key, blank="wrong")


def test_only_empty_cells_of_items_are_blanks(read, cells):
    text = "age,n,a,b\n12,1,NA,9\n,,,1\n13,0,1,\n"
    with pytest.warns(UserWarning, match="2 blanks"):
        frame = read(text, blank="wrong", missing=9, keep="n")
    assert cells(frame) == {
        "age": [12, None, 13],
        "n": [1, None, 0],
        "a": [None, 0, 1],
        "b": [None, 1, 0],
    }


@pytest.mark.parametrize(("corner", "id"), [("Frage", "Frage"), ("x", None), ("", None)])
def test_transposed(read, same, exam, corner, id):
    text = exam.scores.T.rename_axis(corner).to_csv()
    with pytest.warns(UserWarning, match=r"8 people and 4\d items.*--transpose"):
        read(text, id=id)
    frame = same(text, id=id, transpose=True)
    assert (list(frame.index), list(frame)) == (list(exam.scores.index), list(exam.scores))


def test_transposed_with_its_key_or_without_names(same, exam):
    text = exam.choices.T.assign(Key=list(exam.key)).to_csv()
    same(text, "by that key", transpose=True, id="who")
    same(exam.scores.T.to_csv(header=False, index=False), transpose=True)


@pytest.mark.filterwarnings("error")
def test_few_people_are_not_transposed(read, exam):
    assert read(exam.scores[:4].to_csv(), id="who").shape == (4, 8)


def test_repeated_identifiers(read):
    with pytest.warns(UserWarning, match="2 identifiers .* 3 further rows: 'a', 'b'"):
        assert len(read("id,q\na,1\nb,0\na,1\na,0\nc,1\nb,1\n,1\n,0\n", id="id")) == 8
