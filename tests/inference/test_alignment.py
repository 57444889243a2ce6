from itertools import permutations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from asymdif._inference.alignment import matching_order


@given(st.integers(1, 4), st.integers(0, 1000))
def test_no_other_order_is_closer(n_classes, seed):
    random = np.random.default_rng(seed)
    own, target = random.dirichlet(np.ones(n_classes), (2, 12))
    weight = random.exponential(size=12)

    def distance(order):
        return weight @ ((own[:, order] - target) ** 2).sum(axis=1)

    assert matching_order(own, target, weight) == min(permutations(range(n_classes)), key=distance)


def test_a_cycle_is_undone_not_repeated():
    target = np.eye(3)
    own = target[:, [1, 2, 0]]
    assert (own[:, matching_order(own, target)] == target).all()


def test_different_class_counts_give_a_whole_order():
    three, two = np.eye(3)[[2, 2, 0, 0, 1]], np.eye(2)[[0, 0, 1, 1, 1]]
    assert matching_order(three, two) == (2, 0, 1)
    assert matching_order(two, three) == (1, 0)
