import pytest

import asymdif


@pytest.mark.parametrize("marks", [2, 0.5, 100, [1, 1, 1, 3, 1, 1, 1, 1], [1.25, 2, 5, 4] * 2])
def test_marks(same, exam, marks):
    same((exam.scores * marks).to_csv(sep=";", decimal=","), "full marks", id="who")


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("0/1", "1/1"),
        ("0,00 / 9", "9,00 / 9"),
        ("0 out of 2", "2 out of 2"),
        ("-0.25", "1"),
        ("0%", "100%"),
        ("0 pts", "3 pts"),
    ],
)
def test_marks_with_units(same, exam, wrong, right):
    same(exam.scores.replace({0: wrong, 1: right}).to_csv(), "full marks", id="who")


def test_mark_that_could_be_a_code(read, same, exam):
    text = (exam.scores * [2, 2, 9, 2, 2, 2, 2, 2]).to_csv()
    with pytest.warns(UserWarning, match="7 items"):
        frame = read(text, id="who")
    with pytest.raises(asymdif.InputError, match=r"--key Q3=9.*--choices 0 9.*--missing 9"):
        asymdif.fit(frame)
    same(text, "full marks", id="who", key="Q3=9", choices=[0, 9])


@pytest.mark.filterwarnings("error")
def test_what_is_not_evidently_a_mark_stays(read, exam):
    scores = exam.scores
    ordered = (scores + scores.shift(1, fill_value=0)).assign(Q8=2 * scores.Q8)
    labelled = scores.assign(extra_time=25 * scores.Q1, sitting="3/2024")
    slip = scores.assign(Q8=[2] + [0] * 39)
    for table in (ordered, labelled, slip):
        assert read(table.to_csv(), id="who").to_numpy().tolist() == table.to_numpy().tolist()
    assert read((5 * scores).to_csv(), id="who", missing=5).max().max() == 0
