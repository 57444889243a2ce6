import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asymdif import _kernels


@given(seed=st.integers(0, 10**6), size=st.integers(2, 9))
def test_sweeps_agree_with_least_squares(seed, size):
    random = np.random.default_rng(seed)
    design, target = random.normal(size=(30, size)), random.normal(0, 3, 30)
    price = random.uniform(-1, 8, size)

    def criterion(chosen):
        fitted = design[:, chosen] @ np.linalg.lstsq(design[:, chosen], target, rcond=None)[0]
        return price @ chosen - fitted @ fitted

    groups, room = np.zeros(size, np.int32), [size]
    subsets = _kernels.Subsets(design.T @ design, design.T @ target, groups, room, price, 0)
    for chosen in random.random((3, size)) < 0.5:
        assert subsets.choose(chosen) == pytest.approx(criterion(chosen), abs=1e-8)
        changes = [criterion(chosen ^ one) - criterion(chosen) for one in np.eye(size, dtype=bool)]
        assert subsets.changes() == pytest.approx(changes, abs=1e-8)
    end, value = subsets.descend()
    assert min(criterion(end ^ one) for one in np.eye(size, dtype=bool)) >= value - 1e-8


def test_a_class_keeps_an_anchor():
    subsets = _kernels.Subsets(
        np.eye(3), np.array([9.0, 7, 8]), np.zeros(3, np.int32), [2], np.ones(3), 0
    )
    assert subsets.descend()[0].tolist() == [True, False, True]
