"""The first page and the first screen, against plain computations from the data."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from audit.observed import answers, people
from plot.example_fits import audited, example, labels, responses
from released import records_31dd2b4 as released
from report.examples import by_groups, by_variables, crowded, exam
from report.test_report import rows, section, written
from report.test_review import numbers
from scipy.special import expit

import asymdif
from asymdif._cli import main
from asymdif._report import methods, pages
from asymdif._results.harm import Harm, harder_for
from asymdif._results.membership import profiles

ITEMS = [f"q{j}" for j in range(1, 21)]


@pytest.fixture(autouse=True)
def _without_plots(monkeypatch):
    monkeypatch.setattr(pages, "figures", lambda *_: {})


def first_page(fit, folder, **options):
    """Its text, and the rows of its items and of its groups."""
    page = section(written(fit, folder, **options), "decision")
    items, _, scores = page.partition('id="scores"')
    return " ".join(html.unescape(page).split()), rows(items), rows(scores)


def alpha(table):
    return table.shape[1] / (table.shape[1] - 1) * (1 - table.var().sum() / table.sum(axis=1).var())


@pytest.mark.parametrize("audit", [by_variables, by_groups])
def test_the_items_come_in_order_of_harm_and_in_the_owner_s_words(audit, tmp_path):
    result = audit()
    text, items, _ = first_page(result, tmp_path)
    review = result.review.query("status == 'flagged'").sort_values("points", ascending=False)
    assert [row[:3] for row in items] == [
        [row.item, row.who, f"{row.points:.2f}"] for row in review.itertuples()
    ]
    who = {row[0]: row[1] for row in items}
    assert [who["q9"], who["q2"], who["q5"]] == ["gender 'F'", "gender 'F'", "gender 'M'"]
    assert re.findall(r"q\d+", result.summary().split("\n\n")[0]) == list(who)
    assert not re.search(r"[Cc]lass \d", text + str(result))
    for view in (str(result), html.unescape(result._repr_html_())):
        assert all(f"{row[2]}" in view and row[1] in view for row in items)


@pytest.mark.parametrize("audit", [by_variables, by_groups])
def test_items_that_favour_opposite_groups_cancel_on_the_whole_test(audit, tmp_path):
    table, ability = people(np.random.default_rng(4), 4000)
    women = ability[table["gender"] == "F"]
    # The slopes and places of q2, q9 and q5, and how much harder each is for women and for men.
    truth = [(1.3, 0.4, 0.8, 0), (1.6, 0.9, 1.4, 0), (1.3, 0.0, 0, 1.1)]
    losses = [
        (expit(a * (women - b) - male) - expit(a * (women - b) - female)).mean()
        for a, b, female, male in truth
    ]
    text = first_page(audit(), tmp_path)[0]
    found = re.search(
        r"gender '(.)', the net loss is about (\S+) .*?: (\S+) lost .* (\S+) gai", text
    )
    assert found[1] == "F"
    expected = [sum(losses), sum(losses[:2]), -losses[2]]
    assert list(map(float, found.groups()[1:])) == pytest.approx(expected, abs=0.07)


@pytest.mark.parametrize("drop", [None, ["q9", "q1"], "q5"])
def test_scores_passes_and_reliability_follow_the_choice_of_drops(drop, tmp_path):
    by_variables().save(tmp_path / "fit.json")
    saved, table = asymdif.load(tmp_path / "fit.json"), exam()
    text, items, groups = first_page(saved, tmp_path, cut_score=11, drop=drop)
    dropped = [row[0] for row in items] if drop is None else np.atleast_1d(drop)
    kept = table[ITEMS].drop(columns=dropped)
    passes, short = table[ITEMS].sum(axis=1) >= 11, kept.sum(axis=1)
    cut = min(range(21), key=lambda each: abs((short >= each).sum() - passes.sum()))
    assert f"pass mark of {cut} out of {kept.shape[1]} " in text
    assert f"from {alpha(table[ITEMS]):.3f} to {alpha(kept):.3f}" in text
    shown = {row[0]: numbers(" ".join(row[1:])) for row in groups}
    for column, level in (("gender", "F"), ("gender", "M"), ("language", "other")):
        own = table[column] == level
        moved = [(own & ~passes & (short >= cut)).sum(), (own & passes & (short < cut)).sum()]
        assert shown[f"{column} {level!r}"][:1] == [own.sum()]
        assert shown[f"{column} {level!r}"][-2:] == moved
    assert sum(own[0] for name, own in shown.items() if name.startswith("age")) == len(table)
    if drop is not None:
        assert {row[0] for row in items if row[-1] == "drop"} == {*dropped} - {"q1"}
        assert "flagged items that stay" in text


def test_a_set_aside_item_can_be_dropped(tmp_path):
    page = written(audited(), tmp_path, cut_score=7, drop=["copy"])
    assert "out of 12 keeps" in section(page, "decision")
    assert "Dropped by choice: copy." in section(page, "counting")


@pytest.mark.parametrize(("drop", "message"), [(["q99"], "'q99'"), (ITEMS, "every item")])
def test_a_bad_choice_is_refused(drop, message, tmp_path):
    with pytest.raises(asymdif.InputError, match=message):
        written(by_variables(), tmp_path, drop=drop)
    assert list(tmp_path.iterdir()) == []


def test_the_rest_of_the_report_knows_the_variables(tmp_path):
    result = by_variables()
    page = written(result, tmp_path)
    effects = result.variable_tests.query("flagged").set_index("item")["effect"].abs()
    grid = {row[0]: row[1:] for row in rows(section(page, "variables"))}
    assert grid["q9"] == [f"{effects['q9']:.2f}", ".", "."]
    assert grid["q12"] == [".", ".", f"{effects['q12']:.2f}"]
    status = {row[0]: row[-1] for row in rows(section(page, "items"))}
    assert [status["q9"], status["q1"]] == ["flagged", "clear"]
    assert "against gender, language and age" in methods.methods(result._fitted)
    assert "variable_effects" in asymdif.plot.shifts(result).texts[0].get_text()
    np.testing.assert_allclose(result.predict(exam())["ability"], result.persons["ability"])


def test_with_many_flags_the_headline_names_the_few_that_matter():
    review = crowded().review.query("status == 'flagged'").sort_values("points", ascending=False)
    headline = " ".join(crowded().summary().split("\n\n")[0].split()).partition("Screening")[0]
    assert re.findall(r"\w+_q\d+", headline) == list(review["item"][:5])
    assert headline.endswith("matter most. ")


def test_no_covariate_that_is_noise_describes_a_class():
    known = labels().where(labels().index >= 20)
    noise = np.random.default_rng(3).normal(size=(1200, 20))
    # The first one differs by 2.4 standard errors, as one in twenty often will.
    south = (labels() == "south").to_numpy()
    noise[south, 0] += 0.145 + noise[~south, 0].mean() - noise[south, 0].mean()
    table = responses().assign(**{f"x{j}": own for j, own in enumerate(noise.T)})
    fit = asymdif.fit(
        table, 2, groups=known, covariates=list(table)[12:], dif_items=["item_1"], n_starts=1
    )
    assert (fit.effects["estimate"].abs() > 1.96 * fit.effects["estimate_se"]).any()
    assert "has no clear link" in " ".join(fit.summary().split())
    assert profiles(fit._fitted)[2].all()


def test_no_evidence_contradicts_a_flag(tmp_path):
    weak = Harm("q", "them", 0.1, 1.2)
    assert (weak.evidence, weak.likely) == ("enough to flag", "up to 0.26")
    (row,) = (x for x in first_page(example("no standard error"), tmp_path)[1] if x[0] == "item_6")
    assert row[3:] == [f"{row[2]} or more", "off the scale"]


def test_who_is_named_among_several_groups():
    def who(*gains):
        gains = np.array(gains)
        return harder_for(list("abcd"), gains, np.abs(gains), np.zeros(4))

    assert who(0, -0.2, 0.1, 0) == ("b", pytest.approx(0.3))
    assert who(0, 0, 0.1, 0) == ("everyone but c", 0.1)
    assert who(0, 0.2, 0.1, 0) == ("a and d", 0.2)
    crossed = np.array([0, 0.01]), np.array([0, 0.1]), np.array([0, 0.5])
    assert harder_for("ab", *crossed) == ("b, at high ability", 0.1)


def test_relabelling_keeps_who_finds_an_item_harder(tmp_path):
    fit = example("slopes")
    both = (first_page(each, tmp_path)[1] for each in (fit, fit.relabel([1, 0])))
    first, second = ({row[0]: row[1] for row in items} for items in both)
    assert first == second
    assert (first["item_1"], first["item_4"]) == ("group 'south'", "group 'north'")


@pytest.mark.parametrize("given", [{}, {"groups": "gender"}, {"against": ["gender"]}])
def test_the_next_step_asks_for_nothing_that_was_given(given, tmp_path):
    random = np.random.default_rng(0)
    scores = answers(random, people(random, 44)[1], n_items=6, slopes=np.full(6, 0.9))
    table = scores.assign(gender=["F", "M"] * 22) if given else scores
    result = asymdif.audit(table, n_jobs=1, **given)
    step = first_page(result, tmp_path)[0].partition("Next step")[2].partition("</p>")[0]
    assert result.verdict == "inconclusive"
    assert "more respondents" in step.lower()
    assert ("as against" in step) == (not given)
    assert not re.search("as groups|another link", " ".join(result.summary().split()))


def test_each_list_of_items_follows_the_word_that_describes_it():
    result = asymdif.audit(responses(), groups=labels(), n_jobs=1)
    assert re.search(r"these are harder: .*; easier: item_4\.", " ".join(result.summary().split()))


@pytest.mark.parametrize("case", ["audit-dif", "audit-groups", "audit-inconclusive", "covariates"])
def test_a_fit_of_an_earlier_release_has_a_first_page(case, tmp_path):
    fit = released.saved(case)
    text, items, _ = first_page(fit, tmp_path)
    assert {row[0] for row in items} == set(fit.dif["item"])
    assert "Next step" in text
    assert "Next step" in str(fit)


def test_the_command_writes_a_choice_from_the_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("out").mkdir()
    by_variables().save("out/fit.json")
    assert not main(["report", "out", "--drop", "q8:q9", "--cut-score", "11"])
    by_variables().report("own.html", drop=["q8", "q9"], cut_score=11)
    assert Path("out/decision.html").read_bytes() == Path("own.html").read_bytes()
    assert not main(["report", "out/fit.json", "--drop", "--out", "none.html"])
    assert "Keep the items" in Path("none.html").read_text("utf-8")
    for bad in (["out", "--drop", "q99"], ["out", "--out", "out/fit.json"], ["absent"]):
        assert main(["report", *bad]) == 2
    assert "q99" in capsys.readouterr().err
    assert asymdif.load("out/fit.json").verdict == "dif"
