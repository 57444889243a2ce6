import io
import sys

import pandas as pd
import pytest

from asymdif._base.errors import InputError
from asymdif._reading import read_responses

openpyxl = pytest.importorskip("openpyxl")
pyreadstat = pytest.importorskip("pyreadstat")


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, number_format in dict(formats).items():
            sheet[cell].number_format = number_format
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def test_sheet_as_people_type_it(read, cells):
    rows = [["Exam"], [], ["id", "a", "b"], [7, True, " 1 "], [], ["008", 0.0, "#N/A"], []]
    frame = read(workbook({"A4": "000", "C9": "0.0"}, data=rows), id="id")
    assert list(frame.index) == ["007", "008"]
    assert cells(frame) == {"a": [1, 0], "b": [1, None]}


def test_empty_row_keeps_its_place_without_an_id(read, cells):
    assert cells(read(workbook(data=[["a", "b"], [1, 0], [], [0, 0]])))["a"] == [1, None, 0]


def test_sheet_of_notes_is_passed_over(read):
    content = workbook(notes=[["Read me"], ["Source", "Spring exam"]], data=[["a", "b"], [1, 0]])
    assert list(read(content)) == ["a", "b"]


def test_several_sheets(read):
    content = workbook(one=[["a"], [1]], two=[["b"], [0]])
    with pytest.raises(InputError, match=r"'one', 'two'.*--sheet one"):
        read(content)
    assert [list(read(content, sheet=sheet)) for sheet in ("two", 3, "3")] == [["b"]] * 3
    with pytest.raises(InputError, match="sheets are"):
        read(content, sheet="three")


def test_uncalculated_formula_is_not_a_missing_answer(read):
    with pytest.raises(InputError, match="Cell B3 holds a formula"):
        read(workbook(data=[["a", "b"], [1, 0], [1, "=A3"]]))


def test_cell_beside_the_table(read):
    with pytest.raises(InputError, match="Row 302 has 'note'"):
        read(workbook(data=[["a", "b"], *[[1, 0]] * 300, [1, 0, "note"]]))


def test_spss_declared_missing_and_labels(tmp_path, cells):
    pyreadstat.write_sav(
        pd.DataFrame({"id": [7.0, 12.0, 13.0], "a": [1.0, 9.0, 0.0], "b": [97.0, 0.0, None]}),
        str(tmp_path / "f.sav"),
        missing_ranges={"a": [9], "b": [{"lo": 90, "hi": 99}]},
        variable_value_labels={"a": {0: "wrong", 1: "right"}},
        variable_format={"id": "N3"},
    )
    frame = read_responses(tmp_path / "f.sav", id="id")
    assert list(frame.index) == ["007", "012", "013"]
    assert cells(frame) == {"a": [1, None, 0], "b": [None, 0, None]}


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_versions(tmp_path, cells, version):
    frame = pd.DataFrame({"g": ["x", "y"], "a": [1, None]})
    frame.to_stata(tmp_path / "f.dta", write_index=False, version=version)
    assert cells(read_responses(tmp_path / "f.dta")) == cells(frame)


@pytest.mark.parametrize(
    ("start", "package"), [(b"PK\x03\x04", "openpyxl"), (b"$FL2", "pyreadstat")]
)
def test_missing_package_says_what_to_install(read, monkeypatch, start, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf"{package}.*pip install \"\.\[files\]\""):
        read(start)
