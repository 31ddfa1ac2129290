"""The paper's label-free bulk set in feature space."""

from dataclasses import dataclass

import numpy as np

from credal.calibration import split, threshold
from credal.experiments.civilcomments.heads import Features

FIT_FRACTION = 0.8
VARIANCE_FLOOR = 1e-3  # as a share of the class's mean variance


@dataclass(frozen=True)
class DiagonalScore:
    r"""The distance to the nearer of two diagonal Gaussians, one fitted to each class.

    .. math:: s(x) = \min_y \Big(\sum_j (x_j - \mu_{y,j})^2 / \sigma_{y,j}^2\Big)^{1/2}

    Labels are used to fit it but not to evaluate it. A coordinate can be constant within a class,
    so variances have a floor.
    """

    means: np.ndarray
    variances: np.ndarray

    @classmethod
    def fit(cls, features: Features, labels: np.ndarray) -> "DiagonalScore":
        means, variances = [], []
        for label in (False, True):
            rows = features[np.flatnonzero(labels == label)].astype(np.float64)
            size = max(rows.shape[0], 1)
            mean = rows.sum(axis=0) / size
            variance = (rows * rows).sum(axis=0) / size - mean**2
            if not variance.max() > 1e-12 * (mean**2).max():
                raise ValueError(
                    f"the {rows.shape[0]} training comments with toxicity={int(label)} have no "
                    "variation to fit the bulk set to; use data with more comments of that label"
                )
            means.append(mean)
            variances.append(np.maximum(variance, VARIANCE_FLOOR * variance.mean()))
        return cls(np.array(means), np.array(variances))

    def __call__(self, features: Features) -> np.ndarray:
        # Expanding the square keeps sparse rows sparse.
        rows, precision = features.astype(np.float64), 1 / self.variances
        squares = (rows * rows) @ precision.T - 2 * (rows @ (self.means * precision).T)
        squares += (self.means**2 * precision).sum(axis=1)
        return np.sqrt(squares.min(axis=1).clip(min=0))


def in_bulk(
    features: Features, labels: np.ndarray, gamma: float, delta: float, rng: np.random.Generator
) -> np.ndarray:
    """Fit the score on 80% of the rows and its DKW threshold on the rest; mark the rows inside."""
    fit, select = split(len(labels), FIT_FRACTION, rng)
    scores = DiagonalScore.fit(features[fit], labels[fit])(features)
    return scores <= threshold(scores[select], gamma, delta, rule="dkw")
