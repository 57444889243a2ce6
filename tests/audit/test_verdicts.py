"""Each verdict, and each way in which a class can fall or stay in doubt."""

import numpy as np
import pytest
from audit.examples import (
    BIASED,
    N_PEOPLE,
    audit,
    caught,
    drawn,
    fair,
    flagged,
    grounds,
    in_question,
)

import asymdif

RUN = ["item_4", "item_5", "item_6", "item_7"]


def assert_in_doubt(result, reason):
    assert (result.verdict, len(result.dif)) == ("inconclusive", 0)
    assert reason in grounds(result)
    assert "In question: item_" in grounds(result)
    assert in_question(result)


def test_a_fair_test_is_cleared_with_what_could_have_been_found():
    result = fair()
    assert (result.verdict, result.n_classes, len(result.dif)) == ("no-dif", 1, 0)
    assert result.summary().startswith("Verdict: no DIF.")
    assert "on 4 items in a class of 30% would have been found" in grounds(result)


def test_a_biased_test_is_caught_with_whom_it_costs_what():
    result = caught()
    assert (result.verdict, flagged(result)) == ("dif", BIASED)
    assert ((result.dif["shift"] - 2).abs() < 3 * result.dif["shift_se"]).all()
    focal = result.classes.iloc[1]
    assert focal["proportion"] == pytest.approx(0.3, abs=0.05)
    assert f"a class of {focal['proportion']:.0%}" in grounds(result)
    assert f"loss is about {-focal['dif_gap']:.1f} points" in " ".join(str(result).split())
    assert "more clearly than a normal second trait allows (p < 0.001)" in grounds(result)


@pytest.mark.parametrize("example", [fair, caught])
def test_baselines_agree_with_the_fit(example):
    result = example()
    table = result.baselines
    (own,) = table[table["selected"]].itertuples()
    assert (own.loglik, own.n_parameters) == (result.loglik, result.n_parameters)
    assert own.bic == result.bic == table["bic"].iloc[0]
    assert table["bic"].is_monotonic_increasing
    assert table["model"].is_unique
    price = np.log(N_PEOPLE)
    np.testing.assert_allclose(table["bic"], price * table["n_parameters"] - 2 * table["loglik"])


def test_a_rival_is_the_fit_that_it_names():
    table, answers = caught().baselines.set_index("model"), drawn().responses
    two_pl = asymdif.fit(answers, 1, link="logit", slopes=True)
    paper = asymdif.fit(answers, 1, reference_scale="free")
    assert table["bic"]["1 class: logit link, normal trait, slopes"] == pytest.approx(
        two_pl.bic, abs=0.5
    )
    assert table["bic"].filter(like="paper's").iloc[0] == pytest.approx(paper.bic, abs=0.5)
    margin = table["bic"][~table.index.str.contains("with DIF")].min() - caught().bic
    assert f"is {margin:,.0f} BIC points worse" in grounds(caught())


@pytest.mark.parametrize("world", ["guessing", "skewed", "testlets"])
def test_misfit_is_not_dif(world):
    result = audit(asymdif.simulate(world, 2000, n_items=20, proportion=0).responses, (1, 2))
    assert (result.verdict, len(result.dif)) == ("no-dif", 0)
    assert ("guessing" in result.items) == (world == "guessing")
    assert result.testlets["testlet"].nunique() == 4 * (world == "testlets")


def test_the_papers_model_is_chosen_where_it_holds():
    truth = asymdif.simulate("A", 2000, n_items=16, shifts=[[1.5, 0, 0, 0] * 4])
    result = audit(truth.responses, (1, 2))
    assert (result.link, result.trait, result.slopes) == ("cll", "gumbel", False)
    assert flagged(result) == truth.dif["item"].tolist()


@pytest.mark.parametrize("seed", range(2))
def test_the_majority_is_the_reference(seed):
    truth = asymdif.simulate("2pl", 1500, slopes=[1.3] * 12, shifts=[[2, 0, 0] * 4], seed=seed)
    assert (audit(truth.responses, (1, 2)).dif["shift"] > 0).tolist() == [True] * 4


def test_equal_slopes_do_not_hide_that_a_classs_items_go_together():
    truth = asymdif.simulate("A", 3000, seed=1002)
    assert flagged(audit(truth.responses, (1, 2), extra_traits=0)) == truth.dif["item"].tolist()


def test_classes_that_differ_in_ability_alone_are_not_dif():
    truth = drawn([], 4000, proportion=0.4, locations=[0, 2], scales=[0.4, 0.4])
    result = audit(truth.responses, (1, 2))
    assert (result.verdict, result.n_classes, len(result.dif)) == ("no-dif", 2, 0)
    assert "differ in ability alone" in grounds(result)


