"""Answers that are run together, in a column or in a file with fixed columns."""

import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asymdif._base.errors import InputError

NAMES = ["Li", "Smith, Ann", "de la Cruz", "Müller"]


def lines(table, form):
    strings = table.astype(str).sum(axis=1)
    return "".join(
        form.format(who=who, s=s, n=n, name=NAMES[n % 4], sex="FM"[n % 2]) + "\n"
        for n, (who, s) in enumerate(strings.items(), 1)
    )


@pytest.mark.parametrize(
    "form",
    [
        "{s}",
        "{who} {s}",
        "{s}   {who}",
        "{n:4} {sex} {s}\r",
        "{n} {s}",
        "{name:12}{n:04}  {s}",
        "{who}{sex} {s} {name}",
        "{who},{s}",
        "{who}\t{sex}\t{s}",
    ],
)
def test_no_header(same, exam, form):
    same(lines(exam.scores, form), "read as")
    same(lines(exam.choices, form), "read as", key=exam.key)


def test_letters_that_touch_digits(same, exam):
    frame = same(lines(exam.choices, "{who}{s}"), "answers=5-12", key=exam.key)
    assert frame.index[0] == "p001"


def test_answers_in_blocks(same, exam):
    text = "".join(
        f"{line[:9]} {line[9:]}\n" for line in lines(exam.scores, "{who} {s}").split("\n")
    )
    same(text, "answers=6-9,answers=11-14")


@pytest.mark.parametrize(
    "above",
    [
        "Spring exam, form 2\n",
        "who  responses\n---- --------\n",
        "&INST\nNI=8\n&END\na\nb\nEND NAMES\n",
    ],
)
def test_lines_above_the_data(same, exam, above):
    same(above + lines(exam.scores, "{who} {s}"), "the data start on line")


def test_key_in_the_first_line(same, exam):
    same(f"KEY  {exam.key}\n" + lines(exam.choices, "{who} {s}"), "by that key")


@pytest.mark.parametrize(
    ("form", "layout"), [("{n:04}{s}", "id=1-4,answers=5-12"), ("{s}{n:02}", "answers=1-9")]
)
def test_columns_that_are_not_evident(read, exam, form, layout):
    with pytest.raises(InputError, match=f"--layout {layout[:9]}"):
        read(lines(exam.scores, form))


def test_given_layout(same, exam):
    text = lines(exam.scores, "{n:04}{sex}{s}")
    assert same(text, layout=["id=1-4", "sex=5", "answers=6:13"], ignore="sex").index[0] == "0001"


@pytest.mark.filterwarnings("ignore:.*fixed columns")
def test_booklet_that_starts_far_down(read, exam):
    frame = read(
        lines(exam.scores, "{who}" + " " * 9 + "{s}") * 6 + lines(exam.scores, "{who} {s}")
    )
    assert frame.count().tolist() == [40] * 8 + [240] * 8


def test_line_out_of_step(read, exam):
    with pytest.raises(InputError, match="Line 442 does not keep"):
        read(lines(exam.scores, "{who} {s}") * 11 + "p999 01100110\np1000 01100110\n")


@pytest.mark.parametrize("between", ["", " ", ",", "|"])
@pytest.mark.parametrize("delimiter", ",;\t ")
def test_column_of_strings(same, exam, between, delimiter):
    strings = exam.choices.apply(between.join, axis=1).rename("Antworten")
    text = strings.to_csv(sep=delimiter, quoting=csv.QUOTE_ALL if between else csv.QUOTE_MINIMAL)
    same(text, "", id="who", key=exam.key)


def test_string_that_lost_its_zeros(read, exam):
    text = "who,pattern\n" + lines(exam.scores, "{who},{s}") + "p041,110110\n"
    with pytest.raises(InputError, match=r"row 41 .* '110110'.* leading zeros"):
        read(text, id="who")


@pytest.mark.filterwarnings("error")
def test_codes_and_words_are_not_strings_of_answers(read, exam):
    table = exam.scores.assign(
        school=[f"{1000 + 111 * (row % 4)}" for row in range(40)],
        side=["east", "west"] * 20,
        weight=[f"{row % 2}.{row % 3}{row % 2}" for row in range(40)],
    )
    for some in (table, table.iloc[:, 7:]):
        for delimiter in ", ":
            assert list(read(some.to_csv(sep=delimiter), id="who")) == list(some)


@pytest.mark.filterwarnings("ignore:.*fixed columns")
@settings(max_examples=30)
@given(
    st.sets(st.tuples(st.integers(0, 39), st.integers(0, 7)), max_size=30), st.sampled_from(" .")
)
def test_gaps_keep_their_places(read, exam, gaps, symbol):
    table = exam.scores.astype(str)
    for gap in gaps:
        table.iloc[gap] = symbol
    text = "\n".join(map(str.rstrip, lines(table, "{who} {s}").split("\n")))
    assert read(text).astype(object).fillna(-1).to_numpy().tolist() == (
        exam.scores.mask(table == symbol, -1).to_numpy().tolist()
    )
