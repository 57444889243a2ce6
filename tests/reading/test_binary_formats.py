import io
import re
import struct
import sys
import zipfile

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
    ("start", "package"),
    [
        (workbook(), "openpyxl"),
        (b"$FL2", "pyreadstat"),
        (b"\xd0\xcf\x11\xe0", "python_calamine"),
        (b"PAR1\x15", "pyarrow"),
    ],
    ids=["xlsx", "sav", "xls", "parquet"],
)
def test_missing_package_says_what_to_install(read, monkeypatch, start, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf"{package[-5:]}.*pip install \"\.\[files\]\""):
        read(start)


def edited(content, *replacements):
    """A workbook as another program would have written it."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w") as new:
        parts = {name: old.read(name).decode() for name in old.namelist()}
        for pattern, replacement in replacements:
            assert any(re.search(pattern, part) for part in parts.values())
            parts = {name: re.sub(pattern, replacement, part) for name, part in parts.items()}
        for name, part in parts.items():
            new.writestr(name, part)
    return saved.getvalue()


FORMULAS = workbook(data=[["a", "b"], [1, "=A2"], [0, "=A3"]])
CALCULATED = (' fullCalcOnLoad="1"', "")


def results(first, second, kind="n"):
    return [
        (f'<c r="B{row}".*?</c>', f'<c r="B{row}" t="{kind}"><f>A{row}</f>{result}</c>')
        for row, result in ((2, first), (3, second))
    ]


@pytest.mark.parametrize(
    "changes", [results("<v>0</v>", "<v>0</v>"), [*results("", "", "str"), CALCULATED]]
)
def test_placeholder_results_are_refused_where_they_are_used(read, cells, changes):
    with pytest.raises(InputError, match="Cell B2 holds a formula"):
        read(edited(FORMULAS, *changes))
    assert cells(read(edited(FORMULAS, *changes), ignore="b")) == {"a": [1, 0]}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (results("<v>1</v>", "<v>0</v>"), [1, 0]),
        ([*results("<v>0</v>", "<v>0</v>"), CALCULATED], [0, 0]),
        ([*results("<v>1</v>", "<v></v>", "str"), CALCULATED], [1, None]),
    ],
)
def test_calculated_formulas_are_read(read, cells, changes, expected):
    assert cells(read(edited(FORMULAS, *changes)))["b"] == expected


def test_excel_escapes(read, cells):
    content = workbook(data=[["a_x000D_\nb", "c_x000d_", "d_x2024_"], ["1_x000D_", 0, 1]])
    assert cells(read(content)) == {"a\nb": [1], "c": [0], "d_x2024_": [1]}


def test_xls(same, exam):
    book, saved = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    book.add_sheet("notes").write(0, 0, "Read me")
    sheet = book.add_sheet("data")
    table = exam.scores.reset_index()
    for row, values in enumerate([list(table), *table.to_numpy().tolist()], 2):
        for column, value in enumerate(values, 1):
            sheet.write(row, column, value)
    book.save(saved)
    same(saved.getvalue(), id="who")


def test_ods(read, cells):
    def row(*values):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, values))}</table:table-row>"

    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        rows = row("a", "b") + row(1, 0) + row(0)
        archive.writestr("content.xml", f'<table:table table:name="x">{rows}</table:table>')
    assert cells(read(saved.getvalue())) == {"a": [1, 0], "b": [0, None]}


@pytest.mark.parametrize("writer", ["write_por", "write_xport"])
def test_portable_files(same, exam, tmp_path, writer):
    getattr(pyreadstat, writer)(exam.scores.reset_index(), str(tmp_path / "f"))
    assert same((tmp_path / "f").read_bytes(), id="who").index[0] == "p001"


def test_parquet(same, exam):
    pytest.importorskip("pyarrow")
    table = exam.scores.astype({"Q1": bool, "Q2": "category", "Q3": float, "Q4": "Int8"})
    assert same(table.to_parquet()).index.name == "who"
    same(table.assign(tags=[[1]] * 40).reset_index().to_parquet(), id="who", ignore="tags")


@pytest.mark.parametrize(("writer", "shown"), [("write_sav", "DATE11"), ("write_dta", "%td")])
@pytest.mark.parametrize("date", [1e15, -1e12, 1e300])
def test_impossible_date_in_another_column(tmp_path, cells, writer, shown, date):
    frame = pd.DataFrame({"born": [date, 0], "a": [1.0, 0.0]})
    getattr(pyreadstat, writer)(frame, str(tmp_path / "f"), variable_format={"born": shown})
    assert cells(read_responses(tmp_path / "f"))["a"] == [1, 0]


@pytest.mark.parametrize("encoding", ["latin-1", "utf_8", "mac_roman", "iso8859_15", "utf-8-sig"])
def test_encodings_go_by_their_python_names(read, tmp_path, encoding):
    pyreadstat.write_sav(pd.DataFrame({"g": ["caf####"], "a": [1]}), str(tmp_path / "f"))
    accent = "é".encode(encoding.removesuffix("-sig")).ljust(4)
    content = (tmp_path / "f").read_bytes().replace(b"####", accent)
    assert read(content, encoding=encoding).g[0] == "café"


def test_spss_file_with_no_case_count(same, exam, tmp_path):
    pyreadstat.write_sav(exam.scores, str(tmp_path / "f"))
    content = bytearray((tmp_path / "f").read_bytes())
    assert struct.unpack_from("<i", content, 80) == (40,)
    struct.pack_into("<i", content, 80, -1)
    same(bytes(content).replace(struct.pack("<qq", 1, 40), struct.pack("<qq", 1, -1)))


@pytest.mark.filterwarnings("ignore:.*blank")
def test_declared_missing_is_no_blank(tmp_path, cells):
    frame = pd.DataFrame({"a": [1, 9, None]})
    pyreadstat.write_sav(frame, str(tmp_path / "sav"), missing_ranges={"a": [9]})
    frame = pd.DataFrame({"a": [1, "b", None]})
    pyreadstat.write_dta(frame, str(tmp_path / "dta"), missing_user_values={"a": ["b"]})
    for name in ("sav", "dta"):
        assert cells(read_responses(tmp_path / name, blank="wrong")) == {"a": [1, None, 0]}
