"""The sample's mean loss plus its sampling error bounds the true one, at the chosen decision."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import strategies as st

import credal
from credal import certify
from credal_book.theorems.checking import Mistake, close, for_all, rare_enough
from credal_book.theorems.strategies import seeds

REGRESSIONS = [
    credal.AbsoluteError(),
    credal.Pinball(0.8),
    credal.SquaredError(),
    credal.Huber(0.7),
]


def wrong_error(description: str, formula: Any) -> Mistake:
    """Make `sampling_error` report `formula(right result, the scenarios' losses)`."""

    def sampling_error(right: Any, loss: Any, x: Any, rows: Any, *rest: Any, **options: Any) -> Any:
        found = right(loss, x, rows, *rest, **options)
        return replace(found, error=formula(found, loss(x, rows)))

    return Mistake(description, "credal.certify.sampling_error", sampling_error)


NO_ERROR = wrong_error("no sampling error", lambda found, losses: 0.0)
ONE_DECISION = wrong_error(
    "1.645 standard errors, which suits a decision fixed in advance",
    lambda found, losses: 1.645 * losses.std() / math.sqrt(found.size),
)
TOO_LOW = wrong_error("an error 5% too low", lambda found, losses: 0.95 * found.error)


@for_all(
    loss=st.sampled_from([*REGRESSIONS, credal.Newsvendor(3, 8)]),
    columns=st.sampled_from([30, 3]),
    seed=seeds,
    catches=[NO_ERROR, ONE_DECISION],
    examples=6,
)
def sampling_error_covers_the_chosen_decision(loss: Any, columns: int, seed: int) -> None:
    """Over 15 samples with ties, the bound holds at a decision that was fitted on the same rows."""
    rng, failures = np.random.default_rng(seed), []
    population = rng.integers(1, 6, (5000, columns)).astype(float)
    for data in rng.choice(population, (15, 130)):
        bulk = credal.calibrate(data, "box", rule="exact", rng=0)
        counted = data[credal.calibration.split(len(data), 0.5, 0)[1]]
        x = credal.minimize(loss, counted, credal.LV(0, bulk), tolerance=1e-2).x
        truth = loss(x, population[bulk.contains(population)]).mean()
        failures.append(truth > certify.sampling_error(loss, x, data, bulk, delta=0.05).bound)
    assert rare_enough(failures, 0.05)


@for_all(
    loss=st.sampled_from([credal.Newsvendor([3, 1], [8, 2]), *REGRESSIONS]),
    x=st.tuples(st.integers(-3, 3), st.integers(-3, 3)),
    delta=st.sampled_from([0.05, 0.001]),
    catches=[NO_ERROR, ONE_DECISION, TOO_LOW],
    examples=30,
)
def sampling_error_is_the_stated_formula(loss: Any, x: tuple[int, int], delta: float) -> None:
    """It equals the theorems' formulas, with each ingredient found by brute force on a grid."""
    size, bulk = 5000, credal.Ellipsoid([1, 0], [[4, 1], [1, 1]], 1)
    angles = np.linspace(0, 2 * np.pi, size)
    offsets = np.column_stack([np.cos(angles), np.sin(angles)]) @ np.linalg.cholesky(bulk.shape).T
    edge = bulk.center + offsets
    if isinstance(loss, credal.Newsvendor):
        lines = np.linspace(edge.min(axis=0), edge.max(axis=0), size)
        alone = [np.where(np.arange(2) == item, lines, x) for item in range(2)]
        variation = sum(np.abs(np.diff(loss(x, rows))).sum() for rows in alone)
        expected = variation * math.sqrt(math.log(2 * 2 / delta) / (2 * size))
    else:
        reach = np.abs(edge @ [x[0], -1] + x[1]).max()
        residuals = np.linspace(-reach, reach, size)
        curve = loss([0, 0], np.column_stack([np.zeros(size), residuals]))
        slope = np.abs(np.diff(curve) / np.diff(residuals)).max()
        kappa = (
            2 * math.sqrt(2) + isinstance(loss, credal.Huber) + math.sqrt(math.log(1 / delta) / 2)
        )
        expected = reach * slope * kappa / math.sqrt(size)
    error = certify.sampling_error(loss, x, bulk.center + offsets / 9, bulk, delta=delta).error
    assert close(error, expected, 2e-3)
