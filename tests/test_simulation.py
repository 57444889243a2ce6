import numpy as np
import pytest
import reference
from pandas.testing import assert_frame_equal

import asymdif
from asymdif._model.links import LINKS


def test_the_papers_designs():
    a, b = asymdif.simulate("A", 20_000, proportion=0.1), asymdif.simulate("B")
    assert (a.responses.shape, b.responses.shape) == ((20_000, 25), (1000, 25))
    assert list(a.dif["item"]) == list(a.responses)[:10]
    assert a.dif["shift"].between(0.5, 1.5).all()
    assert a.items["difficulty"].between(-2, 2).all()
    assert b.dif.empty
    assert a.classes[["location", "scale"]].to_numpy().tolist() == [[0, 1], [0.75, 0.8]]
    assert a.persons["latent_class"].mean() == pytest.approx(0.1, abs=0.01)
    means = a.persons.groupby("latent_class")["ability"].mean().to_numpy()
    assert means == pytest.approx(a.classes["mean"].to_numpy(), abs=0.07)


@pytest.mark.parametrize("link", LINKS)
def test_answers_follow_the_given_parameters(link):
    truth = asymdif.simulate(
        "A", 30_000, difficulties=[0, 1, -1], slopes=[1, 2, 0.5], shifts=[1, 0, -2], link=link
    )
    model, persons = reference.model_of(truth), truth.persons
    distance = persons[["ability"]].to_numpy() - model["shift"][persons["latent_class"]]
    chance = np.exp(reference.LINKS[link](model["slope"] * (distance - model["difficulty"]))[0])
    residuals = (truth.responses - chance).groupby(persons["latent_class"]).mean()
    assert residuals.abs().max().max() < 0.015


def test_the_seed_decides_the_draw():
    assert_frame_equal(asymdif.simulate(seed=1).responses, asymdif.simulate(seed=1.0).responses)
    assert not asymdif.simulate(seed=1).responses.equals(asymdif.simulate(seed=2).responses)
    assert asymdif.simulate(missing_rate=0.2).responses.isna().mean().mean() == pytest.approx(
        0.2, abs=0.02
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "C"}, "design must"),
        ({"n_respondents": 10**12}, "limit"),
        ({"proportion": 1.5}, "proportion must"),
        ({"proportions": [0.5, 0.6]}, "sum to one"),
        ({"proportions": [0.5, 0.3, 0.2]}, "give locations"),
        ({"scales": [1, 0]}, "positive"),
        ({"difficulties": [0, 1], "shifts": [1, 2, 3]}, "shifts must have shape"),
        ({"difficulties": ["easy"]}, "finite numbers"),
        ({"n_dif": 26}, "n_dif must"),
    ],
)
def test_bad_designs_are_refused(options, message):
    with pytest.raises(asymdif.InputError, match=message):
        asymdif.simulate(**options)
