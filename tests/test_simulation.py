import numpy as np
import pandas as pd
import pytest
import reference
from pandas.testing import assert_frame_equal
from scipy import special, stats

import asymdif
from asymdif._cli import main
from asymdif._model.links import LINKS
from asymdif._simulation import designs

WORLDS = ("2pl", "guessing", "skewed", "cll-slopes", "uneven", "testlets")
PAIRS = {"late": ["item_3", "item_4"], "early": ["item_1", "item_2"]}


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


@pytest.mark.parametrize("world", WORLDS)
def test_a_world_draws_its_items_as_stated(world):
    truth = asymdif.simulate(world.upper(), 1, n_items=2000, n_dif=500)
    items, steepness = truth.items, {"guessing": 1.3, "cll-slopes": 0.7}.get(world, 1)
    laws = [
        (items["difficulty"], stats.uniform(-1.8, 3.3)),
        (np.log(items["slope"] / steepness), stats.norm(0.2, 0.3)),
        (truth.dif["shift"], stats.uniform(1, 0.6)),
        (np.flatnonzero(~items["anchor"]), stats.uniform(0, 2000)),
    ]
    if world == "guessing":
        laws.append((items["guessing"], stats.uniform(0.1, 0.2)))
    if world == "uneven":
        laws.append((np.log(items["power"]), stats.norm(0, 0.6)))
    assert min(stats.kstest(values, law.cdf).pvalue for values, law in laws) > 0.001


@pytest.mark.parametrize("world", WORLDS)
def test_a_worlds_people_and_answers(world):
    truth = asymdif.simulate(world, 30_000)
    items, focal = truth.items, truth.persons["latent_class"].to_numpy()
    assert (len(items), len(truth.dif)) == (25, 6)
    assert focal.mean() == pytest.approx(0.3, abs=0.01)
    ability = truth.persons["ability"].to_numpy()
    standard = ability - 0.3 * focal
    law = stats.gamma(4, loc=-2, scale=0.5) if world == "skewed" else stats.norm
    assert stats.kstest(-standard, law.cdf).pvalue > 0.001
    model = reference.model_of(truth)
    distance = ability[:, None] - model["difficulty"] - model["shift"][focal]
    effects = stats.norm.ppf((np.arange(30) + 0.5) / 30) if world == "testlets" else [0]
    link = stats.gumbel_l.cdf if world == "cll-slopes" else special.expit
    chance = np.mean([link(model["slope"] * (distance + 0.6 * u)) for u in effects], axis=0)
    floor = model.get("guessing", 0)
    chance = floor + (1 - floor) * chance ** np.asarray(items.get("power", 1))
    residuals = truth.responses - chance
    assert residuals.groupby([focal, standard > 0]).mean().abs().max().max() < 0.03
    runs = np.arange(25) // 5
    together = (runs[:, None] == runs) & ~np.eye(25, dtype=bool)
    assert (residuals.corr().to_numpy()[together].mean() > 0.04) == (world == "testlets")
    fair = asymdif.simulate(world, 100, proportion=0)
    assert (len(fair.classes), len(fair.dif)) == (1, 0)


def test_what_is_given_replaces_a_worlds_own():
    cll = asymdif.simulate("2pl", link="cll", slopes=np.ones(25))
    assert cll.responses.equals(asymdif.simulate("cll-slopes", slopes=np.ones(25)).responses)
    assert asymdif.simulate("skewed", trait="normal").persons.equals(cll.persons)
    assert (asymdif.simulate("guessing", guessing=0.25).items["guessing"] == 0.25).all()
    table = asymdif.simulate("testlets", n_items=11, testlet_sd=[1, 0.5]).testlets
    assert table["sd"].tolist() == [1] * 5 + [0.5] * 5


def test_a_new_world_is_one_entry(monkeypatch):
    noisy = designs.Design(nuisance=lambda random, shape: random.normal(0, 100, shape))
    monkeypatch.setitem(designs.DESIGNS, "noisy", noisy)
    assert asymdif.simulate("noisy").responses.mean().between(0.44, 0.56).all()


def test_shapes_and_testlets_give_the_plain_likelihoods_patterns():
    shapes = {"link": "flexible", "link_shape": 0.8, "trait": "flexible", "trait_shape": -0.5}
    truth = asymdif.simulate(
        "A", 60_000, difficulties=[0, 1, -1, 0], testlets=PAIRS, testlet_sd=[1.5, 0.3], **shapes
    )
    assert truth.testlets["sd"].tolist() == [0.3, 0.3, 1.5, 1.5]
    model = reference.model_of(truth) | {
        "link_shape": truth.items["link_shape"][0],
        "trait_shape": truth.classes["trait_shape"][0],
    }
    assert (model["link_shape"], model["trait_shape"]) == (0.8, -0.5)
    patterns, counts = np.unique(truth.responses, axis=0, return_counts=True)
    grid = reference.even_grid("normal", 101)
    chance = np.exp(reference.row_logliks(patterns, model, "flexible", grid))
    assert stats.chisquare(counts, 60_000 * chance, sum_check=False).pvalue > 0.001


def test_the_command_takes_worlds_and_testlets(tmp_path):
    command = ["simulate", "--design", "2PL", "--n-respondents", "20", "--out", str(tmp_path)]
    testlets = ["--testlets", "late=item_3:item_4", "early=item_1,item_2", "--testlet-sd", "1", "2"]
    assert main([*command, *testlets]) == 0
    truth = asymdif.simulate("2pl", 20, testlets=PAIRS, testlet_sd=[1, 2])
    assert_frame_equal(pd.read_csv(tmp_path / "true_testlets.csv"), truth.testlets)
    assert pd.read_csv(tmp_path / "responses.csv").to_dict() == truth.responses.to_dict()
    assert main(command) == 0
    assert not (tmp_path / "true_testlets.csv").exists()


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
        ({"design": "testlets", "n_items": 5}, "more than 5 items"),
        ({"testlets": PAIRS}, "testlet_sd must be one number"),
        ({"testlets": PAIRS, "testlet_sd": [1, 1, 1]}, "each of the 2 testlets"),
        ({"testlets": PAIRS, "testlet_sd": {"late": 1}}, "each of the 2 testlets"),
        ({"testlets": PAIRS, "testlet_sd": -1}, "from 0 to 5"),
        ({"testlets": {"a": ["q1", "q2"]}, "testlet_sd": 1}, "not among the items"),
        ({"testlet_sd": 1}, "needs testlets"),
        ({"link_shape": 0.5}, "needs the link 'flexible'"),
        ({"trait": "flexible", "trait_shape": 2}, "from -0.7 to 0.7"),
    ],
)
def test_bad_designs_are_refused(options, message):
    with pytest.raises(asymdif.InputError, match=message):
        asymdif.simulate(**options)
