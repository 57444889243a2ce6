import pytest
import reference
from numpy.testing import assert_allclose

import asymdif
from asymdif import InputError


@pytest.fixture(scope="module")
def sitting():
    return asymdif.simulate("2pl", 3000, proportion=0, n_items=12, locations=0.7, scales=1.4)


def calibrated(sitting, bank):
    return asymdif.fit(sitting.responses, 1, link="logit", slopes=True, fixed=bank, n_jobs=1)


def test_new_items_and_people_come_out_on_the_banks_scale(sitting):
    fit, columns = calibrated(sitting, sitting.items[:6]), ["difficulty", "slope"]
    assert_allclose(fit.items[columns][:6], sitting.items[columns][:6])
    assert fit.items["difficulty_se"].isna().tolist() == [True] * 6 + [False] * 6
    assert_allclose(fit.items[columns], sitting.items[columns], atol=0.3)
    assert_allclose(fit.classes[["mean", "sd"]], [[0.7, 1.4]], atol=0.1)
    assert fit.n_parameters == 2 * 6 + 2
    assert fit.loglik == pytest.approx(
        reference.loglik_from_tables(fit, sitting.responses.to_numpy()), abs=1e-3
    )
    assert not fit.warnings


def test_a_fit_as_its_own_bank_gives_its_population_back():
    table = asymdif.simulate("ratings", 400, proportion=0, n_items=5).responses
    options = {"link": "logit", "item_type": "graded", "slopes": True, "n_jobs": 1}
    bank = asymdif.fit(table, 1, **options)
    again = asymdif.fit(table, 1, fixed=bank, **options)
    assert again.loglik == pytest.approx(bank.loglik, abs=1e-3)
    assert_allclose(again.classes[["mean", "sd"]], [[0, 1]], atol=1e-3)
    with pytest.raises(InputError, match="has the logit link"):
        asymdif.fit(table, 1, item_type="graded", fixed=bank)


def test_an_item_that_drifted_for_everybody_is_named(sitting):
    bank = sitting.items.copy()
    bank.loc[3, "difficulty"] += 0.8
    (warning,) = calibrated(sitting, bank).warnings
    assert "does not fit the answers to 'item_4'." in warning


def test_an_audit_clears_a_fair_sitting_and_catches_a_biased_one(sitting):
    assert asymdif.audit(sitting.responses, fixed=sitting.items, n_jobs=1).verdict == "no-dif"
    biased = asymdif.simulate("2pl", 3000, shifts=[2, 0, 0] * 4, locations=[0.5, 0.8])
    for bank in (biased.items, biased.items[6:]):
        result = asymdif.audit(biased.responses, (1, 2), fixed=bank, n_jobs=1)
        assert result.verdict == "dif"
        assert result.dif["item"].tolist() == ["item_1", "item_4", "item_7", "item_10"]
        assert (result.dif["shift"] > 0).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda bank: bank.drop(columns="difficulty"), "columns item and difficulty"),
        (lambda bank: bank.rename(columns={"slope": "a"}), "'a' and none named 'slope'"),
        (lambda bank: bank.assign(item="Q" + bank["item"]), "none of the items"),
        (lambda bank: bank.replace("item_2", "Item_2"), "'Item_2', and the responses 'item_2'"),
        (lambda bank: bank.iloc[[0, 0]], "2 row"),
        (lambda bank: bank.assign(guessing="low"), "'low' as the guessing"),
        (lambda bank: bank.assign(slope=0), "impossible value"),
    ],
)
def test_unusable_banks_are_refused(change, message, sitting):
    with pytest.raises(InputError, match=message):
        calibrated(sitting, change(sitting.items))
