"""Whatever can be done with a fit can be done with one that has several traits."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import expit

import asymdif
from asymdif import mirt, plot
from asymdif._storage.document import checksum

GRADED = {"item_type": "graded", "link": "logit", "slopes": True, "n_jobs": 1}
TABLES = ("items", "dif", "classes", "loadings", "traits", "correlations", "persons", "effects")


def scales_of(fit):
    return fit.loadings.groupby("trait", sort=False)["item"].agg(list).to_dict()


def axes():
    return Figure().add_subplot()


def by_mirts_shapes(entry, answers):
    """Each row's likelihood and posterior means in a group, for two factors, on a plain grid."""
    nodes = np.stack(np.meshgrid(*[np.linspace(-6, 6, 61)] * 2), -1).reshape(-1, 2)
    weights = np.exp(-(nodes**2).sum(axis=1) / 2)
    theta = entry["means"].to_numpy() + nodes @ np.linalg.cholesky(entry["cov"]).T
    items, joint = entry["items"], np.tile(weights / weights.sum(), (len(answers), 1))
    for name, z in zip(items.index, items[["a1", "a2"]].to_numpy() @ theta.T, strict=True):
        above = expit(z + items.filter(regex="^d").loc[name].to_numpy()[:, None])
        chances = np.vstack([-np.diff(above, axis=0, prepend=1, append=0), np.ones(len(z))])
        joint *= chances[answers[name].fillna(-1).astype(int)]
    return joint.sum(axis=1), joint @ theta / joint.sum(axis=1)[:, None]


def test_mirts_shapes_give_the_likelihood_and_the_scores(either):
    fit, truth = either
    loglik, scores = 0, mirt.fscores(fit)
    for label, entry in mirt.coef(fit, se=True).items():
        rows = truth.persons["latent_class"] == int(label)
        likelihood, means = by_mirts_shapes(entry, truth.responses[rows])
        loglik += np.log(likelihood).sum()
        own = scores[rows].filter(regex="^F")
        assert_allclose(own, means[:, : fit.traits["declared"].sum() // 2], atol=2e-3)
        assert entry["se"]["a2"].notna().tolist() == (entry["items"]["a2"] != 0).tolist()
    assert loglik == pytest.approx(fit.loglik, abs=0.05)


def test_scales_are_matched_with_mirts_factors_by_their_items(by_scale, with_skill):
    theirs = mirt.coef(by_scale)
    for entry in theirs.values():
        entry["items"] = entry["items"].rename(columns={"a1": "a2", "a2": "a1"}).sort_index(axis=1)
        entry["means"], entry["cov"] = entry["means"][::-1], entry["cov"].iloc[::-1, ::-1]
    table = mirt.side_by_side(by_scale, theirs).set_index("parameter").drop("logLik")
    assert (table["difference"] == 0).all()
    assert table["mirt"]["covariance_verbal_spatial"].iloc[0] == by_scale.correlations.iloc[0, 1]
    theirs["0"]["items"]["a1"] = 1.0
    with pytest.raises(asymdif.InputError, match="do not have the same items"):
        mirt.side_by_side(by_scale, theirs)
    with pytest.raises(asymdif.InputError, match="extra traits"):
        mirt.side_by_side(with_skill, mirt.coef(with_skill))


def test_predict_and_relabel(either):
    fit, truth = either
    turned = fit.relabel([1, 0])
    for each in (fit, turned):
        new = each.predict(truth.responses[:50], groups=truth.persons["latent_class"][:50])
        assert_frame_equal(new, each.persons[:50], atol=1e-6)
    old, new = (each.traits.set_index(["group", "trait"]) for each in (fit, turned))
    assert_allclose(new["mean"][0], -old["mean"][1] / old["sd"][1], atol=1e-9)
    assert_allclose(turned.correlations, fit.correlations)
    assert_frame_equal(turned.relabel([1, 0]).loadings, fit.loadings)


def test_a_saved_fit_comes_back_whole(either, tmp_path):
    fit, truth = either
    fit.save(tmp_path / "fit.json")
    loaded = asymdif.load(tmp_path / "fit.json")
    for name in TABLES:
        assert_frame_equal(getattr(loaded, name), getattr(fit, name))
    assert loaded.summary() == fit.summary()
    assert_frame_equal(loaded.predict(truth.responses[:9]), fit.predict(truth.responses[:9]))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("found_scales", 7),
        ("found_scales", 2),
        ("found_scales", "one"),
        ("scales", {"verbal": ["item_1", "item_2"]}),
        ("scales", None),
        ("found_extra_traits", [99]),
        ("found_extra_traits", 3),
        ("extra_traits", 2),
    ],
)
def test_damaged_settings_are_refused(by_scale, with_skill, tmp_path, name, value):
    path = tmp_path / "fit.json"
    (by_scale if "scales" in name else with_skill).save(path)
    document = json.loads(path.read_text("utf-8"))
    document["settings"][name] = value
    path.write_text(json.dumps(document | {"checksum": checksum(document)}), "utf-8")
    with pytest.raises(asymdif.InputError, match="is damaged"):
        asymdif.load(path)


