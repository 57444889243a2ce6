"""What plain R reads from our serialization, without rpy2 and without the R package."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import asymdif
from asymdif._r_objects.objects import r_object
from asymdif._r_objects.serialization import serialize


def test_plain_r_reads_a_fit(fit, rscript, tmp_path):
    fit.to_rds(tmp_path / "fit.rds")
    printed = rscript(
        """
        fit <- readRDS(args[1])
        stopifnot(
          identical(class(fit), "asymdif"),
          identical(fit$n_classes, 2L),
          identical(fit$converged, TRUE),
          identical(fit$items$item[1:3], c("\\u00e9t\\u00e9", "\\u6570\\u5b66", "NA")),
          Encoding(fit$items$item[2]) == "UTF-8",
          identical(fit$items$slope_se, rep(NA_real_, 6)),
          identical(fit$items$anchor, rep(c(FALSE, TRUE), c(2, 4))),
          identical(fit$dif$group, rep("Gen\\u00e8ve", 2)),
          identical(fit$persons, do.call(data.frame, as.list(fit$persons))),
          is.character(fit$warnings)
        )
        cat(sprintf("%.17g", c(fit$loglik, fit$persons$ability)))
        """,
        tmp_path / "fit.rds",
    )
    assert list(map(float, printed.split())) == [fit.loglik, *fit.persons["ability"]]


CASES = [
    (pd.Series([True, None], dtype="boolean"), "c(TRUE, NA)"),
    (pd.Series([1, None], dtype="Int64"), "c(1L, NA)"),
    (pd.Series([7, None], dtype=object), "c(7L, NA)"),
    (pd.Series([-(2**31), 5]), "c(-2147483648, 5)"),
    (pd.Series([2**53 + 1]), '"9007199254740993"'),
    (pd.Series([np.inf, np.nan, 0.5]), "c(Inf, NA, 0.5)"),
    (pd.Series(["NA", None, "", 3]), 'c("NA", NA, "", "3")'),
    (pd.Series(["a\0b"]), '"a\\\\x00b"'),
    (pd.Series(["b", None], dtype="category"), 'c("b", NA)'),
    (pd.DataFrame({"item": [0, 1]}), 'data.frame(item = c("0", "1"))'),
    (pd.DataFrame({"x": [0.5]})[:0], "data.frame(x = numeric())"),
    (pd.DataFrame({"x": 1}, [9, 4]), "data.frame(x = c(1L, 1L), row.names = c(9L, 4L))"),
    (pd.DataFrame({"x": 1}, ["b", "a"]), 'data.frame(x = c(1L, 1L), row.names = c("b", "a"))'),
    (
        pd.DataFrame({"x": 1}, pd.Index(["a", "a"], name="id")),
        'data.frame(id = "a", x = c(1L, 1L))',
    ),
    (pd.DataFrame({"x": 1}, ["a", None]), 'data.frame(index = c("a", NA), x = 1L)'),
    (
        pd.DataFrame({"x": 1}, pd.MultiIndex.from_tuples([("a", 2)], names=["school", "pupil"])),
        'data.frame(school = "a", pupil = 2L, x = 1L)',
    ),
]


def test_values_arrive_as_r_would_write_them(rscript, tmp_path):
    (tmp_path / "all.rds").write_bytes(serialize(r_object({code: value for value, code in CASES})))
    printed = rscript(
        """
        values <- readRDS(args[1])
        same <- mapply(function(x, code) identical(x, eval(str2lang(code))), values, names(values))
        writeLines(c(names(values)[!same], sum(same)))
        """,
        tmp_path / "all.rds",
    )
    assert printed.splitlines() == [str(len(CASES))]


def test_a_path_that_cannot_be_written_is_refused(fit, tmp_path):
    with pytest.raises(asymdif.InputError, match="Cannot write"):
        fit.to_rds(tmp_path / "absent" / "fit.rds")


@pytest.mark.parametrize(
    "absence",
    ["sys.modules['rpy2'] = None", "os.environ['R_HOME'] = os.getcwd()"],
    ids=["no rpy2", "no R"],
)
def test_only_to_r_needs_r(absence, tmp_path):
    code = f"""
import os, sys
{absence}
import asymdif
fit = asymdif.fit(asymdif.simulate(n_respondents=200, n_items=5).responses, 1, n_jobs=1)
fit.to_rds("fit.rds")
asymdif.mirt.side_by_side(fit, asymdif.mirt.coef(fit))
assert not sys.modules.get("rpy2")
try:
    fit.to_r()
except ImportError as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert 'pip install ".[r]"' in done.stdout, done.stderr
    assert 'pip install "rpy2<3.6"' in done.stdout
    assert (tmp_path / "fit.rds").exists()
