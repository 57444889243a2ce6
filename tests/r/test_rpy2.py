"""R objects in and out through rpy2."""

import numpy as np
import pandas as pd
import pytest
from audit.examples import caught
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import asymdif
from asymdif import InputError, mirt
from asymdif._r_objects.objects import r_object
from asymdif._r_objects.serialization import serialize
from asymdif._responses.r_input import from_r


@pytest.fixture(scope="module")
def sent(r):
    from rpy2.robjects.vectors import ByteVector

    return lambda value: r["unserialize"](ByteVector(serialize(r_object(value))))


@pytest.fixture(scope="module")
def answers(table):
    return table.drop(columns="city").astype(float)


def test_to_r_is_what_the_file_holds(r, fit, tmp_path):
    fit.to_rds(tmp_path / "fit.rds")
    made = fit.to_r()
    assert r["identical"](made, r["readRDS"](str(tmp_path / "fit.rds")))[0]
    assert list(made.rx2("dif").rx2("shift")) == list(fit.dif["shift"])


def test_the_users_converter_changes_nothing(r, fit, table, sent):
    from rpy2.robjects import default_converter, numpy2ri
    from rpy2.robjects.conversion import localconverter

    frame = sent(table)
    with localconverter(default_converter + numpy2ri.converter):
        made, predicted = fit.to_r(), fit.predict(frame)
    assert r["identical"](made, fit.to_r())[0]
    assert_allclose(predicted["ability"], fit.persons["ability"])


@pytest.mark.parametrize(
    "change",
    [
        "x",
        "{x[] <- lapply(x, as.logical); x}",
        "{x[] <- lapply(x, as.integer); x}",
        "{x[] <- lapply(x, as.character); x}",
        "{x[] <- lapply(x, factor, c(1, 0)); x}",
        "{x[] <- lapply(x, addNA); x}",
        'structure(x, class = c("tbl_df", "tbl", "data.frame"))',
        "as.matrix(x)",
        "as.matrix(x) == 1",
        'ifelse(as.matrix(x) == 1, "1", "0")',
    ],
)
def test_r_responses_give_the_same_fit(r, sent, answers, change):
    expected = asymdif.fit(answers, 1, n_jobs=1)
    fit = asymdif.fit(r(f"function(x) {change}")(sent(answers)), 1, n_jobs=1)
    assert fit.loglik == expected.loglik
    assert list(fit.items["item"]) == list(answers)
    pd.testing.assert_frame_equal(fit.persons, expected.persons)


def test_r_vectors_serve_as_arguments(r, sent, table, fit):
    frame = sent(table)
    options = {"dif_items": r["names"](frame)[:2], "n_jobs": 1}
    assert asymdif.fit(frame, r("2"), groups=r('"city"'), **options).loglik == fit.loglik
    labels = r["factor"](frame.rx2("city"))
    assert fit.validate(labels).n_unlabelled == 50


def test_names_follow_rs_rules(r):
    assert list(from_r(r("matrix(0L, 2, 2)"))) == ["V1", "V2"]
    assert list(from_r(r("matrix(0, 2, 1, dimnames = list(c('p', 'q'), 'x'))")).index) == ["p", "q"]
    nested = from_r(r("data.frame(id = 1:3, m = I(cbind(a = 4:6, b = 7:9)))[3:2, ]"))
    assert nested.to_dict() == {"id": {3: 3, 2: 2}, "m.a": {3: 6, 2: 5}, "m.b": {3: 9, 2: 8}}
    assert from_r(r("iconv(c('\\u00e9', 'x'), 'UTF-8', 'latin1')")).tolist() == ["é", "x"]


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("list(1, 2)", "R list"),
        ("array(0, c(2, 2, 2))", "R array"),
        ("sum", "R function"),
        ("c(0, 1)", "row per respondent"),
        ("data.frame(a = integer())", "no rows"),
        ("cbind(a = 0:1, a = 1:0)", "Duplicate"),
        ("data.frame(a = 0:1, b = factor(c('no', 'yes')))", "'b' holds 'no'"),
        ("data.frame(a = 0:1, b = as.Date('1970-01-01') + 0:1)", "'b' holds '1970"),
    ],
)
def test_refusals(r, code, cause):
    with pytest.raises(InputError, match=cause):
        asymdif.fit(r(code), 1)


TEXT = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=5)
KINDS = [st.booleans(), st.integers(-(2**53), 2**53), st.floats(allow_nan=False), TEXT]


@given(st.one_of([st.lists(kind | st.none(), min_size=2, max_size=6) for kind in KINDS]))
def test_a_column_survives_the_round_trip(sent, values):
    back = from_r(sent(pd.DataFrame({"x": pd.Series(values, dtype=object)})))["x"]
    assert [None if pd.isna(value) else value for value in back] == values


def test_side_by_side_reads_a_list_from_r(r, fit):
    theirs = r("function(fit) lapply(fit$mirt$irt, function(x) {x$means <- x$means + 1; x})")
    both = mirt.side_by_side(fit, theirs(fit.to_r()))[:-1]
    assert_allclose(both["difference"], np.where(both["parameter"] == "mean", -1, 0), atol=1e-12)
    with pytest.raises(InputError):
        mirt.side_by_side(fit, r("lm(mpg ~ wt, mtcars)"))


def test_an_audit_takes_its_verdict_and_rivals_to_r(r):
    made = caught().to_r()
    assert made.rx2("verdict")[0] == "dif"
    assert list(made.rx2("baselines").rx2("bic")) == caught().baselines["bic"].tolist()


def test_an_ordered_factor_keeps_its_order(r):
    frame = r('data.frame(a = ordered(c("low", "high", NA), c("low", "middle", "high")))')
    column = from_r(frame)["a"]
    assert (column.cat.ordered, list(column.cat.categories)) == (True, ["low", "middle", "high"])
    assert column.cat.codes.tolist() == [0, 2, -1]
