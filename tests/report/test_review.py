"""The cards and the scores, against plain computations from the public tables."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from plot.example_fits import CALLS, audited, biased_test, example, responses
from report.test_report import rows, section, written
from scipy import integrate, special, stats

import asymdif
from asymdif._report import pages
from asymdif._results import points


@pytest.fixture(autouse=True)
def _without_plots(monkeypatch):
    monkeypatch.setattr(pages, "figures", lambda *_: {})


def cards_in(page):
    found = re.findall(
        '<article class="card">\n<div>\n<h3>(.*?)</h3>(.*?)</article>', page, re.DOTALL
    )
    return {html.unescape(item): card for item, card in found}


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


def test_the_plain_part_comes_first_and_has_a_card_per_item(tmp_path):
    page = written(audited(), tmp_path, cut_score=7)
    order = re.findall('<(?:section|div) id="(.*?)"', page)
    assert order[:3] == ["decision", "scores", "review"]
    by_size = audited().dif.sort_values("probability_difference", key=abs, ascending=False)
    assert list(cards_in(page)) == list(by_size["item"])
    plain = section(page, "decision") + section(page, "review")
    assert not re.search(r"link|logit|BIC|shift|standard error|posterior", plain)


def test_a_card_holds_the_model_s_points_people_and_curves(tmp_path):
    fit = example("slopes")
    items, focal = fit.items.set_index("item"), fit.classes.iloc[1]
    cards = cards_in(written(fit, tmp_path))
    for row in fit.dif.itertuples():
        card, item = cards[row.item], items.loc[row.item]

        def chance(ability, shift, item=item):
            return special.expit(item["slope"] * (ability - item["difficulty"] - shift))

        def mean(shift):
            density = stats.norm(focal["mean"], focal["sd"]).pdf
            return integrate.quad(lambda x: chance(x, shift) * density(x), -12, 12)[0]

        actual, fair = mean(row.shift), mean(0)
        card = html.unescape(card)
        assert f"Harder for group '{'south' if actual < fair else 'north'}'" in card
        ends = sorted(np.abs([row.probability_difference_lower, row.probability_difference_upper]))
        size = numbers(re.search("They lose(.*?)worth", card, re.DOTALL)[1])
        assert size == pytest.approx([abs(actual - fair), *ends, 1], abs=0.0051)
        shares = numbers(re.search("In group 'south'(.*)", card)[1])[:2]
        assert shares == pytest.approx([100 * actual, 100 * fair], abs=0.51)
        # In logits, the two lines are the slope times the shift apart.
        lines = [numbers(line.replace(",", " ")) for line in re.findall('points="(.*?)"', card)[:2]]
        middle = special.logit(1 - np.array(lines)[:, 41] / 130)
        assert middle[0] - middle[1] == pytest.approx(item["slope"] * row.shift, abs=0.03)


def test_a_latent_class_is_described_by_a_label(tmp_path):
    result, region = audited(), biased_test()[1]
    page = html.unescape(section(written(result, tmp_path, labels=region), "decision"))
    inside = region[result.persons["latent_class"] == 1].value_counts(normalize=True)
    assert f"{inside.max():.0%} have latent_class '{inside.idxmax()}'" in page
    noise = np.random.default_rng(0).integers(0, 30, len(region))
    assert "has no clear link" in section(written(result, tmp_path, labels=noise), "decision")


def test_a_tested_item_gets_a_card_unless_its_interval_holds_zero(tmp_path):
    fit = example("odd names")
    clear = fit.dif.query("not (shift_lower < 0 < shift_upper)")["item"]
    assert 0 < len(clear) < len(fit.dif)
    assert set(cards_in(written(fit, tmp_path))) == set(clear)


@pytest.mark.parametrize("kind", ["two classes", "slopes", "gaps and weights"])
def test_scores_and_changes_are_those_of_the_answers(kind, tmp_path):
    fit, (table, arguments) = example(kind), CALLS[kind]()
    right = table[[*fit.items["item"], *table.columns.intersection(["easy"])]] == 1
    whole, short = right.sum(axis=1), right.drop(columns=fit.dif["item"]).sum(axis=1)
    n_kept = right.shape[1] - len(fit.dif)
    weight = (
        table.get("weight", 1.0) * arguments.get("counts", 1) * (table.iloc[:, :12] < 9).any(axis=1)
    )
    weight *= fit.n_respondents / weight.sum()
    groups = [weight * fit.persons["p_0"], weight * fit.persons["p_1"], weight]
    passes = whole >= 4
    cut = min(range(n_kept + 1), key=lambda c: abs(groups[0] @ (1 * (short >= c) - passes)))

    page = written(fit, tmp_path, cut_score=3.5)
    text = section(page, "decision").partition('id="scores"')[2]
    for group, row in zip(groups, rows(text), strict=True):
        shares = whole / right.shape[1], short / n_kept, passes, short >= cut
        expected = [100 * np.average(each, weights=group) for each in shares]
        moved = [group[~passes & (short >= cut)].sum(), group[passes & (short < cut)].sum()]
        shown = numbers(" ".join(row[1:]))
        assert shown == pytest.approx([group.sum(), *expected, *moved], abs=0.51)
        assert shown[1:3] == pytest.approx(expected[:2], abs=0.051)
    assert f"pass mark of {cut} out of {n_kept} " in text
    text += section(page, "counting")
    gaps = kind == "gaps and weights"
    assert [phrase in text for phrase in ("“easy”", "are missing", "weights")] == [gaps] * 3


def test_the_same_share_is_given_where_it_would_change_the_standard(tmp_path):
    table = biased_test()[0]
    passes, short = table.sum(axis=1) >= 9, table.drop(columns=audited().dif["item"]).sum(axis=1)
    text = section(written(audited(), tmp_path, cut_score=9), "counting")
    moved = [(~passes & (short >= 7)).sum(), (passes & (short < 7)).sum()]
    assert numbers(re.search("same share(.*?fail\\.)", text)[1]) == [7, *moved]


def test_with_no_item_to_drop_or_none_to_keep_only_the_pass_rate_is_given(tmp_path):
    passed = f"{(responses().sum(axis=1) >= 6).sum():,} people"
    assert 'id="scores"' not in written(example("one class"), tmp_path)
    text = section(written(example("one class"), tmp_path, cut_score=6), "decision")
    assert (passed in text, rows(text)) == (True, [])
    text = section(written(example("slopes"), tmp_path, cut_score=6, drop=[]), "decision")
    assert (passed in text, "Fail to pass" in text) == (True, False)


def test_points_do_not_assume_that_an_item_is_worth_one():
    answers = np.array([[3, 0, -1], [1, 1, 100], [-1, 0, 100]], np.int8)
    given = replace(example("one class")._fitted.responses, answers=answers, item_names=(0, 1, 2))
    assert list(points.worth(given)) == [3, 1, 100]
    assert list(points.Totals.of(given, [1]).earned) == [3, 101, 100]
    assert points.checked_cut_score(104, given) == 104


@pytest.mark.parametrize("cut", [0.6, 13, np.nan, "6", True, [6], pd.NA])
def test_a_cut_score_that_is_no_score_is_refused(cut, tmp_path):
    with pytest.raises(asymdif.InputError, match=r"from 1 to the 12 .* give 8"):
        written(example("one class"), tmp_path, cut_score=cut)
    assert list(tmp_path.iterdir()) == []
