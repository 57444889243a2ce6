import numpy as np
import pytest
import reference
from pandas.testing import assert_frame_equal

import asymdif
from asymdif._model.links import LINKS
from asymdif._model.traits import TRAITS
from asymdif._selection import search
from asymdif._selection.settings import SELECTIONS

TABLES = ("items", "dif", "classes", "persons", "models", "path", "starts")
SHIFTS = [2.0, 1.8, -1.8, 2.2] + [0.0] * 10
CLEAR = {"difficulties": np.tile([0.0, -1.0, 1.0, 0.5, -0.5, 0.2, 1.4], 2), "shifts": SHIFTS}
TRUTH = asymdif.simulate("A", 1500, proportion=0.35, seed=11, **CLEAR)
Y, DIF_ITEMS = TRUTH.responses, list(TRUTH.dif["item"])


@pytest.mark.parametrize("selection", SELECTIONS)
def test_clear_dif_is_found(selection):
    fit = asymdif.fit(Y, selection=selection)
    assert (fit.n_classes, fit.converged) == (2, True)
    assert set(DIF_ITEMS) <= set(fit.dif["item"])
    assert len(fit.dif) <= len(DIF_ITEMS) + 1
    assert fit.validate(TRUTH.persons["latent_class"]).auc > 0.85
    assert fit.bic == fit.models["bic"].min()


@pytest.mark.parametrize("slopes", [False, True])
@pytest.mark.parametrize("trait", TRAITS)
@pytest.mark.parametrize("link", LINKS)
def test_every_family_finds_dif_and_its_tables_give_its_loglik(link, trait, slopes):
    truth = asymdif.simulate("A", 1200, link=link, trait=trait, missing_rate=0.05, seed=5, **CLEAR)
    fit = asymdif.fit(truth.responses, 2, link=link, trait=trait, slopes=slopes, n_starts=4)
    assert len(set(DIF_ITEMS) & set(fit.dif["item"])) >= 2
    assert fit.loglik == pytest.approx(reference.loglik_from_tables(fit, truth.responses), abs=2e-3)
    free_scale = fit.models["free_scale"].item()
    shapes = [link, trait].count("flexible")
    assert fit.n_parameters == 14 * (1 + slopes) + len(fit.dif) + 3 + free_scale + shapes
    assert fit.bic == pytest.approx(fit.n_parameters * np.log(1200) - 2 * fit.loglik)


def test_three_classes_are_found_and_ordered_by_size():
    shifts = np.zeros((2, 20))
    shifts[0, :4], shifts[1, 4:8] = 2.2, -2.2
    classes = {"proportions": [0.5, 0.2, 0.3], "locations": [0, 0.5, -0.3], "scales": [1, 0.8, 1]}
    difficulties = np.tile([-0.6, 0.0, 0.5, 1.0], 5)
    truth = asymdif.simulate("A", 3000, shifts=shifts, difficulties=difficulties, **classes)
    fit = asymdif.fit(truth.responses)
    assert fit.classes["proportion"].to_numpy() == pytest.approx([0.5, 0.3, 0.2], abs=0.06)
    assert reference.model_of(fit)["shift"][1:] == pytest.approx(shifts[::-1], abs=0.6)


def test_data_from_one_class_gets_one_class():
    fit = asymdif.fit(asymdif.simulate("B", 600, n_items=12, proportion=0).responses)
    assert (fit.n_classes, len(fit.dif)) == (1, 0)
    assert fit.items["anchor"].all()


def test_the_lasso_keeps_the_best_refit_on_its_path_and_stepwise_goes_on():
    y = asymdif.simulate("A", 800, seed=2).responses
    lasso, stepwise = (asymdif.fit(y, 2, selection=name) for name in ("lasso", "stepwise"))
    assert lasso.bic == pytest.approx(lasso.path["bic"].min(), abs=0.1)
    assert lasso.path["n_shifts"].min() == 0 < 10 < lasso.path["n_shifts"].max()
    assert lasso.path["reference_scale"].nunique(dropna=False) == 2
    assert stepwise.bic < lasso.bic


def test_given_penalties_are_the_whole_grid():
    fit = asymdif.fit(Y, 2, selection="lasso", penalties=[1e6, 0, 5])
    assert set(fit.path["penalty"]) == {0, 5, 1e6}
    shifts = fit.path.groupby("penalty")["n_shifts"].max()
    assert (shifts[1e6], shifts[0]) == (0, 13)
    assert asymdif.fit(Y, 2, selection="lasso", penalties=1e6).dif.empty


