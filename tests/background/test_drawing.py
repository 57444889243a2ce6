import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import asymdif
from asymdif import InputError


def test_covariates_have_their_coefficients_and_classes_their_shares():
    classes = {"proportions": [0.6, 0.3, 0.1], "locations": [0, 0, 0], "scales": [1, 1, 1]}
    given = {"covariates": {"x": [1.5, -1]}, "ability_covariates": {"u": 0.5}}
    drawn = asymdif.simulate("B", 60_000, n_items=2, **classes, **given)
    member, table = drawn.persons["latent_class"], drawn.responses
    assert_allclose(np.bincount(member) / len(member), classes["proportions"], atol=0.01)
    assert np.polyfit(table["u"], drawn.persons["ability"], 1)[0] == pytest.approx(0.5, abs=0.02)
    counts = member.groupby(table["x"].round(1)).value_counts().unstack().loc[-1:1]
    slopes = np.polyfit(counts.index, np.log(counts[[1, 2]].div(counts[0], axis=0)), 1)[0]
    assert_allclose(slopes, [1.5, -1], atol=0.12)


def test_clusters_take_their_share_and_the_trait_keeps_its_shape():
    drawn = asymdif.simulate(
        "B", 40_000, proportion=0, n_items=2, n_clusters=8000, cluster_share=0.4
    )
    ability = drawn.persons["ability"]
    by_cluster = ability.groupby(drawn.responses["cluster"])
    assert set(by_cluster.size()) == {5}
    assert 1 - by_cluster.var().mean() / ability.var() == pytest.approx(0.4, abs=0.03)
    assert stats.kstest(ability, "gumbel_r").statistic < 0.015


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["x"]}, "a coefficient for each name"),
        ({"covariates": {"x": [1, 2]}}, "several values for 'x'"),
        ({"covariates": {"x": 99}}, "log odds per sd"),
        ({"ability_covariates": {"item_1": 1}}, "Rename the covariate"),
        ({"n_clusters": 5}, "go together"),
    ],
)
def test_unusable_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        asymdif.simulate(**options)