def test_the_bootstrap_agrees_with_the_standard_errors(either):
    fit, truth = either
    options = GRADED | {"scales": scales_of(fit)}
    if fit.thresholds.empty:
        options = GRADED | {"item_type": "binary", "extra_traits": 1}
    fit = asymdif.fit(truth.responses[truth.persons["latent_class"] == 0], 1, **options)
    drawn = fit.bootstrap(20, n_jobs=1)
    assert drawn.n_failed == 0
    assert 0.75 < (drawn.loadings["loading_se"] / fit.loadings["loading_se"]).median() < 1.33
    if "scales" in options:
        name = "correlation_spatial_se"
        assert 0.4 < drawn.traits[name][0] / fit.traits[name][0] < 1.8


def test_the_class_count_test_draws_from_the_scales(by_scale, truth):
    answers = truth.responses[truth.persons["latent_class"] == 0][:500]
    fit = asymdif.fit(answers, 1, scales=scales_of(by_scale), n_starts=2, dif_items=[], **GRADED)
    test = fit.class_count_test(3, n_jobs=1)
    # Draws from a wrong model, such as one trait, would be far from a chi-square with 5 df.
    assert test.n_failed == 0
    assert test.draws["statistic"].between(-0.1, 35).all()


def test_a_true_model_fits_its_items_and_persons(either):
    fit, _ = either
    items, persons = fit.item_fit(), fit.person_fit()
    assert items["s_x2"].sum() / items["s_x2_df"].sum() == pytest.approx(1, abs=0.35)
    assert items[["s_x2_p", "residual_p"]].min(axis=None) > 1e-4
    assert_allclose(items["infit"], 1, atol=0.05)
    assert persons["lz"].mean() == pytest.approx(0, abs=0.08)
    assert 0.85 < persons["lz"].std() < 1.05  # averaging over a wide posterior shrinks it a little


@pytest.mark.parametrize("testlets", [None, {"t": ["item_3", "item_5"]}])
def test_plausible_values_have_each_scales_posterior(by_scale, truth, testlets):
    """Beside a testlet, the second scale lies on an outer axis and not on an inner one."""
    given = {"groups": truth.persons["latent_class"], "dif_items": truth.dif["item"]}
    given |= {"scales": scales_of(by_scale), "testlets": testlets}
    fit = asymdif.fit(truth.responses, 2, **given, **GRADED).relabel([1, 0])
    draws, persons = fit.plausible_values(4), fit.persons
    assert (draws["pv_1"] == draws["pv_verbal_1"]).all()
    for name in ("verbal", "spatial"):
        own = draws.filter(like=f"pv_{name}_").to_numpy().T
        z = (own - persons[f"ability_{name}"].to_numpy()) / persons[f"ability_{name}_se"].to_numpy()
        assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.045)
        assert len(np.unique(own)) == own.size
    within = draws - draws.groupby(persons["latent_class"]).transform("mean")
    correlation = np.mean(
        [within[f"pv_verbal_{n}"].corr(within[f"pv_spatial_{n}"]) for n in "1234"]
    )
    assert correlation == pytest.approx(fit.correlations.iloc[0, 1], abs=0.025)


def test_group_tests_match_within_the_items_scale(by_scale, truth):
    labels, table = (
        truth.persons["latent_class"],
        by_scale.group_tests(truth.persons["latent_class"]),
    )
    for items in scales_of(by_scale).values():
        alone = asymdif.fit(truth.responses[items], 1, **GRADED).group_tests(labels)
        own = table[table["item"].isin(items)].reset_index(drop=True)
        assert_frame_equal(own.drop(columns="p_adjusted"), alone.drop(columns="p_adjusted"))


def test_item_tests_relate_and_compare(either):
    fit, truth = either
    tests, groups = fit.item_tests(), truth.persons["latent_class"]
    assert tests["item"][tests["p_adjusted"] < 0.001].tolist() == truth.dif["item"].tolist()
    assert_allclose(fit.relate(3.0 * groups)["mean"], [0, 3], atol=1e-9)
    kind = "binary" if fit.thresholds.empty else "graded"
    options = GRADED | {"item_type": kind, "dif_items": truth.dif["item"]}
    plain = asymdif.fit(truth.responses, 2, groups=groups, **options)
    assert asymdif.compare(fit, plain).models["delta_bic"].tolist()[0] == 0


