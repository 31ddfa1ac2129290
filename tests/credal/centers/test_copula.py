import numpy as np
import pytest
from scipy import stats

import credal


def test_it_recovers_marginals_dependence_and_the_regression():
    rng = np.random.default_rng(0)
    latent = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 5000)
    features = np.column_stack([np.exp(latent[:, 0]), 1e6 * latent[:, 1] ** 3])
    data = np.column_stack([features, features @ [2, 1e-6] + 5 + 3 * rng.normal(size=5000)])
    draws = credal.GaussianCopulaRegression().fit(data).sample(20_000, rng=1)

    assert np.isin(draws[:, 0], features[:, 0]).all()
    assert stats.ks_2samp(draws[:, 1], features[:, 1]).statistic < 0.015
    spearman = 6 / np.pi * np.arcsin(0.7 / 2)
    assert stats.spearmanr(draws[:, :2]).statistic == pytest.approx(spearman, abs=0.02)
    noise = draws[:, 2] - draws[:, :2] @ [2, 1e-6]
    assert (noise.mean(), noise.std()) == pytest.approx((5, 3), abs=0.15)


def test_constant_and_repeated_features():
    x = np.arange(50.0)
    data = np.column_stack([x, x, np.full(50, 0.1), 2 * x])
    draws = credal.GaussianCopulaRegression().fit(data).sample(200, rng=0)
    np.testing.assert_allclose(draws[:, 3], draws[:, 0] + draws[:, 1], atol=1e-9)
    assert (draws[:, 2] == 0.1).all()


def test_it_needs_a_feature():
    with pytest.raises(ValueError, match=r"data has shape \(3, 1\)"):
        credal.GaussianCopulaRegression().fit([1, 2, 3])
