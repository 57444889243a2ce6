import numpy as np
import pytest
import reference
from cases import Case
from hypothesis import given, settings
from hypothesis import strategies as st

from asymdif import _kernels
from asymdif._solver.engine import Shrinkage


def minimise(case, lasso, em_steps, most_steps, slopes=False, sign=0):
    penalty = Shrinkage(lasso).compiled(case.dense(slopes, sign))
    start = case.x + np.random.default_rng(1).normal(0, 0.5, len(case.x))
    return _kernels.minimise(
        case.compiled(), penalty, start, em_steps=em_steps, most_steps=most_steps, tolerance=1e-10
    )


@settings(max_examples=40)
@given(
    link=st.sampled_from(_kernels.LINKS),
    n_classes=st.integers(1, 3),
    missing=st.sampled_from([0, 0.4]),
    lasso=st.sampled_from([0.0, 0.5, 4.0]),
    em_steps=st.sampled_from([0, 3, 25]),
    slopes=st.booleans(),
    seed=st.integers(0, 10**6),
)
def test_the_penalised_objective_never_rises(
    link, n_classes, missing, lasso, em_steps, slopes, seed
):
    case = Case(link, n_classes=n_classes, missing=missing, seed=seed)
    x, loglik, _, trace = minimise(case, lasso, em_steps, 25, slopes)
    assert len(trace) > 3
    assert (np.diff(trace) <= 0).all()
    assert loglik == pytest.approx(case.loglik(x), rel=1e-8)
    penalty = lasso * np.abs(case.parameters.with_vector(x).shift).sum()
    assert trace[-1] == pytest.approx(penalty - case.loglik(x), rel=1e-8)


@pytest.mark.parametrize(
    ("em_steps", "slopes", "sign"), [(0, False, 0), (0, True, 0), (0, False, 1), (5000, False, 0)]
)
def test_a_lasso_solution_meets_its_optimality_conditions(em_steps, slopes, sign):
    case, lasso = Case(n_rows=500, n_items=9, missing=0.1, known=0.5, n_nodes=24), 4.0
    x, _, converged, _ = minimise(case, lasso, em_steps, 5000, slopes, sign)
    assert converged
    gradient = case.parameters.with_vector(reference.central_differences(case.loglik, x))
    shift, pull = case.parameters.with_vector(x).shift[1], gradient.shift[1]
    assert 0 < np.count_nonzero(shift) < len(shift)
    assert (shift * sign >= 0).all()
    assert pull[shift != 0] == pytest.approx(lasso * np.sign(shift[shift != 0]), abs=5e-3)
    assert ((pull * sign if sign else np.abs(pull))[shift == 0] <= lasso + 5e-3).all()
    others = case.dense(slopes).free()
    others.shift[:] = False
    assert np.abs(gradient.vector[others.vector]).max() < 5e-3


def test_a_run_that_is_cut_short_says_so():
    assert not minimise(Case(), 0.0, 0, 2)[2]