@pytest.mark.parametrize("selection", SELECTIONS)
def test_anchors_never_shift(selection):
    fit = asymdif.fit(Y, 2, anchors=["item_1", "item_9"], selection=selection)
    assert "item_1" not in set(fit.dif["item"])
    assert "item_3" in set(fit.dif["item"])
    assert asymdif.fit(Y, 2, anchors=list(Y), selection=selection).dif.empty


def test_dif_items_shift_and_no_others():
    fit = asymdif.fit(Y, (2, 3), dif_items=["item_1", "item_14"], n_starts=5)
    assert list(fit.model(2).dif["item"]) == ["item_1", "item_14"]
    assert list(fit.model(3).dif["item"]) == ["item_1", "item_14"] * 2
    assert fit.path.empty
    assert len(fit.starts) == 10


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize(("direction", "sign"), [("harder", 1), ("easier", -1)])
def test_direction_sets_the_sign(direction, sign, selection):
    fit = asymdif.fit(Y, 2, direction=direction, selection=selection)
    assert len(fit.dif) >= 3
    assert (sign * fit.dif["shift"] > 0).all()
    assert fit.n_parameters == 14 + 3 + len(fit.dif) + fit.models["free_scale"].item()


@pytest.mark.parametrize("scale", [0.5, 1.0])
def test_auto_takes_the_reference_scale_that_bic_prefers(scale):
    y = asymdif.simulate("A", 1500, scales=[scale, 0.8 * scale], seed=3, **CLEAR).responses
    fixed, free, auto = (asymdif.fit(y, (1, 2), reference_scale=s) for s in (1.0, "free", "auto"))
    best = np.minimum(fixed.models["bic"], free.models["bic"])
    assert auto.models["bic"].to_numpy() == pytest.approx(best, abs=0.01)
    assert auto.models["free_scale"][1] == (scale != 1)
    assert fixed.classes["scale"][0] == 1
    assert free.classes["proportion"][0] >= 0.5


def test_nll_on_flipped_answers_mirrors_cll():
    cll, nll = asymdif.fit(Y, 2), asymdif.fit(1 - Y, 2, link="nll")
    assert nll.loglik == pytest.approx(cll.loglik, abs=1e-5)
    for table, column in [("items", "difficulty"), ("dif", "shift"), ("classes", "location")]:
        expected = -getattr(cll, table)[column].to_numpy()
        assert getattr(nll, table)[column].to_numpy() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_threads_do_not_change_the_result(selection):
    one, many = (asymdif.fit(Y, n_jobs=n, seed=4, selection=selection) for n in (1, 3))
    for table in TABLES:
        assert_frame_equal(getattr(one, table), getattr(many, table), check_exact=True)


def test_the_order_of_rows_does_not_change_the_result():
    shuffled = asymdif.fit(Y.sample(frac=1, random_state=0), 2)
    assert_frame_equal(shuffled.persons.sort_index(), asymdif.fit(Y, 2).persons, check_exact=True)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_searching_a_sample_first_ends_at_the_same_model(monkeypatch, selection):
    y = asymdif.simulate("A", 6000, seed=6, **CLEAR).responses
    direct = asymdif.fit(y, 2, selection=selection)
    monkeypatch.setattr(search, "_FIRST_SAMPLE", 500)
    staged = asymdif.fit(y, 2, selection=selection)
    assert set(staged.starts["n_respondents"]) == {500}
    assert staged.bic == pytest.approx(direct.bic, abs=0.01)


def test_few_rows_and_many_items_are_searched_without_the_information_matrix():
    truth = asymdif.simulate("A", 240, shifts=[2.5] * 15 + [0] * 65, proportion=0.4, seed=1)
    flagged = asymdif.fit(truth.responses, 2, n_starts=4).dif["item"]
    hits = flagged.isin(truth.dif["item"])
    assert hits.sum() >= 12
    assert (~hits).sum() <= 4


def test_later_sparse_starts_are_given_up_only_behind_a_clear_class():
    def later_impact_starts(y, **options):
        starts = asymdif.fit(y, 2, **options).starts
        return starts[(starts["kind"] == "impact") & (starts["start"] >= 8)]

    assert not later_impact_starts(Y)["converged"].any()
    assert later_impact_starts(Y, selection="lasso")["converged"].mean() > 0.5
    assert later_impact_starts(asymdif.simulate("B", 1500).responses)["converged"].mean() > 0.5


def test_a_hopeless_scale_gets_a_path_from_the_lasso_alone():
    y = asymdif.simulate("A", 1500, scales=[0.4, 0.4], seed=3, **CLEAR).responses
    assert asymdif.fit(y, 2).path["reference_scale"].isna().all()
    assert asymdif.fit(y, 2, selection="lasso").path["reference_scale"].notna().any()
    assert asymdif.fit(Y, 2).path["reference_scale"].notna().any()
