"""A study either simulates each part of its design, or refuses it."""

import pytest

import asymdif

Y = asymdif.simulate(n_respondents=300, n_items=8).responses
HALVES = {"a": list(Y)[:4], "b": list(Y)[4:]}
QUICK = {"n_replications": 1, "n_classes": 1, "n_jobs": 1}


@pytest.mark.parametrize("traits", [{"scales": HALVES}, {"extra_traits": 1}], ids=str)
def test_several_traits_come_only_from_a_fit_that_keeps_its_family(traits):
    assert asymdif.study({"n_items": 8, "n_dif": 2}, 200, **traits, **QUICK).failures.empty
    fit = asymdif.fit(Y, 1, **traits)
    planned = asymdif.study(fit, **QUICK)
    assert planned.failures.empty
    assert planned.simulation(0, 0).loadings["loading"].tolist() == pytest.approx(
        fit.loadings["loading"].tolist()
    )
    with pytest.raises(asymdif.InputError, match="can change only"):
        asymdif.study({"model": fit, "link": "logit"}, **QUICK)


@pytest.mark.parametrize(
    ("design", "highest"),
    [
        ({"design": "ratings"}, 4),
        ({"item_type": "partial-credit", "n_categories": 3, "shift_range": (1, 1.5)}, 2),
        ({"design": "2pl"}, 1),
    ],
)
def test_a_design_may_have_ratings_and_known_groups(design, highest):
    design = design | {"n_items": 8, "n_dif": 1, "groups": True}
    study = asymdif.study(design, 1500, methods=["default", "audit"], n_replications=1, n_jobs=1)
    drawn = study.simulation(0, 0)
    assert drawn.responses.drop(columns="group").max().max() == highest
    assert drawn.responses["group"].equals(drawn.persons["latent_class"])
    assert study.accuracy[["tpr", "map_error"]].to_numpy().tolist() == [[1, 0], [1, 0]]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"scales": HALVES}, "simulates one trait"),
        ({"design": "2pl", "groups": True, "proportion": 0}, "two or more classes"),
        ({"variable_effects": []}, "needs a fit as its model"),
        ({"dif_type": "both"}, "has no option 'dif_type'"),
    ],
)
def test_a_part_is_not_passed_over(design, message):
    with pytest.raises(asymdif.InputError, match=message):
        asymdif.study(design, **QUICK)
