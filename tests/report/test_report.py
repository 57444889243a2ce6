import html
import io
import os
import pickle
import re
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from plot.example_fits import CALLS, example, labels, long_test, responses

import asymdif
from asymdif import InputError
from asymdif._report import methods, pages
from asymdif._report.recipe import provenance, recipe
from asymdif._selection.settings import SELECTIONS


@pytest.fixture
def without_plots(monkeypatch):
    """Drawing takes nearly all of a report's time, and has tests of its own."""
    monkeypatch.setattr(pages, "figures", lambda *_: {})


def written(fit, folder, **options):
    fit.report(folder / "report.html", **options)
    return (folder / "report.html").read_text("utf-8")


def section(page, name):
    return re.search(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]


def rows(fragment):
    return [
        [html.unescape(cell) for cell in re.findall("<td[^>]*>(.*?)</td>", row)]
        for row in re.findall("<tr><td.*", fragment.replace("\N{MINUS SIGN}", "-"))
    ]


@pytest.mark.usefixtures("without_plots")
@pytest.mark.parametrize("kind", CALLS)
def test_it_opens_with_the_finding_and_ends_with_a_call_that_repeats_the_fit(kind, tmp_path):
    fit = example(kind)
    page = written(fit, tmp_path, labels=labels())
    order = re.findall('<section id="(.*?)"', page)
    cautions = ["flaws"] * bool(len(fit.screening))
    cautions += ["warnings"] * bool(set(fit.warnings) - set(fit.screening["detail"]))
    assert order[0] == "decision"
    assert [name for name in order if name in ("flaws", "warnings")] == cautions
    assert all(name in section(page, "decision") for name in cautions)
    assert order[-2:] == ["methods", "settings"]
    for text in (page, fit._repr_html_()):
        assert all(warning in html.unescape(text) for warning in fit.warnings)
        assert not re.search(r"\b(nan|None)\b", text.split("<pre>")[0])
    table, arguments = CALLS[kind]()
    per_row = {name: arguments.get(name) for name in ("counts", "groups")}
    scope = {"asymdif": asymdif, "data": table, **per_row}
    exec(html.unescape(re.search("<pre>(.*)</pre>", page, re.DOTALL)[1]), scope)
    assert written(scope["fit"], tmp_path, labels=labels()) == page


@pytest.mark.parametrize("change", [lambda fit: fit.relabel([1, 0]), lambda fit: fit.model(1)])
def test_the_call_repeats_another_view_of_the_fit(change):
    fit, scope = change(example("two classes")), {"asymdif": asymdif, "data": responses()}
    exec("\n".join(recipe(fit._fitted)), scope)
    pd.testing.assert_frame_equal(scope["fit"].classes, fit.classes)


def test_the_fingerprint_follows_the_data_alone():
    def fingerprint(fit):
        return provenance(fit._fitted).split()[-1]

    changed = responses().copy()
    changed.iloc[0, 0] ^= 1
    assert fingerprint(example("one class")) == fingerprint(example("two classes"))
    assert fingerprint(example("one class")) != fingerprint(asymdif.fit(changed, 1, n_jobs=1))


@pytest.mark.usefixtures("without_plots")
def test_tables_hold_the_fit_s_numbers(tmp_path):
    fit = example("slopes")
    page, dif = written(fit, tmp_path), fit.dif.set_index("item")
    shown = rows(section(page, "dif"))
    assert sorted(row[0] for row in shown) == sorted(dif.index)
    for item, group, way, effect, shift, error, *_ in shown:
        row = dif.loc[item]
        assert (group, way) == ("group 'south'", "harder" if row["shift"] > 0 else "easier")
        assert float(effect) == pytest.approx(100 * row["probability_difference"], abs=0.05)
        assert [float(shift), float(error)] == pytest.approx(
            [row["shift"], row["shift_se"]], abs=0.005
        )
    shown = np.array(rows(section(page, "items")))
    estimates = fit.items[["difficulty", "difficulty_se", "slope", "slope_se"]]
    np.testing.assert_allclose(shown[:, 3:7].astype(float), estimates, atol=0.005)
    assert list(shown[:, 2]) == [f"{share:.0%}" for share in responses().mean()]


@pytest.mark.usefixtures("without_plots")
@pytest.mark.parametrize("kind", ["two classes", "nine groups"])
def test_validation_table_counts_the_labels_and_fits_a_page(kind, tmp_path):
    fit = example(kind)
    shown = rows(section(written(fit, tmp_path, labels=labels()), "validation"))
    assert {row[0]: int(row[1]) for row in shown} == labels().value_counts().to_dict()
    for row in shown:
        shares = fit.persons["latent_class"][labels() == row[0]].value_counts(normalize=True)
        assert f"{shares.max():.0%}" in row
        assert len(row) == 6


@pytest.mark.usefixtures("without_plots")
def test_only_pooled_selection_shows_probabilities_of_dif(tmp_path):
    shown = rows(section(written(example("pooled"), tmp_path), "items"))
    expected = list(example("pooled").items["dif_probability"])
    assert [float(row[-1]) for row in shown] == pytest.approx(expected, abs=0.005)
    assert "Probability of DIF" not in written(example("lasso"), tmp_path)


