"""The synthetic demand of Chen et al. (2026): Student-t in training, with spikes in deployment."""

import numpy as np

HOLDING, BACKORDER = 3.0, 8.0
MEAN, DF, CORRELATION = 30.0, 3.0, 0.6


def scale_matrix(items: int = 5, correlation: float = CORRELATION) -> np.ndarray:
    """Return the matrix of scales 10, 11, 12, ... and correlations ``correlation ** |i - j|``."""
    index = np.arange(items)
    scales = 10.0 + index
    return np.outer(scales, scales) * correlation ** np.abs(index[:, None] - index)


def clean_demand(
    size: int, rng: int | np.random.Generator, items: int = 5, correlation: float = CORRELATION
) -> np.ndarray:
    """Draw demand, one day a row. As in the paper, it is not cut off at zero."""
    rng = np.random.default_rng(rng)
    normal = _normal(size, rng, items, correlation)
    return MEAN + normal / np.sqrt(rng.chisquare(DF, (size, 1)) / DF)


def spike_demand(size: int, rng: int | np.random.Generator, items: int = 5) -> np.ndarray:
    """Draw surges: Gaussian, six scales above the mean, with a twentieth of the scale matrix."""
    peak = MEAN + 6 * np.sqrt(np.diag(scale_matrix(items)))
    return peak + np.sqrt(0.05) * _normal(size, np.random.default_rng(rng), items)


def contaminated_demand(
    size: int, spikes: float, rng: int | np.random.Generator, items: int = 5
) -> np.ndarray:
    """Draw demand in which each day is a surge with probability ``spikes``.

    With the same seed, a higher probability only turns more of the same days into surges.
    """
    if not 0 <= spikes <= 1:
        raise ValueError(f"spikes={spikes!r} is not a probability. Give a number from 0 to 1.")
    rng = np.random.default_rng(rng)
    clean, surge = clean_demand(size, rng, items), spike_demand(size, rng, items)
    return np.where(rng.random((size, 1)) < spikes, surge, clean)


def _normal(
    size: int, rng: np.random.Generator, items: int, correlation: float = CORRELATION
) -> np.ndarray:
    # Cholesky's factor is unique, so the draws do not depend on the linear algebra library.
    factor = np.linalg.cholesky(scale_matrix(items, correlation))
    return rng.standard_normal((size, items)) @ factor.T