@pytest.mark.parametrize(("n_respondents", "n_items"), [(20, 14), (150, 14), (2000, 5)])
def test_too_little_data_clears_nothing(n_respondents, n_items):
    result = audit(drawn([], n_respondents, n_items=n_items).responses)
    assert (result.verdict, len(result.dif)) == ("inconclusive", 0)
    assert "too few to clear the test" in grounds(result)


def test_too_few_items_for_a_class_are_refused():
    with pytest.raises(asymdif.InputError, match="2 classes needs at least 4 items"):
        audit(drawn([], n_items=3).responses)


def test_a_run_of_items_is_a_testlet():
    result = audit(drawn([], testlets={"sea": RUN}, testlet_sd=1).responses, (1, 2))
    assert (result.verdict, result.testlets["item"].tolist()) == ("no-dif", RUN)
    assert not result.testlets["declared"].any()
    assert "modelled as testlets: item_4 to item_7" in grounds(result)


def test_gross_dif_on_adjacent_items_is_no_testlet():
    result = audit(drawn(RUN, shift=3, n_respondents=4000).responses, (1, 2))
    assert (result.verdict, flagged(result), len(result.testlets)) == ("dif", RUN, 0)


def test_dif_on_adjacent_items_beats_a_testlet_where_the_test_has_one_trait():
    shifts = [[0, 0, 0, 1, 2.6, 1.2, 2.2, 1.6, *[0] * 6]]
    truth = asymdif.simulate("2pl", 3000, slopes=[1.7] * 14, shifts=shifts, seed=1)
    result = audit(truth.responses, (1, 2), extra_traits=0)
    assert (result.verdict, len(result.testlets)) == ("dif", 0)
    assert set(flagged(result)) >= {"item_5", "item_7", "item_8"}


def test_one_odd_curve_is_no_class():
    truth = drawn([], 4000)
    odd = np.random.default_rng(0).random(4000) < np.where(truth.persons["ability"] > 0, 0.6, 0.02)
    result = audit(truth.responses.assign(item_1=odd.astype(int)), (1, 2))
    assert (result.verdict, len(result.dif)) == ("no-dif", 0)


def with_random_answers(answers):
    answers.iloc[:200] = np.random.default_rng(0).integers(2, size=(200, 21), dtype=np.int8)
    return answers


def test_random_answers_are_no_fault_of_the_items():
    result = audit(with_random_answers(drawn([], n_items=21).responses), (1, 2))
    assert (result.verdict, result.n_classes) == ("no-dif", 2)
    assert result.classes["proportion"][1] == pytest.approx(0.1, abs=0.04)
    assert "seems to answer at random" in grounds(result)


def test_random_answers_do_not_end_the_search():
    result = audit(with_random_answers(drawn(n_respondents=4000, shift=2.5, n_items=21).responses))
    assert (result.verdict, flagged(result)) == ("dif", BIASED)


def test_less_consistent_people_are_no_fault_of_the_items():
    flatter = [np.full(21, 0.3)]
    answers = drawn([], 3000, n_items=21, proportion=0.35, slope_ratios=flatter).responses
    result = audit(answers, (1, 2))
    assert (result.verdict, result.n_classes) == ("no-dif", 2)
    assert "more or less consistently" in grounds(result)


def test_a_handful_of_rows_is_no_group():
    biased = [f"item_{j}" for j in range(2, 29, 3)]
    truth = drawn(biased, 1500, shift=4, n_items=28, proportion=0.014, locations=[0, 1.5])
    assert_in_doubt(audit(truth.responses, (1, 2)), "a handful of odd rows")


def test_most_of_the_test_shifts_only_against_enough_named_anchors():
    answers = drawn().responses
    assert_in_doubt(audit(answers, (1, 2), anchors=BIASED[:1]), "no credible anchors")
    trusted = audit(answers, (1, 2), anchors=BIASED)
    assert trusted.verdict == "dif"
    assert set(flagged(trusted)) == set(answers) - set(BIASED)


def test_a_significant_shift_can_be_too_small_to_matter():
    truth = drawn(["item_1"], 40_000, shift=0.2, n_items=7)
    result = audit(truth.responses, groups=truth.persons["latent_class"])
    assert (result.verdict, len(result.dif)) == ("no-dif", 0)
    assert "A shift of about 0.4 " in grounds(result)
    assert "1 shift under 0.43 logits could be detected" in grounds(result)
