import numpy as np
import pytest
import reference
from pandas.testing import assert_frame_equal

import asymdif

TRUTH = asymdif.simulate("A", 1500, shifts=[1.2, 1.0, -1.0] + [0] * 9, seed=4)
CLASSES = TRUTH.persons["latent_class"].to_numpy()
DATA = TRUTH.responses.assign(country=np.array(["Peru", "Chile"], object)[CLASSES])


def joint_loglik(fit, known):
    grid = reference.even_grid(fit.trait)
    return reference.row_logliks(TRUTH.responses, reference.model_of(fit), "cll", grid, known).sum()


def test_with_all_labels_the_likelihood_is_given_the_groups():
    fit = asymdif.fit(DATA, groups="country", reference_scale=1)
    assert list(fit.classes["group"]) == ["Peru", "Chile"]
    assert list(fit.dif["item"]) == list(TRUTH.dif["item"])
    assert set(fit.dif["group"]) == {"Chile"}
    assert list(fit.persons["group"]) == list(DATA["country"])
    shares = np.bincount(CLASSES) / 1500
    assert fit.classes["proportion"].to_numpy() == pytest.approx(shares, abs=1e-5)
    expected = joint_loglik(fit, CLASSES) - np.log(shares)[CLASSES].sum()
    assert fit.loglik == pytest.approx(expected, abs=1e-3)
    assert fit.n_parameters == 12 + 3 + 2
    assert fit.starts["bic"].min() == pytest.approx(fit.bic, abs=0.1)


def test_rows_without_a_label_stay_latent():
    hidden = np.arange(1500) % 3 > 0
    data = DATA.assign(country=DATA["country"].mask(hidden))
    fit = asymdif.fit(data, groups="country")
    assert list(fit.models["n_classes"]) == [2, 3]
    assert fit.loglik == pytest.approx(joint_loglik(fit, np.where(hidden, -1, CLASSES)), abs=1e-3)
    assert fit.persons["p_1"][~hidden].tolist() == CLASSES[~hidden].tolist()
    assert fit.persons["p_1"][hidden].between(0, 1, inclusive="neither").all()
    assert fit.model(3).classes["group"].isna().tolist() == [False, False, True]
    assert_frame_equal(fit.predict(data), fit.persons, atol=1e-8)
    assert (fit.predict(TRUTH.responses)["p_1"] > 0).all()
    with pytest.raises(asymdif.InputError, match="no group 'Cuba'"):
        fit.predict(data.assign(country="Cuba"))


def test_relabel_takes_the_users_labels():
    fit = asymdif.fit(DATA, groups="country")
    swapped = fit.relabel(["Chile", "Peru"])
    assert list(swapped.classes["group"]) == ["Chile", "Peru"]
    assert swapped.dif["shift"].to_numpy() == pytest.approx(-fit.dif["shift"].to_numpy())
    assert list(swapped.persons["group"]) == list(DATA["country"])


def test_more_groups_than_the_default_counts():
    fit = asymdif.fit(TRUTH.responses, groups=np.arange(1500) % 5)
    assert sorted(fit.classes["group"]) == [0, 1, 2, 3, 4]
