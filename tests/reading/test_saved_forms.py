"""fims.csv, with weights, accents and gaps added, gives one frame however it is saved."""

import csv

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from asymdif._reading import read_responses


@pytest.fixture(scope="module", params=["as published", "with gaps"])
def fims(request, real_data):
    frame = pd.read_csv(real_data / "fims.csv")
    items = frame.columns[2:]
    frame[items] = frame[items].astype("int8")
    if request.param == "with gaps":
        rng = np.random.default_rng(0)
        frame[items] = frame[items].astype("Int8").mask(rng.random(frame[items].shape) < 0.2)
        frame["sex"] = frame["sex"].replace("male", "männlich")
        frame["weight"] = rng.lognormal(size=len(frame)).round(4)
    return frame


def text(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def items_as(frame, dtype):
    return frame.astype(dict.fromkeys(frame.filter(like="M1"), dtype))


FORMS = {
    "clean": text,
    "tabs": lambda f: text(f, sep="\t"),
    "pipes": lambda f: text(f, sep="|"),
    "spaces": lambda f: text(f, sep=" ", na_rep="NA"),
    "aligned": lambda f: text(f, sep=" ", na_rep=".").replace(" ", "   ").replace("\n", " \n "),
    "semicolons": lambda f: text(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: text(f, decimal=","),
    "all quoted": lambda f: text(f, quoting=csv.QUOTE_ALL),
    "padded": lambda f: text(f).replace(",", " , "),
    "padded and quoted": lambda f: text(f, quoting=csv.QUOTE_ALL).replace(",", ", "),
    "utf-8 mark": lambda f: text(f).encode("utf-8-sig"),
    "utf-16": lambda f: text(f, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda f: text(f).encode("utf-16-be"),
    "utf-32": lambda f: text(f).encode("utf-32"),
    "cp1252": lambda f: text(f).encode("cp1252"),
    "split accents": lambda f: text(f).replace("ä", "a\u0308", 100),
    "crlf": lambda f: text(f, lineterminator="\r\n"),
    "cr": lambda f: text(f, lineterminator="\r"),
    "no last line end": lambda f: text(f).rstrip("\n"),
    "title": lambda f: "FIMS, 1964\n\n" + text(f),
    "spreadsheet title": lambda f: "FIMS" + "," * (f.shape[1] - 1) + "\n" + text(f),
    "sep line": lambda f: "sep=;\n" + text(f, sep=";"),
    "blank lines": lambda f: "\n" + text(f).replace("\n", "\n  \n\n", 9) + "\n\n",
    "empty last rows": lambda f: text(f) + ("," * (f.shape[1] - 1) + "\n") * 3,
    "last delimiter": lambda f: text(f, lineterminator=",\n"),
    "true and false": lambda f: text(items_as(f, "boolean")).replace("True", "TRUE"),
    "1.0": lambda f: text(items_as(f, float)),
    "N/A": lambda f: text(f, na_rep="N/A"),
    "#N/A": lambda f: text(f, na_rep="#N/A"),
}


@pytest.mark.filterwarnings("ignore:.*Western European")
@pytest.mark.parametrize("form", FORMS)
def test_text_forms(fims, read, form):
    assert_frame_equal(read(FORMS[form](fims)), fims, check_exact=True)


@pytest.mark.parametrize(
    "options", [{"index_label": ""}, {"index_label": False, "sep": " "}], ids=["csv", "table"]
)
def test_r_row_names(fims, read, options):
    named = fims.set_axis([str(row + 1) for row in fims.index])
    assert_frame_equal(read(text(named, index=True, na_rep="NA", **options)), named)


@pytest.mark.parametrize("first_column", [0, 2])
def test_no_header(fims, read, first_column):
    part = fims.iloc[:, first_column:]
    names = [f"item_{i + 1}" for i in range(part.shape[1])]
    assert_frame_equal(read(text(part, header=False)), part.set_axis(names, axis=1))


def test_xlsx(fims, tmp_path):
    pytest.importorskip("openpyxl")
    fims.to_excel(tmp_path / "fims.xlsx", index=False, startrow=2, startcol=1)
    assert_frame_equal(read_responses(tmp_path / "fims.xlsx"), fims)


@pytest.mark.parametrize("writer", ["write_sav", "write_dta"])
def test_spss_and_stata(fims, tmp_path, writer):
    getattr(pytest.importorskip("pyreadstat"), writer)(items_as(fims, float), str(tmp_path / "f"))
    assert_frame_equal(read_responses(tmp_path / "f"), fims)


def test_long(fims, read):
    wide = fims.set_axis(pd.Index([f"{row:05}" for row in fims.index], name="person"))
    about = [name for name in ("person", "country", "sex", "weight") if name in wide.reset_index()]
    long = wide.reset_index().melt(about, var_name="item", value_name="score")
    result = read(text(long.dropna()), long=("person", "item", "score"))
    assert_frame_equal(result.sort_index(), wide, check_like=True)


def test_raw_choices(fims, read):
    key = "ABCDABCDABCDAB"
    raw = fims.copy()
    for item, correct in zip(fims.filter(like="M1"), key, strict=True):
        raw[item] = fims[item].map({1: correct, 0: "C" if correct == "A" else "a"})
    assert_frame_equal(read(text(raw), key=key), fims)


@pytest.mark.parametrize("name", ["fims", "mathexam", "ecpe", "pirls", "timss2011_austria"])
def test_real_files_agree_with_pandas(real_data, name):
    path = real_data / f"{name}.csv"
    frame, expected = read_responses(path), pd.read_csv(path)
    assert_frame_equal(frame.astype(expected.dtypes), expected, rtol=1e-14, atol=0)
