"""Models with many parts, against a plain integral over all their normal variables at once."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from asymdif import _kernels
from asymdif._base.workers import Workers
from asymdif._model.family import Family
from asymdif._model.quadrature import grid_of
from asymdif._model.regression import Regression
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns

ITEMS = list(range(8))
TWO = {"a": [0, 2, 4, 6], "b": [1, 3, 5, 7]}
THREE = {"a": [0, 3, 6], "b": [1, 4, 7], "c": [2, 5]}
FOUR = {"a": [0, 4], "b": [1, 5], "c": [2, 6], "d": [3, 7]}
MODELS = {
    "two scales": {"scales": TWO},
    "three scales": {"scales": THREE},
    "four scales on two factors": {"scales": FOUR, "n_factors": 2},
    "scales and a testlet": {"scales": TWO, "testlets": {"t": [0, 2]}},
    "graded scales with slope DIF": {"scales": TWO, "item_type": "graded", "dif_type": "both"},
    "scales and covariates": {"scales": TWO, "covariates": True},
    "an extra trait": {"extra_traits": 1, "link": "cll", "trait": "gumbel"},
    "two extra traits": {"extra_traits": 2, "link": "probit", "item_type": "graded"},
    "an extra trait and testlets": {"extra_traits": 1, "testlets": {"t": [0, 2], "u": [3, 4, 5]}},
    "ceilings": {"ceiling": True, "link": "nll"},
    "floors and a ceiling": {"guessing": True, "ceiling": "shared", "scales": TWO},
    "asymptotes beside graded items": {"guessing": True, "ceiling": True, "item_type": "graded"},
    "an extra trait and scales": {"extra_traits": 1, "scales": THREE},
}


@dataclass
class Model:
    family: Family
    patterns: Patterns
    values: object

    @classmethod
    def drawn(cls, seed=0, link="logit", trait="normal", n_factors=0, covariates=False, **parts):
        random, n_rows = np.random.default_rng(seed), 12
        steps = [2, 1, 3, 2, 2, 1, 2, 3] if "item_type" in parts else [1] * 8
        rows = random.normal(size=(n_rows, 2)) if covariates else None
        regression = Regression.of(1, np.ones(2), rows, np.ones(n_rows)) if covariates else None
        family = Family(link, trait, True).with_parts(
            ITEMS, ITEMS, n_steps=steps, regression=regression, **parts
        )
        if n_factors:
            family = replace(family, scales=family.scales.with_found(n_factors))
        layout = family.layout(8, 2)
        x = layout.start + random.normal(0, 0.25, layout.size)
        for block in layout.effect_blocks:
            layout.view(x, block.name)[0] = 0
        if "angle" in layout.places:
            held = np.equal(*layout.bounds)[layout.indices("angle")]
            layout.view(x, "angle")[held] = layout.view(layout.start, "angle")[held]
        y = random.integers(-1, np.add(steps, 1), (n_rows, 8)).astype(np.int8)
        known = random.choice([-1, -1, 0, 1], n_rows).astype(np.int32)
        patterns = Patterns(y, random.uniform(0.5, 2, n_rows), known, None, rows)
        flat = {"difficulty": np.zeros(8), "slope": 1, "shift": 0, "location": 0, "scale": 1}
        return cls(family, patterns, family.parameters(**flat, proportion=[1, 1]).with_vector(x))

    @property
    def engine(self):
        return Engine(self.patterns, self.family, Workers(1))

    def compiled(self):
        """On a coarse grid, since derivatives are exact on any."""
        cells, inner = self.values.layout.cells, self.values.layout.inner_of.max() >= 0
        grid = grid_of(self.family.trait, 16, False, (3,) * cells.n_outer, 4 * inner)
        return self.engine.likelihood_on(grid, 2)

    def _alone(self, i):
        p, rows = self.patterns, slice(i, i + 1)
        one = Patterns(p.answers[rows], np.ones(1), p.known[rows], None, p.covariates_of(rows))
        return replace(self, patterns=one)

    def plain(self):
        """Each row's log-likelihood and mean traits, from the reported means and correlations."""
        family, v, y = self.family, self.values, self.patterns.answers
        stated = {each.name: each.value(v) for each in family.quantities}
        n_traits, testlets = v.layout.n_traits, family.all_testlets
        loadings = v.optional("loading", (0, 8))
        rule = np.polynomial.hermite_e.hermegauss(9 if n_traits + len(loadings) > 3 else 13)
        rules = [rule] * (n_traits + len(loadings) + len(testlets))
        if family.trait != "normal":
            nodes, log_weights = reference.even_grid(family.trait, 150)
            rules[0] = nodes, np.exp(log_weights)
        nodes = np.array(list(product(*(nodes for nodes, _ in rules))))
        weights = np.prod(list(product(*(weights for _, weights in rules))), axis=1)
        standard, extra, effects = np.split(nodes, [n_traits, n_traits + len(loadings)], axis=1)
        standard = standard @ np.linalg.cholesky(stated.get("correlation", np.eye(1))).T
        joint, means = np.zeros((len(y), 2, len(nodes))), np.zeros((len(y), 2, *standard.shape))
        for i, k in product(range(len(y)), range(2)):
            theta = v.locations[:, k] + np.exp(v.log_scales[:, k]) * standard
            log_odds = v.log_odds
            if family.regression:
                of_class, of_ability = self.patterns.covariates[i]
                theta = theta + stated["ability"][k, :, 0] * of_ability
                log_odds = log_odds + v["membership"][0] * of_class
            own = theta[:, v.layout.trait_of] - v.shift[k]
            for each, effect in zip(testlets, effects.T, strict=True):
                own[:, each.items] += np.outer(effect, stated["testlet_sd"][list(each.items)])
            steps = stated.get("threshold", v.difficulty[None])
            z = v.slope * (own[:, None] - steps) + (extra @ loadings)[:, None]
            z *= np.exp(v.optional("stretch", (2, 8))[k]) ** -1
            above = np.nan_to_num(np.exp(reference.LINKS[family.link](z.clip(-30, 30))[0]))
            floor, ceiling = stated.get("guessing", 0), stated.get("ceiling", 1)
            above[:, 0] = floor + (ceiling - floor) * above[:, 0]
            chances = -np.diff(above, axis=1, prepend=1, append=0)
            given = np.flatnonzero(y[i] >= 0)
            possible = self.patterns.known[i] in (-1, k)
            joint[i, k] = chances[:, y[i, given], given].prod(axis=1) * weights / weights.sum()
            joint[i, k] *= possible * special.softmax(log_odds)[k]
            means[i, k] = theta
        total = joint.sum(axis=(1, 2))
        return np.log(total), np.einsum("ikq,ikqt->it", joint, means) / total[:, None]


