"""The method "audit", and worlds, whose DIF items move between replications."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import asymdif
from asymdif._results.fitted import fitted_model
from asymdif._results.verdict import Verdict
from asymdif._study import replication

TWO_PL = {"link": "logit", "slopes": True}
SHORT = {"name": "short", "design": "2pl", "n_items": 8, "n_dif": 2}


@pytest.fixture
def script_audits(monkeypatch):
    """Replace the audit by fits of given options and verdicts. Returns the calls and the fits."""

    def script(*steps):
        calls, fits, upcoming = [], [], itertools.cycle(steps)

        def scripted(responses, **options):
            verdict, model = next(upcoming)
            fit = fitted_model(asymdif.fit(responses, **{"n_classes": 1, **model}, n_jobs=1))
            analysis = replace(fit.analysis, verdict=Verdict(verdict, (verdict,), (), (1, 2)))
            calls.append(options)
            fits.append(asymdif.Fit(replace(fit, analysis=analysis)))
            return fits[-1]

        monkeypatch.setattr(replication, "audit", scripted)
        return calls, fits

    return script


def test_a_record_is_the_public_audits(tmp_path):
    options = {"methods": "audit", "n_replications": 1, "n_jobs": 1, "folder": tmp_path}
    study = asymdif.study(SHORT, 500, [0, 0.3], **options)
    row = study.replications.iloc[1]
    again = asymdif.audit(study.simulation(1, 0).responses, seed=row["fit_seed"], n_jobs=1)
    assert (row["verdict"], row["bic"]) == (again.verdict, again.bic)
    assert asymdif.study(SHORT, 500, [0, 0.3], **options).summary() == study.summary()


def test_verdicts_are_counted_for_audits_alone(script_audits):
    script_audits(("no-dif", {}), ("inconclusive", {}), ("no-dif", {}), ("dif", {}))
    options = {"n_replications": 4, "n_jobs": 1, "n_classes": 1}
    study = asymdif.study(SHORT, 200, 0, methods=["default", "audit"], **options)
    shares = study.accuracy[["verdict_dif", "verdict_no_dif", "verdict_inconclusive"]]
    np.testing.assert_array_equal(shares, [[np.nan] * 3, [0.25, 0.5, 0.25]])
    assert study.replications["verdict"].isna().tolist() == [True] * 4 + [False] * 4
    assert "0.250 (0.250) 0.500 (0.289) 0.250 (0.250)" in study.summary()
    plain = asymdif.study(SHORT, 200, 0, **options)
    assert "verdict" not in " ".join([*plain.accuracy, *plain.replications, plain.summary()])


def test_an_audit_is_told_no_model_and_no_testlets(script_audits):
    pilot, testlets = asymdif.simulate("testlets", 200, n_items=8), {"a": ["item_1", "item_2"]}
    model = asymdif.fit(pilot.responses, 1, testlets=testlets, n_jobs=1)
    calls, _ = script_audits(("no-dif", {}))
    methods = {"audit held": {"anchors": ["item_8"]}, "fit": {}}
    asymdif.study(model, methods=methods, testlets=testlets, n_classes=1, n_replications=1)
    assert set(calls[0]) == {"anchors", "n_classes", "seed", "n_jobs", "progress"}


def test_errors_count_where_the_chosen_family_holds_the_truth(script_audits):
    but_first = {"items": [f"item_{j}" for j in range(2, 9)]}
    models = [{}, {"link": "logit"}, TWO_PL | but_first, {"link": "flexible", "slopes": True}]
    _, fits = script_audits(*(("no-dif", model) for model in models))
    options = {"methods": "audit", "n_replications": 4, "n_jobs": 1}
    study = asymdif.study(SHORT, 400, 0, **options)
    slopes = study.item_parameters.query("parameter == 'slope'")
    assert slopes["n_used"].tolist() == [1, *[2] * 7]
    error = fits[3].items["slope"][0] - study.simulation(0, 3).items["slope"][0]
    assert slopes["bias"].iloc[0] == pytest.approx(error)
    # With equal true slopes the Rasch model holds too, and it alone estimates the scale.
    equal = asymdif.study(SHORT | {"slopes": [1] * 8}, 400, 0, **options).parameters
    assert equal.set_index("parameter")["n_used"].to_dict() == {
        "difficulty": 3,
        "slope": 2,
        "scale": 1,
    }
    for world in ("guessing", "skewed", "uneven", "testlets"):
        script_audits(("no-dif", TWO_PL))
        other = asymdif.study(SHORT | {"design": world}, 200, 0, methods="audit", n_replications=1)
        assert (other.parameters["n_used"] == 0).all()


def test_tables_follow_the_dif_items_of_each_replication():
    model = {"n_classes": 2, "n_starts": 1, "n_jobs": 1, **TWO_PL}
    study = asymdif.study(SHORT, 400, methods="oracle", n_replications=3, **model)
    flags = study.flags
    assert (flags["flag_rate"] == flags["has_dif"]).all()
    biased = {item for r in range(3) for item in study.simulation(0, r).dif["item"]}
    assert set(flags.loc[flags["has_dif"], "item"]) == biased
    assert len(biased) > 2
    rmse = study.parameters.set_index("parameter")["rmse"]
    assert (rmse["anchor_shift"], rmse["dif_shift"]) == (0, pytest.approx(2 * rmse["shift"]))
