import numpy as np
import pytest
from scipy import stats

import credal
from credal_book.timing.gibbs import textbook

MEAN = np.array([30.0, -5.0, 1000.0])
SCALE = np.array([[4.0, 3.0, -10.0], [3.0, 9.0, 0.0], [-10.0, 0.0, 100.0]])
LAW = stats.multivariate_t(MEAN, SCALE, df=3)
SPREAD = np.sqrt(SCALE.diagonal())


def test_it_recovers_known_parameters():
    center = credal.StudentTPosterior(df=3).fit(LAW.rvs(8000, random_state=0))
    means, scales = center.sample_parameters(300, rng=0)
    assert np.abs((means.mean(axis=0) - MEAN) / SPREAD).max() < 0.05
    assert np.abs((scales.mean(axis=0) - SCALE) / np.outer(SPREAD, SPREAD)).max() < 0.07


def test_a_small_sample_gives_the_posterior_of_the_textbook_sampler():
    """With 12 rows, a degree of freedom too few or a lost prior term would show."""
    data = LAW.rvs(12, random_state=1)
    ours = credal.StudentTPosterior().fit(data).sample_parameters(20_000, rng=0)
    theirs = textbook(data, 4000)

    def summary(means, scales):
        logs = np.log(np.diagonal(scales, axis1=1, axis2=2))
        return np.column_stack([means / SPREAD, logs, np.linalg.slogdet(scales)[1] / 3])

    ours, theirs = summary(*ours), summary(*theirs)
    np.testing.assert_allclose(ours.mean(axis=0), theirs.mean(axis=0), atol=0.04)
    np.testing.assert_allclose(ours.std(axis=0), theirs.std(axis=0), rtol=0.08)


def test_the_predictive_has_the_heavy_tails_of_the_law():
    center = credal.StudentTPosterior().fit(LAW.rvs(8000, random_state=2))
    offsets = center.sample_nested(50, 100, rng=0).reshape(-1, 3) - MEAN
    squares = np.vecdot(offsets @ np.linalg.inv(SCALE), offsets) / 3
    assert stats.kstest(squares, stats.f(3, 3).cdf).statistic < 0.03


def test_draws_follow_the_seed_and_the_units():
    data, units = LAW.rvs(100, random_state=0), np.array([1e-5, 1, 1e7])
    plain, scaled = (credal.StudentTPosterior().fit(d).sample(20, 1) for d in (data, data * units))
    np.testing.assert_allclose(scaled, plain * units, rtol=1e-8)


def test_bad_input():
    with pytest.raises(ValueError, match="df=0"):
        credal.StudentTPosterior(df=0)
    with pytest.raises(ValueError, match="singular: column 1"):
        credal.StudentTPosterior().fit([[1, 2], [3, 2], [4, 2]])
    with pytest.raises(ValueError, match=r"Call \.fit"):
        credal.StudentTPosterior().sample(1)
