import pandas as pd
import pytest

from asymdif._base.errors import InputError

MARKS = [1, 2.5, 0.83, 9, 1, 2, 10, 1]


def moodle(exam, front, question, mark="."):
    def number(value):
        return f"{value:.2f}".replace(".", mark)

    marks = exam.scores * MARKS
    names = [question.format(j, number(full)) for j, full in enumerate(MARKS, 1)]
    surname, identifier, grade, average = front
    table = marks.map(number).set_axis(names, axis=1)
    table.insert(0, grade, marks.sum(axis=1).map(number))
    table.insert(0, identifier, table.index)
    table.insert(0, surname, ["Key", "Max", "Mean", "Li"] * 10)
    table.loc["last"] = [average, "", number(13.1), *marks.mean().map(number)]
    return table


@pytest.mark.parametrize(
    ("front", "question", "mark", "delimiter"),
    [
        (("Last name", "Email address", "Grade/27.33", "Overall average"), "Q. {} /{}", ".", ","),
        (("Nachname", "ID-Nummer", "Bewertung/27,33", "Gesamtdurchschnitt"), "F {} /{}", ",", ","),
        (("Sukunimi", "ID", "Arvosana/27,33", "Kokonaiskeskiarvo"), "K. {}/{}", ",", ";"),
        (("姓", "ID", "成绩/27.33", "总平均"), "试题 {} /{}", ".", "\t"),
    ],
)
def test_moodle_in_any_language(same, exam, front, question, mark, delimiter):
    text = moodle(exam, front, question, mark).to_csv(index=False, sep=delimiter)
    frame = same(text, "Moodle", front[0], front[2], front[3])
    assert list(frame.index) == list(exam.scores.index)


@pytest.mark.filterwarnings("ignore:.*Moodle")
def test_moodle_dashes_part_marks_and_kept_columns(read, cells):
    text = "Name,Class,Q. 1 /2.00,Q. 2 /2.00\nAl,a,2.00,1.00\nBo,b,-,2.00\nCy,a,-0.50,0.00\n"
    assert list(cells(read(text)).values()) == [[1, None, 0], [1, 2, 0]]
    assert read(text, blank="wrong").iloc[:, 0].tolist() == [1, 0, 0]
    assert list(read(text, keep="class")) == ["Class", "Q. 1 /2.00", "Q. 2 /2.00"]
    assert read(text, layout="plain").shape == (3, 4)


def test_second_header_in_an_export_is_no_respondent(read):
    with pytest.raises(InputError, match="both look like column names"):
        read("Name,Q. 1 /1.00,Q. 2 /1.00\n,(mk),(mk)\nAl,1,0\nBo,0,0\n")


@pytest.mark.parametrize("delimiter", ",;")
def test_canvas(same, exam, delimiter):
    parts = [pd.DataFrame({"Name": "N", "ID": range(40), "Versuch": 1}, exam.scores.index)]
    for j, item in enumerate(exam.scores):
        question = f"{5100 + j}: Which,\nif any, of these is true of the figure in part {j}?"
        marks = exam.scores[item] * MARKS[j]
        parts += [exam.choices[item].rename(question), marks.rename(str(float(MARKS[j])))]
    text = pd.concat([*parts, exam.scores.sum(axis=1)], axis=1).to_csv(index=False, sep=delimiter)
    frame = same(text, "Canvas", "'ID' as the identifier", "Versuch")
    assert frame.columns[0] == "5100: Which, if any, of these is true of the..."


@pytest.mark.parametrize("n_headers", [2, 3])
def test_qualtrics(same, exam, n_headers):
    own = {"Status": 0, "Duration (in seconds)": 75, "Finished": 1, "SC0": 4, "Q1_4_TEXT": "x"}
    table = exam.scores.rename_axis("ResponseId").reset_index().assign(**own)
    wording = ["Response ID", *["Is it\ntrue?"] * 8, "Response Type", *list(own)[1:]]
    codes = [f'{{"ImportId":"{name}","timeZone":"Z"}}' for name in table]
    headers = pd.DataFrame([wording, codes][: n_headers - 1], columns=table.columns)
    frame = same(pd.concat([headers, table]).to_csv(index=False), "Qualtrics", "'Finished'")
    assert frame.index.name == "ResponseId"


@pytest.mark.parametrize(
    ("points", "feedback", "cell"),
    [("{} [Punktzahl]", "{} [Feedback]", "{:.2f} / 2"), ("Points - {}", "Feedback - {}", "{}")],
)
def test_forms(same, exam, points, feedback, cell):
    columns = {"Timestamp": "2025/03/04 10:00", "Email": exam.scores.index + "@example.invalid"}
    for item in exam.scores:
        columns[item] = exam.choices[item]
        columns[points.format(item)] = (2 * exam.scores[item]).map(cell.format)
        columns[feedback.format(item)] = ""
    same(pd.DataFrame(columns).to_csv(index=False), "Forms", "Timestamp")
