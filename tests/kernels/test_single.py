"""E-steps in single precision, against plain NumPy in double."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from cases import Case
from numpy.testing import assert_allclose

from asymdif import _kernels
from asymdif._base.workers import Workers
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns

pytestmark = pytest.mark.usefixtures("instruction_set")


def _sorted(case):
    """Like scores side by side, as in a fit, so that batches are full and windows narrow."""
    order = np.lexsort([case.y.sum(axis=1), case.known])
    case.y, case.known = case.y[order], case.known[order]
    return case


@pytest.mark.parametrize("arrange", [_sorted, lambda case: case], ids=["sorted", "shuffled"])
@pytest.mark.parametrize(
    "options",
    [
        {"n_classes": 3, "missing": 0.3, "known": 0.3},
        {"link": "flexible", "trait": "flexible", "guessing": True, "testlets": True},
        {"link": "nll", "ceiling": True},
        {"link": "probit", "trait": "normal", "n_items": 60, "missing": 0.9},
        # These likelihoods are far below the smallest float.
        {"n_items": 400, "n_nodes": 128, "n_classes": 3},
        {"link": "logit", "trait": "normal", "n_items": 300, "n_nodes": 96, "guessing": True},
    ],
    ids=str,
)
def test_loglik_and_gradient_agree_with_numpy(options, arrange):
    case = arrange(Case(n_rows=100, **options))
    model = case.compiled()
    loglik, gradient = model.evaluate(case.x, single=True)
    assert model.single
    assert loglik == pytest.approx(case.loglik(case.x), abs=2e-4)
    direction = np.random.default_rng(0).normal(size=len(case.x))
    along = reference.central_differences(
        lambda t: case.loglik(case.x + t * direction), [0.0], 1e-6
    )
    assert gradient @ direction == pytest.approx(along[0], abs=1e-2)


def test_a_pattern_beyond_the_range_of_floats_is_taken_in_doubles():
    case = Case("logit", "normal", n_rows=40, n_items=12)
    case.parameters.threshold[:] = 10 * (-1) ** np.arange(12)
    case.y[7] = case.parameters.threshold > 0
    model = case.compiled()
    loglik, gradient = model.evaluate(case.x, single=True)
    assert not model.single
    assert loglik == pytest.approx(case.loglik(case.x), rel=1e-10)
    assert_allclose(gradient, reference.central_differences(case.loglik, case.x), atol=1e-5)


@pytest.mark.parametrize("testlets", [False, True])
def test_score_products_agree_with_numerical_scores(testlets):
    case = _sorted(Case(n_rows=300, missing=0.2, known=0.2, guessing=True, testlets=testlets))
    model = case.compiled()
    model.evaluate(case.x, single=True)
    scores = reference.central_differences(case.row_logliks, case.x)
    found = _kernels.score_products(model, np.arange(len(case.x)), case.weight, 0, len(case.y))
    assert_allclose(found, (scores * case.weight) @ scores.T, atol=1e-3)


def test_what_is_reported_needs_double_precision():
    case = Case()
    model = case.compiled()
    model.evaluate(case.x, single=True)
    with pytest.raises(ValueError, match="double precision"):
        case.posteriors(model)
    with pytest.raises(ValueError, match="double precision"):
        _kernels.complete_information(model, np.arange(3))
    assert model.evaluate(case.x)[0] == pytest.approx(case.loglik(case.x), rel=1e-10)


def _engine(case, weight):
    patterns = Patterns(case.y, np.full(len(case.y), weight), case.known)
    return Engine(patterns, replace(case.family, slopes=False), Workers(1))


def test_a_search_in_floats_ends_where_one_in_doubles_does(monkeypatch):
    case = _sorted(Case(n_rows=1500, n_items=20))
    engine, dense = _engine(case, 1.0), case.dense()
    structure = dense.with_support(case.parameters.shift != 0)
    start = case.parameters.carried_to(structure.layout)
    in_floats = engine.solve(structure, start, 48)
    assert engine.likelihood(in_floats.parameters, in_floats.n_nodes).single
    final = engine.solve_fully(in_floats)
    assert not engine.likelihood(final.parameters, final.n_nodes).single
    monkeypatch.setattr(Engine, "may_round", lambda *_: False)
    in_doubles = engine.solve(structure, start, 48)
    assert in_floats.converged
    assert in_floats.loglik == pytest.approx(in_doubles.loglik, abs=0.01)
    assert final.loglik == pytest.approx(engine.solve_fully(in_doubles).loglik, abs=1e-5)


def test_floats_are_not_used_where_their_rounding_would_exceed_the_tolerance():
    case = Case()
    assert _engine(case, 1.0).may_round()
    assert not _engine(case, 1e4).may_round()
