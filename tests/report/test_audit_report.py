import html
import re

import pytest
from plot.example_fits import audited, biased_test, example, responses, with_verdict
from report.test_report import rows, section, written

import asymdif
from asymdif._report import methods, pages
from asymdif._report.recipe import recipe
from asymdif._results.summary import finding, grounds


@pytest.fixture
def without_plots(monkeypatch):
    monkeypatch.setattr(pages, "figures", lambda *_: {})


def test_it_opens_with_the_verdict_then_its_grounds_and_the_flaws(tmp_path):
    result = audited()
    page = written(result, tmp_path)
    sentences = [finding(result._fitted), "Next step", *grounds(result._fitted)]
    sentences += list(result.screening["detail"])
    for text in map(html.unescape, (page, result._repr_html_())):
        places = [text.index(part) for part in [*sentences, "Gap in BIC"]]
        assert places == sorted(places)
        assert text.count(sentences[-1]) == 1
    assert "copy was set aside" in section(page, "flaws")
    gaps = {row[0]: row[-1].replace(",", "") for row in rows(section(page, "rivals"))}
    for rival in result.baselines.itertuples():
        expected = "reported" if rival.selected else f"{rival.bic - result.bic:+z.1f}"
        assert gaps[rival.model] == expected


def test_methods_tell_a_flawed_item_from_a_constant_one():
    text = methods.methods(audited()._fitted)
    assert "(copy) was set aside" in text
    assert "answered alike" not in text
    assert "does not apply" in methods.methods(audited().model(1)._fitted)


def test_the_call_repeats_the_audit():
    lines = recipe(audited()._fitted)
    scope = {"asymdif": asymdif, "data": biased_test()[0]}
    exec("\n".join(lines), scope)
    assert lines[0] == "fit = asymdif.audit("
    assert scope["fit"].summary() == audited().summary()


def test_the_call_names_declared_testlets_alone():
    table = responses().copy()
    for first, second in (("item_2", "item_3"), ("item_5", "item_6"), ("item_5", "item_7")):
        table[second] = table[second].where(table.index % 2 == 0, table[first])
    result = asymdif.audit(table, 1, testlets={"sea": ["item_2", "item_3"]}, n_jobs=1)
    scope = {"asymdif": type("Recorder", (), {"audit": lambda _, **given: given}), "data": None}
    exec("\n".join(recipe(result._fitted)), scope)
    assert not result.testlets["declared"].all()
    assert scope["fit"]["testlets"] == {"sea": ["item_2", "item_3"]}
    assert scope["fit"]["n_classes"] == [1]


@pytest.mark.parametrize("word", ["no-dif", "inconclusive"])
@pytest.mark.parametrize("kind", ["one class", "no DIF"])
def test_nothing_accuses_or_clears_an_item_beyond_the_verdict(kind, word, tmp_path):
    result = with_verdict(example(kind), word)
    page = written(result, tmp_path)
    body = re.sub('<section id="(warnings|methods|settings)">.*?</section>', "", page, flags=re.S)
    assert not re.search("(?<!text-)[Aa]nchor|Flagged|From DIF|Probability of DIF", body)
    assert "<ground>" not in page
    assert [row[-1] for row in rows(section(page, "rivals"))] == ["-2.5", "reported"]
    (remark,) = asymdif.plot.shifts(result, "item_1").texts
    assert ("no DIF" in remark.get_text()) == (word == "no-dif")


@pytest.mark.usefixtures("without_plots")
def test_a_plain_fit_s_doubt_comes_before_any_statement_of_dif(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "finding", lambda fit: f"A doubt. {finding(fit)}")
    fit = example("two classes")
    for text in (written(fit, tmp_path), fit._repr_html_()):
        assert text.index("A doubt.") < min(text.index("DIF"), text.index("Harder"))