@pytest.fixture(params=MODELS)
def model(request):
    return Model.drawn(**MODELS[request.param])


def test_the_likelihood_and_the_traits_agree_with_a_plain_integral(model):
    logliks, means = model.plain()
    loglik = model.engine.loglik(model.values, 64)
    assert loglik == pytest.approx(model.patterns.weight @ logliks, abs=0.02)
    assert_allclose(model.engine.posterior(model.values, 64).traits, means, atol=0.01)


def test_the_gradient_agrees_with_finite_differences(model, instruction_set):
    compiled, x = model.compiled(), model.values.vector
    numerical = reference.central_differences(lambda x: compiled.evaluate(x, False)[0], x)
    assert_allclose(compiled.evaluate(x)[1], numerical, atol=1e-6)
    assert_allclose(compiled.evaluate(x, True, True)[1], numerical, atol=1e-3)


def test_score_products_agree_with_numerical_scores(model, instruction_set):
    compiled, x, weight = model.compiled(), model.values.vector, model.patterns.weight
    rows = [model._alone(i).compiled() for i in range(len(weight))]
    scores = np.array([row.evaluate(x)[1] for row in rows])
    for single, tolerance in ((False, 1e-8), (True, 1e-3)):
        compiled.evaluate(x, True, single)
        found = _kernels.score_products(compiled, np.arange(len(x)), weight, 0, len(weight))
        assert_allclose(found, (scores.T * weight) @ scores, atol=tolerance)


def test_louis_identity_gives_the_hessian(model):
    compiled, x, layout = model.compiled(), model.values.vector, model.values.layout
    columns = np.arange(layout.starts["location"] if model.family.regression else len(x))
    hessian = reference.central_differences(lambda x: compiled.evaluate(x)[1], x)
    compiled.evaluate(x)
    everyone = (compiled, columns, model.patterns.weight, 0, len(model.patterns))
    information = (
        _kernels.complete_information(compiled, columns)
        - _kernels.score_products(*everyone, complete=True)
        + _kernels.score_products(*everyone)
    )
    assert_allclose(information, -hessian[np.ix_(columns, columns)], atol=1e-5)


@pytest.mark.parametrize(("n_rows", "n_nodes"), [(4500, 16), (150, 384)])
def test_more_patterns_or_nodes_than_are_held_at_once(n_rows, n_nodes):
    model, random = Model.drawn(**MODELS["graded scales with slope DIF"]), np.random.default_rng(1)
    y = random.permuted(np.resize(model.patterns.answers, (n_rows, 8)), axis=0)
    weight = random.uniform(0.5, 2, n_rows)
    model.patterns = Patterns(y, weight, np.full(n_rows, -1, np.int32), None, None)
    compiled = model.engine.likelihood_on(grid_of("normal", n_nodes, False, (), 4), 2)
    x, along = model.values.vector, random.normal(size=len(model.values.vector))
    change = reference.central_differences(lambda t: compiled.evaluate(x + t * along)[1], [0])
    gradient, columns = compiled.evaluate(x)[1], np.arange(len(x))
    everyone = (compiled, columns, weight, 0, n_rows)
    information = _kernels.complete_information(compiled, columns)
    information += _kernels.score_products(*everyone)
    information -= _kernels.score_products(*everyone, complete=True)
    assert_allclose(information @ along, -change.ravel(), atol=1e-6 * n_rows)
    rows = np.arange(n_rows, dtype=np.int32)
    total = _kernels.score_totals(compiled, columns, rows, weight, 0 * rows, 1)
    assert_allclose(total[0], gradient, atol=1e-8 * n_rows)
    traits = (compiled, model.values.trait_forms, np.array([-1, 0], np.int32))
    last = _kernels.posterior_summaries(*traits, n_rows - 5, n_rows)
    assert_allclose(_kernels.posterior_summaries(*traits, 0, n_rows)[-5:], last, atol=1e-6)


@settings(max_examples=30)
@given(name=st.sampled_from(list(MODELS)), seed=st.integers(0, 10**6))
def test_another_reference_class_gives_the_same_likelihood(name, seed):
    model = Model.drawn(seed, **MODELS[name])
    model.patterns = model.patterns.unlabelled()
    compiled, swapped = model.compiled(), model.values.reordered([1, 0])
    assert not swapped.locations[:, 0].any()
    assert not swapped.log_scales[:, 0].any()
    before, after = (compiled.evaluate(each.vector)[0] for each in (model.values, swapped))
    assert after == pytest.approx(before, abs=1e-8)
