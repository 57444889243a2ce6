"""The R package against Python. Its own tests are in r_bridge/tests."""

import inspect
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import asymdif
from asymdif._options import Form, names_of


@pytest.mark.parametrize(("in_package", "in_python"), [("asymdif", "fit"), ("audit", "audit")])
def test_r_offers_every_option_with_the_same_default(with_package, in_package, in_python):
    printed = with_package(
        """
        defaults <- lapply(formals(args[1])[-1], eval)
        defaults$version <- as.character(getNamespaceVersion("asymdif"))
        cat(jsonlite::toJSON(defaults, auto_unbox = TRUE, null = "null"))
        """,
        in_package,
    )
    in_r = json.loads(printed)
    assert in_r.pop("version") == asymdif.__version__
    _, *parameters = inspect.signature(getattr(asymdif, in_python)).parameters.values()
    assert list(in_r) == [parameter.name for parameter in parameters]
    for parameter in parameters:
        assert in_r[parameter.name] in (None, json.loads(json.dumps(parameter.default)))


def test_r_knows_the_form_of_every_option_that_it_must_spell(with_package):
    in_r = json.loads(with_package('cat(jsonlite::toJSON(get("forms", environment(audit))))'))
    own = Form.COLUMN, Form.COLUMNS, Form.COLUMN_RANGE, Form.ITEMS, Form.ITEM_SETS, Form.ASYMPTOTE
    assert in_r == {form.name.lower(): names_of(form) for form in own}


def test_both_routes_give_one_object_in_any_locale(with_package, table, fit, tmp_path):
    table.to_csv(tmp_path / "table.csv", index=False)
    fit.to_rds(tmp_path / "fit.rds")
    code = """
        data <- read.csv(args[1], check.names = FALSE, na.strings = "")
        fit <- asymdif(data, 2, groups = "city", dif_items = 1:2, n_jobs = 1)
        cat(all.equal(unclass(fit), unclass(readRDS(args[2]))))
        """
    files = (tmp_path / "table.csv", tmp_path / "fit.rds")
    assert with_package(code, *files) == "TRUE"
    assert with_package(code, *files, LC_ALL="C") == "TRUE"


def test_fims_from_rscript(with_package, r, real_data, tmp_path):
    fims = pd.read_csv(real_data / "fims.csv")
    fit = asymdif.fit(fims, (1, 2), items=fims.columns[2:], n_jobs=1)
    r["saveRDS"](fit.to_r(), str(tmp_path / "fit.rds"))
    printed = with_package(
        """
        fit <- asymdif(read.csv(args[1]), 1:2, items = -(1:2), n_jobs = 1)
        stopifnot(all.equal(fit, readRDS(args[2]), tolerance = 1e-8))
        cat(sprintf("%.17g", c(BIC(fit), fit$items$difficulty, fit$dif$shift, fit$persons$p_1)))
        """,
        real_data / "fims.csv",
        tmp_path / "fit.rds",
    )
    expected = [fit.bic, *fit.items["difficulty"], *fit.dif["shift"], *fit.persons["p_1"]]
    assert_allclose(list(map(float, printed.split())), expected, rtol=0, atol=1e-8)


def test_the_package_works_inside_rpy2_and_python_exits_cleanly(attach, r):
    code = f"""
import asymdif
from asymdif._options import Form, names_of
from rpy2.robjects import r
fit = asymdif.fit(asymdif.simulate(n_respondents=200, n_items=5).responses, 1, n_jobs=1)
r({attach!r})
assert list(r["item_fit"](fit.to_r()).rx2("item")) == list(fit.items["item"])
"""
    variables = os.environ | {"RETICULATE_PYTHON": sys.executable}
    subprocess.run([sys.executable, "-c", code], env=variables, check=True)
