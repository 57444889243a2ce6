import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import special

import asymdif
from asymdif import InputError


@pytest.mark.parametrize("clusters", ["cluster", None])
def test_errors_are_those_of_the_linearisation_formula(clusters, fit_of, data):
    """A Rasch model with a latent regression, from numerical scores."""
    design = {"clusters": clusters, "strata": "stratum", "weights": "w"}
    fit = fit_of(data, 1, ability_covariates="u", reference_scale=1, **design)
    y, w = data.filter(like="item").to_numpy()[:, None], data["w"].to_numpy()
    u = data["u"].to_numpy() - np.average(data["u"], weights=w)
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)

    def logliks(x):
        z = (nodes + x[-1] * u[:, None])[..., None] - x[:-1]
        return np.log(special.expit((2 * y - 1) * z).prod(axis=2) @ weights)

    def scores(x):
        return reference.central_differences(logliks, x, 1e-4) * w

    x = np.r_[fit.items["difficulty"], fit.effects["estimate"]]
    bread = np.linalg.inv(reference.central_differences(lambda x: scores(x).sum(axis=1), x, 1e-3))
    units = data[clusters] if clusters else data.index
    totals = pd.DataFrame(scores(x).T).groupby([data["stratum"], units]).sum()
    meat = sum(len(own) * own.cov().to_numpy() for _, own in totals.groupby(level=0))
    found = np.r_[fit.items["difficulty_se"], fit.effects["estimate_se"]]
    assert_allclose(found, np.sqrt(np.diag(bread @ meat @ bread)), rtol=1e-3)


def test_the_bootstrap_resamples_clusters(fit_of):
    table = asymdif.simulate(
        "B", 800, proportion=0, n_items=8, link="logit", n_clusters=32, cluster_share=0.8
    ).responses
    clustered = fit_of(table, 1, clusters="cluster")
    drawn = clustered.bootstrap(60, n_jobs=1).items["difficulty_se"].mean()
    assert drawn == pytest.approx(clustered.items["difficulty_se"].mean(), rel=0.25)
    assert drawn > 1.5 * fit_of(table, 1).items["difficulty_se"].mean()


def test_copies_of_a_respondent_are_no_evidence_within_a_cluster():
    table = asymdif.simulate("2pl", 150, proportion=0, n_items=10).responses
    copied = table.loc[table.index.repeat(12)]
    assert asymdif.fit(copied, (1, 2), link="logit", n_jobs=1).n_classes == 2
    design = {"clusters": copied.index.to_numpy(), "n_jobs": 1}
    assert asymdif.fit(copied, (1, 2), link="logit", **design).n_classes == 1
    assert asymdif.audit(copied, (1, 2), **design).verdict != "dif"


def test_lonely_strata_and_few_clusters_are_named(fit_of, data):
    strata = np.where(data["cluster"] == 1, "alone", "rest")
    warnings = " ".join(fit_of(data[:300], 1, clusters="cluster", strata=strata[:300]).warnings)
    assert "'alone' was merged with 'rest'" in warnings
    assert "only 20 clusters" in warnings


def test_unusable_designs_are_refused(fit_of, data):
    with pytest.raises(InputError, match="clusters has no label in 15 rows, first in row 16"):
        fit_of(data, clusters=data["cluster"].mask(data["cluster"] == 2))
    with pytest.raises(InputError, match="one cluster"):
        fit_of(data, clusters=np.ones(600))
