import pandas as pd
import pytest

from asymdif._base.errors import InputError


def with_row(table, position, label, cells, **options):
    row = pd.DataFrame([list(cells)], pd.Index([label], name=table.index.name), table.columns)
    parts = [table.iloc[:position].astype(object), row, table.iloc[position:].astype(object)]
    return pd.concat(parts).to_csv(**options)


@pytest.mark.parametrize("position", [0, 17, 40])
@pytest.mark.parametrize("label", ["KEY", "Answer key:", "Lösung", "corrigé", "*correct answers*"])
def test_key_row(same, exam, position, label):
    text = with_row(exam.choices, position, label, exam.key, sep=";")
    same(text, f"row {position + 1} ({label!r})", "by that key", id="who")
    same(text, "answer key", id="who", key=exam.key)


def test_key_above_the_header(same, exam):
    same(f"KEY,{','.join(exam.key)}\n{exam.choices.to_csv()}", "by that key", id="who")


def test_key_of_numbers_beside_labels(same, exam):
    digits = dict(zip("ABCD", "1234", strict=True))
    table = exam.choices.replace(digits).assign(name=[f"Al {chr(65 + i % 26)}" for i in range(40)])
    text = with_row(table, 0, "0000", [*map(digits.get, exam.key), "ANSWER KEY"])
    same(text, "by that key", id="who", ignore="name")


def test_key_above_scored_answers_is_only_left_out(same, exam):
    same(with_row(exam.scores, 0, "Key", exam.key), "answer key", id="who")


def test_given_key_wins_and_unknown_word_is_known_by_it(same, exam):
    text = with_row(exam.choices, 0, "KEY", "A" + exam.key[1:])
    same(text, "differs from it at 'Q1'", id="who", key=exam.key)
    same(with_row(exam.choices, 40, "avain", exam.key), "answer key", id="who", key=exam.key)


def test_keys_that_differ(read, exam):
    text = with_row(exam.choices, 0, "Key A", exam.key) + "Key B," + ",".join(exam.key[::-1])
    with pytest.raises(InputError, match=r"Rows 1 and 42 .* different answer keys"):
        read(text, id="who")


@pytest.mark.parametrize("position", [0, 40])
@pytest.mark.parametrize("label", ["    Points Possible", "Max", "max. Punkte", "pisteet", ""])
def test_points_row_settles_what_a_nine_is(same, exam, position, label):
    marks = [1, 9, 2, 1, 1, 0.5, 1, 1]
    same(with_row(exam.scores * marks, position, label, marks), "points possible", id="who")


@pytest.mark.parametrize("label", ["Mean", "keskiarvo", ""])
def test_summary_rows(same, exam, label):
    text = with_row(exam.scores, 40, label, exam.scores.mean())
    text += "yht.," + ",".join(map(str, exam.scores.sum()))
    same(text, "row 41", "row 42", "a summary", id="who")


@pytest.mark.parametrize("name", ["Max", "Key", "Mean", "Master"])
def test_people_with_such_names_stay(same, exam, name):
    names = [name, *(f"Al{chr(97 + i % 26)}" for i in range(39))]
    same(exam.choices.assign(name=names).to_csv(), id="who", key=exam.key, ignore="name")
    same(exam.scores.set_axis([*names[1:9], name, *names[9:]]).to_csv(), ignore="column_1")


@pytest.mark.parametrize("remark", ["standard deviation", "full marks"])
def test_a_remark_does_not_cost_a_respondent(same, exam, remark):
    remarks = [remark, *[""] * 19] * 2
    same(exam.scores.assign(remark=remarks).to_csv(), id="who", ignore="remark")


def test_row_that_only_stands_out_is_kept_and_named(same, exam):
    same(exam.scores.rename({"p040": "guest"}).to_csv(), "kept row 40 ('guest')", id="who")


def test_plain_layout_keeps_every_row(read, exam):
    assert len(read(with_row(exam.scores, 0, "Max", [1] * 8), id="who", layout="plain")) == 41


def test_measurements_are_not_summaries(read):
    rows = "".join(f"p{i},{i}.1,{i}.2,{i}.3\n" for i in range(25))
    assert len(read("id,a,b,c\n" + rows, id="id")) == 25


@pytest.mark.filterwarnings("ignore:.*answer key")
@pytest.mark.parametrize(("first", "n_people"), [(1, 41), (501, 40)])
def test_perfect_row_numbered_zero(read, exam, first, n_people):
    table = exam.choices.set_axis(pd.Index([f"{first + i:04}" for i in range(40)], name="who"))
    assert len(read(with_row(table, 0, "0000", exam.key), id="who", key=exam.key)) == n_people