@pytest.mark.parametrize(
    ("kind", "said", "unsaid"),
    [
        ("one class", ["Only the model with 1 class"], ["lasso", "starts", "Missing", "weights"]),
        ("two classes", ["1 and 2 classes were compared", "3 starts (seed 5)"], ["known"]),
        ("three classes", ["named in advance (item_1 and item_4)"], ["lasso"]),
        ("lasso", ["lowest BIC was kept", "0, 5 and 20", "held item_2 free"], ["added or dropped"]),
        ("pooled", ["BIC fell", "probability above 0.6"], ["lowest BIC was kept"]),
        ("no DIF", ["No item was allowed", "negative log-log", "reverse Gumbel"], ["lasso"]),
        ("slopes", ["known groups (north and south)", "logit", "a slope per item"], ["BIC chose"]),
        ("some labels", ["known for 600", "only make an item harder", "fixed at 1."], []),
        ("gaps and weights", ["sandwich", "frequencies", "with no answer", "1 further item"], []),
    ],
)
def test_methods_are_true_to_the_fit(kind, said, unsaid):
    text = methods.methods(example(kind)._fitted)
    assert [phrase for phrase in said + unsaid if phrase in text] == said


def test_methods_follow_relabelling_and_a_change_of_model():
    text = methods.methods(example("some labels").relabel([1, 0])._fitted)
    assert "scale of class 1 was fixed at 1" in text
    assert "harder than in class 1" in text
    assert "classes 1 and 0 were renumbered as 0 and 1" in text
    assert "reports the model with 1" in methods.methods(example("two classes").model(1)._fitted)


@pytest.mark.usefixtures("without_plots")
def test_what_all_items_share_is_shown_once_and_each_testlet_has_a_row(tmp_path):
    fit = example("shapes and testlets")
    page = written(fit, tmp_path)
    shown = rows(section(page, "items"))
    shared = [fit.items["guessing"][0], fit.link_shape, fit.trait_shape]
    assert [float(row[1]) for row in shown[:3]] == pytest.approx(shared, abs=0.005)
    assert {len(row) for row in shown[3:]} == {6}
    assert [row[:3] for row in rows(section(page, "testlets"))] == [
        ["<i>sea</i>", "item_5, item_6", "declared"],
        ["=sky", "item_9, item_11", "declared"],
    ]
    assert "<i>" not in page + fit._repr_html_()


def test_methods_describe_every_selection():
    assert set(methods.SELECTIONS) == set(SELECTIONS)


def test_notebook_view_is_short_and_keeps_names_as_text():
    view = example("odd names")._repr_html_()
    assert {"$x$", "=1+1"} <= {row[0] for row in rows(view)}
    assert "$<i>y</i>$" in html.unescape(view)
    assert "<i>" not in view
    assert "mathjax_ignore" in view
    assert len(rows(long_test()._repr_html_())) < 20
    assert "the 10 costliest of" in long_test()._repr_html_()


def test_same_bytes_in_another_process_with_no_display_pyplot_or_style(tmp_path):
    script = (
        "import pickle, sys, asymdif\n"
        "assert not {'matplotlib', 'jinja2'} & set(sys.modules)\n"
        "fit, labels = pickle.load(sys.stdin.buffer)\n"
        "fit._repr_html_()\n"
        "assert 'matplotlib' not in sys.modules\n"
        "fit.report(sys.argv[1], labels=labels)\n"
        "assert 'matplotlib.pyplot' not in sys.modules\n"
    )
    fit, other = example("two classes"), tmp_path / "other.html"
    environment = os.environ | {"MPLBACKEND": "tkagg", "DISPLAY": "", "LC_ALL": "C"}
    given = pickle.dumps((fit, labels()))
    subprocess.run([sys.executable, "-c", script, other], input=given, env=environment, check=True)
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "red", "text.usetex": True}):
        page = written(fit, tmp_path, labels=labels())
        assert matplotlib.rcParams["font.size"] == 30
    assert page.encode() == other.read_bytes()
    assert page.count("<figure>") == 5
    assert "://" not in page


def test_size_does_not_grow_with_the_rows(tmp_path):
    drawn = asymdif.simulate(n_respondents=30_000, n_items=20, n_dif=1, seed=2)
    fit = asymdif.fit(drawn.responses, 2, dif_items=["item_1"], n_starts=1, n_jobs=1)
    assert len(written(fit, tmp_path, labels=drawn.persons["latent_class"])) < 250_000


@pytest.mark.parametrize(
    ("options", "message"),
    [({"labels": ["a"]}, "one per row"), ({"title": 3}, "title must be text")],
)
def test_a_refusal_leaves_the_earlier_report(options, message, tmp_path):
    (tmp_path / "report.html").write_text("earlier", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        written(example("one class"), tmp_path, **options)
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("path", ["absent/report.html", io.StringIO()])
def test_a_bad_path_is_refused(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"Cannot write|path must be"):
        example("one class").report(path)
