r"""The LV order within a band, in closed form, and the choice of ε.

Let :math:`\tau = b / (h + b)`, and let :math:`Q` be the quantile function of the scenarios. The
worst cost in the band :math:`[l, u]` is least at :math:`m = (1 - \tau) l + \tau u`. Its slope is
:math:`-b` below :math:`m` and :math:`h` above, so the LV risk is least at

.. math:: \operatorname{clip}\bigl(m,\ Q(\tfrac{\tau - \varepsilon}{1 - \varepsilon}),\
          Q(\tfrac{\tau}{1 - \varepsilon})\bigr).

From :math:`\varepsilon = \min(\tau, 1 - \tau)`, the cliff, the scenarios no longer limit the order
on one side. A backtest needs an order for every item, period and candidate ε, which is why this
formula stands in for `credal.minimize`. The tests compare the two.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from credal._checks import Array

_BISECTIONS = 5


def costs(orders: Array, demand: Array, holding: Array, backorder: Array) -> Array:
    """What each order cost, or NaN where demand was not observed."""
    return np.maximum(holding * (orders - demand), backorder * (demand - orders))


def cliff(holding: Array, backorder: Array) -> Array:
    """The ε from which an order may depend on the band alone."""
    return np.minimum(holding, backorder) / (holding + backorder)


@dataclass(frozen=True)
class Problems:
    """One-item newsvendors side by side. The last axis of `scenarios` is sorted, within the band.

    Where `whole` is true, the scenarios and the band's edges are whole numbers, as the order is.
    """

    scenarios: Array
    lower: Array
    upper: Array
    whole: NDArray[np.bool_]
    holding: Array
    backorder: Array

    def orders(self, epsilon: float | Array) -> Array:
        """The orders of least LV risk."""
        tau = self.backorder / (self.holding + self.backorder)
        minimax = self.lower + tau * (self.upper - self.lower)
        rest = np.maximum(1 - epsilon, 1e-12)
        # Across the unit step that holds the minimax order, the worst cost has a slope in between.
        floor = np.floor(minimax)
        rounded = self._quantile((tau - epsilon * (1 - minimax + floor)) / rest)
        target = np.where(self.whole, rounded.clip(floor, floor + 1), minimax)
        return target.clip(self._quantile((tau - epsilon) / rest), self._quantile(tau / rest))

    def affordable_epsilon(self, premium: float) -> Array:
        """The largest ε, under half the cliff, that adds at most `premium` to the mean cost.

        The mean is over the scenarios, which replay a year of errors at today's level. Judging ε
        by its cost on one recent stretch would instead chase whatever season that stretch had.
        """
        limit = (1 + premium) * self._mean_cost(self.orders(0.0)) * (1 + 1e-12)
        chosen, step = np.zeros(limit.shape), cliff(self.holding, self.backorder) / 2
        # The order moves one way as ε grows, and its cost is convex, so bisection finds the limit.
        for _ in range(_BISECTIONS if premium else 0):
            step = step / 2
            chosen += step * (self._mean_cost(self.orders(chosen + step)) <= limit)
        return chosen

    def _mean_cost(self, orders: Array) -> Array:
        left = np.maximum(orders[..., None] - self.scenarios, 0).mean(axis=-1)
        short = np.maximum(self.scenarios.mean(axis=-1) - orders + left, 0)
        return self.holding * left + self.backorder * short

    def _quantile(self, level: Array) -> Array:
        """The least scenario with a share `level` at or below it. Past 0 or 1, the band's edge."""
        size = self.scenarios.shape[-1]
        rank = np.ceil(np.nan_to_num(level * size) - 1e-9).clip(1, size).astype(np.intp)
        rank = np.broadcast_to(rank, self.lower.shape)
        found = np.take_along_axis(self.scenarios, rank[..., None] - 1, axis=-1)[..., 0]
        return np.where(level <= 0, self.lower, np.where(level > 1, self.upper, found))
