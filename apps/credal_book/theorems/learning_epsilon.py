"""The tolerance learned from a deployment sample is rarely too small, and is not far too large."""

import math

import numpy as np
from hypothesis import strategies as st
from scipy import stats

import credal
from credal.certify import tolerance
from credal_book.theorems.checking import Mistake, for_all

_BOUND = "credal.certify.tolerance.chernoff_bound"
NO_MARGIN = Mistake("the sample's mean, with no margin", _BOUND, lambda right, mean, n, delta: mean)
NORMAL = Mistake(
    "the normal approximation in place of the Chernoff bound",
    _BOUND,
    lambda right, mean, n, delta: mean + stats.norm.isf(delta) * math.sqrt(mean * (1 - mean) / n),
)
NEVER = Mistake("a test that never passes", _BOUND, lambda right, mean, n, delta: 1.0)


@for_all(
    size=st.integers(5, 30),
    share=st.sampled_from([0.12, 0.03, 0.33]),
    spike=st.sampled_from([20.0, 16.0, 50.0, 0.0]),
    delta=st.sampled_from([0.05, 0.2]),
    catches=[NO_MARGIN, NORMAL, NEVER],
    examples=15,
)
def learned_tolerance_covers_deployment(
    size: int, share: float, spike: float, delta: float
) -> None:
    """The chance of too small a tolerance is at most δ, and a large sample comes within 0.1.

    Demand is 10 or a spike, so a sample is a count of spikes and the chance is an exact sum.
    """
    loss, bulk = credal.Newsvendor(3, 8), credal.Box([10], [1], radius=10)
    path = tolerance.candidates(loss, [[10.0]], bulk, np.linspace(0, 1, 21))

    def learned(spikes: int, days: int) -> tolerance.LearnedTolerance:
        sample = np.where(np.arange(days) < spikes, spike, 10.0)
        return tolerance.least_certified(path, sample, delta)

    def covered(decision: credal.Decision) -> bool:
        cap = loss(decision.x, [0, 20]).max()
        deployed = np.minimum(loss(decision.x, [10, spike]), cap) @ [1 - share, share]
        return bool(deployed <= decision.risk + 1e-6)

    fails = [not covered(learned(spikes, size).decision) for spikes in range(size + 1)]
    chance = float(stats.binom.pmf(np.arange(size + 1), size, share) @ fails)
    assert chance <= delta
    largest_invalid = max((c.epsilon for c in path if not covered(c.decision)), default=0)
    assert learned(round(share * 20_000), 20_000).epsilon <= largest_invalid + 0.1 + 1e-9
