"""The reference computations of credal_book.theorems.beyond."""

import itertools
import math

import numpy as np
import pytest

from credal.calibration import order_rank, required_size
from credal_book.theorems.beyond import chance_of_any_failure


def test_the_chance_of_any_failure_agrees_with_enumeration():
    ranks, gamma = {2: 2, 5: 4, 6: 4, 9: 6}, 0.4
    expected = sum(
        math.prod(1 - gamma if low else gamma for low in below)
        for below in itertools.product([0, 1], repeat=9)
        if any(sum(below[:size]) >= rank for size, rank in ranks.items())
    )
    assert chance_of_any_failure(ranks, gamma)[-1] == pytest.approx(expected)


@pytest.mark.parametrize(("rule", "gamma"), [("exact", 0.05), ("dkw", 0.5)])
def test_reusing_delta_fails_more_often_than_delta(rule, gamma):
    first = required_size(gamma, 0.05, rule)
    ranks = {size: order_rank(size, gamma, 0.05, rule) for size in range(first, 2001)}
    scores = np.random.default_rng(0).random((1000, 2000))
    below = np.cumsum(scores < 1 - gamma, axis=1)
    simulated = np.any([below[:, size - 1] >= rank for size, rank in ranks.items()], axis=0).mean()
    exact = chance_of_any_failure(ranks, gamma)[-1]
    assert exact > 0.05
    assert simulated == pytest.approx(exact, abs=5 * math.sqrt(exact * (1 - exact) / 1000))
