"""Sampling from a center restricted to a bulk set."""

import math
from typing import Any

import numpy as np

from credal import _checks
from credal._checks import Rng
from credal.bulk import Bulk, ScoreSet
from credal.centers.center import Center

_LEAST_RATE = 1e-3
_LARGEST_BATCH = 100_000


class Scenarios(np.ndarray):
    """An array of draws that knows which share of the proposals was accepted."""

    acceptance_rate: float = math.nan

    def __array_finalize__(self, source: Any) -> None:
        self.acceptance_rate = getattr(source, "acceptance_rate", math.nan)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # What is computed from the draws is a plain array or number.
        return array[()] if return_scalar else array.view(np.ndarray)

    def __reduce__(self) -> Any:
        return _scenarios, (np.asarray(self), self.acceptance_rate)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.__reduce__()


def _scenarios(rows: np.ndarray, acceptance_rate: float) -> Scenarios:
    scenarios = rows.view(Scenarios)
    scenarios.acceptance_rate = acceptance_rate
    return scenarios


def sample_in_bulk(center: Center, bulk: Bulk | ScoreSet, size: int, rng: Rng = None) -> Scenarios:
    """`size` draws from `center` that lie in `bulk`, by rejection.

    Returns
    -------
    numpy.ndarray
        One draw a row. Its ``.acceptance_rate`` is the share of all proposals that lay in the bulk.

    Raises
    ------
    ValueError
        If, after 10,000 proposals or more, fewer than one in 1,000 has been accepted.

    Examples
    --------
    >>> import credal
    >>> center = credal.Empirical().fit([[0], [1], [2], [30]])
    >>> scenarios = sample_in_bulk(center, credal.Box([1], [1], radius=1), 3000, rng=0)
    >>> float(scenarios.max()), round(scenarios.acceptance_rate * 4)
    (2.0, 3)
    """
    size, rng = _checks.count(size, "size"), _checks.generator(rng)
    if not hasattr(center, "sample") or not hasattr(bulk, "contains"):
        raise ValueError(
            f"center is a {type(center).__name__} and bulk a {type(bulk).__name__}. Pass a fitted "
            "center, such as Empirical().fit(data), and then a bulk set, such as calibrate(data)."
        )
    kept, accepted, proposed = [], 0, 0
    while accepted < size:
        if proposed >= 10 / _LEAST_RATE and accepted < _LEAST_RATE * proposed:
            raise ValueError(
                f"bulk holds only {accepted} of {proposed} draws from center, an acceptance rate "
                f"below {_LEAST_RATE:g}. Fit both on the same data, in the same units."
            )
        # A little more than is expected to do, since each call of a Markov chain pays a burn-in.
        expected = (size - accepted) * (proposed + 1) / (accepted + 1)
        batch = min(math.ceil(1.1 * expected) + 20, _LARGEST_BATCH, max(size * 2, 10_000, proposed))
        draws = _checks.matrix(
            center.sample(batch, rng), "center's sample", getattr(bulk, "dimension", None)
        )
        _checks.within_limits(size, draws.shape[1], "size")
        kept.append(draws[bulk.contains(draws)])
        accepted, proposed = accepted + len(kept[-1]), proposed + len(draws)
    return _scenarios(np.concatenate(kept)[:size], accepted / proposed)
