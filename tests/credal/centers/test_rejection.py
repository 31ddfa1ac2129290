import pickle

import numpy as np
import pytest
from scipy import stats

import credal


class Normal:
    def sample(self, size, rng):
        return rng.normal(size=(size, 1))


def test_draws_follow_the_truncated_law():
    draws = credal.sample_in_bulk(Normal(), credal.Box([1.5], [1], 0.5), 5000, rng=0)
    assert draws.shape == (5000, 1)
    assert stats.kstest(draws[:, 0], stats.truncnorm(1, 2).cdf).pvalue > 1e-3
    assert draws.acceptance_rate == pytest.approx(stats.norm.cdf(2) - stats.norm.cdf(1), rel=0.05)


def test_the_result_behaves_as_an_array():
    draws = credal.sample_in_bulk(Normal(), credal.Box([0], [1], 1), 10, rng=0)
    assert type(draws + 1) is np.ndarray
    assert isinstance(draws.mean(), float)
    assert pickle.loads(pickle.dumps(draws)).acceptance_rate == draws.acceptance_rate


@pytest.mark.parametrize("size", [1, 10**8])
def test_it_gives_up_on_a_bulk_that_the_center_misses(size):
    with pytest.raises(ValueError, match=r"bulk holds only 0 of \d+ draws from center"):
        credal.sample_in_bulk(Normal(), credal.Box([50], [1], 1), size, rng=0)


def test_bad_input():
    with pytest.raises(ValueError, match="dimension here is 2"):
        credal.sample_in_bulk(Normal(), credal.Box([0, 0], [1, 1], 1), 5)
    with pytest.raises(ValueError, match="limit is 250,000,000 values"):
        credal.sample_in_bulk(Normal(), credal.Box([0], [1], 1), 10**9)
    with pytest.raises(ValueError, match="size=0"):
        credal.sample_in_bulk(Normal(), credal.Box([0], [1], 1), 0)