def test_covariates_have_an_effect_per_scale(by_scale, tmp_path):
    scales = scales_of(by_scale)
    stated = {"scales": scales, "n_categories": 3, "ability_covariates": {"x": 0.5}}
    truth = asymdif.simulate("ratings", 1500, n_dif=0, **stated)
    given = {"groups": truth.persons["latent_class"], "ability_covariates": "x", "dif_items": []}
    fit = asymdif.fit(truth.responses, 2, scales=scales, **given, **GRADED)
    effects = fit.effects
    assert effects[["latent_class", "trait"]].to_numpy().tolist() == [
        [k, name] for k in (0, 1) for name in scales
    ]
    assert ((effects["estimate"] - 0.5).abs() < 4 * effects["estimate_se"]).all()
    assert any("in the same proportions" in text for text in fit.warnings)
    assert_frame_equal(fit.bootstrap(2, n_jobs=1).effects.iloc[:, :6], effects.iloc[:, :6])
    fit.report(tmp_path / "report.html")
    assert "spatial         x" in fit.summary()


def test_warnings_count_within_a_scale(by_scale, truth):
    scales = scales_of(by_scale)
    given = {"groups": truth.persons["latent_class"], "dif_items": scales["spatial"][:4]}
    warnings = " ".join(asymdif.fit(truth.responses, 2, scales=scales, **given, **GRADED).warnings)
    assert "More than half of the items in the scale 'spatial' are flagged (4 of 7)" in warnings
    assert "few anchors in the scale 'spatial' (3)" in warnings
    assert "'verbal'" not in warnings
    assert not any("common factor" in text for text in by_scale.warnings)


def test_one_trait_declared_as_two_is_named():
    answers = asymdif.simulate("2pl", 1500, proportion=0, n_items=6).responses
    # Each half is a noisy copy of the other, so they agree more than any correlation allows.
    copies = (answers ^ (np.random.default_rng(0).random(answers.shape) < 0.1)).add_suffix("_again")
    scales = {"a": list(answers), "b": list(copies)}
    fit = asymdif.fit(answers.join(copies), 1, link="logit", scales=scales, n_jobs=1)
    assert any("Heywood" in text for text in fit.warnings)
    assert fit.items["difficulty_se"].notna().all()


def test_observed_scores_lie_on_the_curves_of_the_items_own_trait(either):
    fit, _ = either
    for panel in plot.item_curves(fit, ["item_2", "item_3", "item_12"], ax=axes()).child_axes:
        for curve, points in zip(panel.lines[::2], panel.lines[1::2], strict=True):
            expected = np.interp(points.get_xdata(), *curve.get_data())
            assert_allclose(points.get_ydata(), expected, atol=0.08)


def test_abilities_are_plotted_by_scale(by_scale, with_skill):
    for name, mean in by_scale.traits.query("latent_class == 1")[["trait", "mean"]].to_numpy():
        ax = plot.trait_densities(by_scale, scale=name, ax=axes())
        assert np.average(
            *ax.lines[1].get_data()[:1], weights=ax.lines[1].get_ydata()
        ) == pytest.approx(mean, abs=0.01)
    assert "spatial" in plot.anchors(by_scale, ["item_2", "item_4"], ax=axes()).get_xlabel()
    with pytest.raises(asymdif.InputError, match="one scale at a time"):
        plot.anchors(by_scale, ["item_1", "item_2"], ax=axes())
    with pytest.raises(asymdif.InputError, match="'verbal'"):
        plot.anchors(by_scale, scale="motor", ax=axes())
    with pytest.raises(asymdif.InputError, match="no scales"):
        plot.trait_densities(with_skill, scale="extra_1", ax=axes())


def test_the_loadings_are_plotted_in_their_items_rows(either):
    fit, _ = either
    ax = plot.loadings(fit, ax=axes())
    names = [label.get_text() for label in ax.get_yticklabels()]
    for line, (_, own) in zip(ax.lines[1:], fit.loadings.groupby("trait", sort=False), strict=True):
        assert_allclose(line.get_xdata(), own["loading"])
        assert [names[row] for row in line.get_ydata()] == own["item"].tolist()


def test_the_summary_and_the_report_show_the_traits(either, tmp_path):
    fit, _ = either
    fit.report(tmp_path / "report.html")
    section = (
        (tmp_path / "report.html").read_text("utf-8").split('id="traits"')[1].split("</section>")[0]
    )
    assert "<svg" in section
    assert f"{fit.loadings['loading'].iloc[-1]:.2f}" in section
    correlation = f"{fit.correlations.iloc[0, 1]:.2f}"
    for text in (fit.summary(), section):
        assert ("has no loading on extra_1" if fit.thresholds.empty else correlation) in text
    assert (
        pd.Series(fit.warnings, dtype=str).str.contains("held alike").any() == fit.thresholds.empty
    )
