"""The arguments that describe the data and the run, and flaws in the data."""

import numpy as np
import pandas as pd
import pytest
from audit.examples import (
    BIASED,
    N_PEOPLE,
    assert_same,
    audit,
    caught,
    drawn,
    fair,
    flagged,
    grounds,
    headline,
)

import asymdif
from asymdif._audit import run

LABELS = drawn().persons["latent_class"].map({0: "north", 1: "south"})


def test_known_groups_can_differ_on_a_single_item():
    truth = drawn(["item_5"], shift=1)
    result = audit(truth.responses.assign(region=LABELS), groups="region")
    assert result.dif[["item", "group"]].to_numpy().tolist() == [["item_5", "south"]]
    assert "region 'south'" in grounds(result)
    assert "second skill" not in grounds(result)


def test_known_groups_are_cleared_only_against_one_another():
    result = audit(drawn().responses, groups=np.arange(N_PEOPLE) % 3)
    assert (result.verdict, result.n_classes) == ("no-dif", 3)
    assert "differently for the known groups" in grounds(result)


def test_some_labels_name_the_class():
    result = audit(drawn().responses, 2, groups=LABELS.where(LABELS.index % 5 == 0))
    assert (flagged(result), set(result.dif["group"])) == (BIASED, {"south"})


def test_counts_are_repeated_rows():
    answers = drawn(n_items=11).responses
    merged = answers.value_counts().rename("n").reset_index()
    assert len(merged) < N_PEOPLE / 2
    assert_same(audit(merged, 2, counts="n"), audit(answers, 2), 1e-6)


def test_weights_change_the_shares_and_discount_the_evidence():
    weights = np.where(LABELS == "south", 1.0, 4.0)
    result = audit(drawn().responses, 2, weights=weights)
    assert flagged(result) == BIASED
    share = np.average(LABELS == "south", weights=weights)
    assert result.classes["proportion"][1] == pytest.approx(share, abs=0.04)
    effect = np.mean(weights**2) / np.mean(weights) ** 2
    assert f"the evidence was divided by {effect:.2f}" in grounds(result)


def test_declared_testlets_stay_beside_dif():
    testlets = {"sea": ["item_3", "item_9", "item_13"]}
    result = audit(drawn(testlets=testlets, testlet_sd=1).responses, 2, testlets=testlets)
    assert flagged(result) == BIASED
    assert result.testlets["item"].tolist() == testlets["sea"]
    assert result.testlets["declared"].all()
    assert result.testlets["sd"][0] == pytest.approx(1, abs=0.25)


def test_missing_answers_and_their_codes():
    answers = drawn(missing_rate=0.15).responses
    answers.iloc[0] = np.nan
    result = audit(answers.fillna(9).assign(id=range(N_PEOPLE)), 2, missing=9, items=list(answers))
    assert (flagged(result), result.n_respondents) == (BIASED, N_PEOPLE - 1)
    assert result.persons["p_1"][0] == pytest.approx(result.classes["proportion"][1])


@pytest.mark.parametrize(("n_classes", "tried"), [(2, [1, 2]), ((2, 3, 4), [1, 2, 3])])
def test_classes_are_added_to_one_until_one_falls(n_classes, tried):
    result = audit(drawn().responses, n_classes)
    assert (result.models["n_classes"].tolist(), result.n_classes) == (tried, 2)
    assert flagged(result) == BIASED


def test_a_count_that_is_too_high_does_not_clear_a_biased_test():
    result = audit(drawn().responses, 3)
    assert result.models["n_classes"].tolist() == [1, 2, 3]
    assert "item_2, item_5, item_8 and item_11" in grounds(result)
    assert result.verdict != "no-dif"


def test_asking_for_two_classes_does_not_make_dif():
    assert audit(drawn([]).responses, 2).verdict == "no-dif"


@pytest.mark.parametrize("options", [{"n_classes": 1}, {"anchors": list(drawn().responses)}])
def test_what_was_not_tested_is_not_cleared(options):
    result = audit(drawn().responses, **options)
    assert (result.verdict, len(result.dif)) == ("inconclusive", 0)
    assert "No item was tested" in grounds(result)


def test_threads_change_nothing():
    assert_same(asymdif.audit(drawn().responses, n_jobs=3), caught())


@pytest.mark.parametrize("progress", [True, False])
def test_the_progress_bar_runs_to_its_end(capsys, progress):
    audit(drawn([]).responses, progress=progress)
    assert ("Auditing: 100%" in capsys.readouterr().err) == progress


def test_large_data_is_judged_on_a_sample_and_estimated_on_all(monkeypatch):
    monkeypatch.setattr(run, "_SAMPLE", 1000)
    answers = drawn(n_respondents=6000, n_items=18).responses
    result = audit(answers, 2)
    assert (flagged(result), result.n_respondents) == (BIASED, 6000)
    assert "rests on a sample of 1,000" in grounds(result)
    two_pl = asymdif.fit(answers, 1, link="logit", slopes=True)
    rivals = result.baselines.set_index("model")["bic"]
    assert rivals["1 class: logit link, normal trait, slopes"] == pytest.approx(two_pl.bic, abs=1)


@pytest.mark.parametrize(
    ("check", "column", "verdict"),
    [
        ("unrelated", lambda answers: answers.index % 2, "inconclusive"),
        ("reversed", lambda _: 1 - drawn([], n_items=15).responses["item_15"], "no-dif"),
        ("duplicate", lambda answers: answers["item_4"], "no-dif"),
    ],
)
def test_a_flawed_column_is_set_aside(check, column, verdict):
    answers = drawn([], n_items=15).responses.iloc[:, :14]
    result = audit(answers.assign(odd=column))
    (flaw,) = result.screening.itertuples()
    assert (flaw.check, flaw.item, result.verdict) == (check, "odd", verdict)
    assert flaw.detail in result.warnings
    assert "Screening set aside odd." in headline(result)
    assert result.bic == pytest.approx(audit(answers).bic)


def test_unlinked_forms_are_named_and_not_dif():
    easy = drawn([], seed=2).responses.add_prefix("other_")
    result = audit(pd.concat([drawn([]).responses, easy], ignore_index=True), 2)
    assert result.screening["check"].tolist() == ["unlinked"]
    assert result.verdict != "dif"


def test_sound_data_has_no_flaws():
    assert len(fair().screening) == len(caught().screening) == 0


def test_anchors_that_screening_removes_are_refused():
    answers = drawn().responses
    with pytest.raises(asymdif.InputError, match="set aside every anchor"):
        audit(answers.assign(copy=answers["item_1"]), anchors=["copy"])
