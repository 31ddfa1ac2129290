"""The outlier-robust Wasserstein ball (OR-WDRO)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from credal import _checks
from credal._checks import Array
from credal.errors import SolverFailed
from credal.objective import Cut, Law, Objective, mix
from credal.sample import Sample
from credal.sets.ambiguity import Ambiguity
from credal.sets.cvar import ReverseLV
from credal.solvers import bundle

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, eq=False)
class OutlierRobustWasserstein(Ambiguity):
    r"""Drop some mass, move the rest, and stay near an origin (Nietert, Goldfeld and Shafiee, 2023).

    The adversary drops a share :math:`\varepsilon` of the mass, moves the renormalized rest a mean
    Euclidean distance of at most :math:`\rho`, and keeps :math:`E \|\xi - z_0\|^2 \le \sigma^2`.
    The risk is

    .. math:: \min_{\lambda \ge 0}\ \lambda_1 \sigma^2 + \lambda_2 \rho
              + \mathrm{CVaR}_{1 - \varepsilon}(s), \qquad
              s_i = \sup_\xi f(\xi) - \lambda_1 \|\xi - z_0\|^2 - \lambda_2 \|\xi - \xi_i\|,

    where the CVaR is the mean of the worst :math:`1 - \varepsilon` of the mass.

    Parameters
    ----------
    radius
        :math:`\rho \ge 0`.
    outliers
        :math:`\varepsilon`, in [0, 1).
    sigma
        :math:`\sigma`. Too small a value leaves the set empty, and the error gives the least.
    origin
        :math:`z_0`, one value a column.

    Examples
    --------
    The adversary keeps the scenario 3 and moves it to 4, where `sigma` stops it.

    >>> import credal
    >>> ambiguity = OutlierRobustWasserstein(radius=2, outliers=0.5, sigma=4, origin=[0])
    >>> round(credal.worst_case(credal.Newsvendor(1, 1), [0], [[1], [3]], ambiguity).risk, 6)
    4.0
    """

    radius: float
    outliers: float
    sigma: float
    origin: ArrayLike

    def __post_init__(self) -> None:
        _checks.assign(
            self,
            radius=_checks.number(self.radius, "radius", 0),
            outliers=_checks.number(self.outliers, "outliers", 0, 1, open_high=True),
            sigma=_checks.number(self.sigma, "sigma", 0, open_low=True),
            origin=_checks.vector(self.origin, "origin"),
        )

    def _objective(self, sample: Sample) -> Objective:
        return _Dual(self, sample)


class _Dual(Objective):
    """The dual, in the decision and (lambda_1, lambda_2). Lengths are in units of sigma."""

    def __init__(self, ball: OutlierRobustWasserstein, sample: Sample) -> None:
        self.sample, self.sigma, self.radius = sample, ball.sigma, ball.radius / ball.sigma
        self.origin = _checks.vector(ball.origin, "origin", sample.columns)
        self.points = (sample.scenarios - self.origin) / self.sigma
        self.squares = np.vecdot(self.points, self.points)
        self.pieces = sample.loss._pieces(sample.columns).substitute(
            self.origin, self.sigma * np.eye(sample.columns)
        )
        self.trimming = ReverseLV(ball.outliers)
        self.trim = self.trimming._adversary(sample)
        least = self._least_sigma()
        if least > 1:
            raise ValueError(
                f"sigma={self.sigma:g} leaves the set empty: no law within reach stays that close "
                f"to origin. Pass a sigma above {least * self.sigma:.6g}, or raise radius or outliers."
            )
        steepest = np.linalg.norm(self.pieces.at(sample.frame.origin)[0], axis=1).max()
        self.duals = np.array([0.25, 1.0]) * (steepest or sample.frame.unit)
        self.least_value = math.inf

    def _least_sigma(self) -> float:
        """Keep the nearest points, and pull the farthest of those in to a common distance."""
        distances = np.sqrt(self.squares)
        weights = self.trim(-distances)[1]
        order = np.argsort(-distances)
        order = order[weights[order] > 0]
        levels = ((weights * distances)[order].cumsum() - self.radius) / weights[order].cumsum()
        return math.sqrt(weights @ np.minimum(distances, max(0, levels.max())) ** 2)

    def cut(self, z: Array) -> Cut:
        value, height, weights, moved, piece, spent = self._attack(z, self.least_value)
        self.least_value = min(self.least_value, value)
        mass = np.zeros((len(self.pieces.b), len(weights)))
        mass[piece, np.arange(len(weights))] = weights
        slope = np.tensordot(mass @ moved, self.pieces.A) + mass.sum(axis=1) @ self.pieces.B
        return value, height, np.concatenate([slope, spent])

    def _attack(self, z: Array, ceiling: float) -> tuple[float, float, Array, Array, Any, Array]:
        """The adversary's reply: value, cut height, weights, points, pieces and unspent budgets.

        As lambda_1 nears 0 the best reply moves points without limit, and its cut is so steep that
        it teaches nothing. Any reply gives a valid cut, so the moves are capped at the shortest
        length whose cut still reaches `ceiling`, the least value seen.
        """
        moment, transport = max(z[-2], 1e-14 * self.duals[0]), z[-1]
        slopes, intercepts = self.pieces.at(z[:-2])
        lengths = np.vecdot(slopes, slopes)
        linear = self.points @ slopes.T
        # Scenario i on piece j gains `pull` a unit at first, as it moves along a - 2 lambda_1 xi.
        pull = linear * (-4 * moment)
        pull += lengths
        pull += (4 * moment * moment * self.squares)[:, None]
        np.sqrt(np.maximum(pull, 0, out=pull), out=pull)
        pull -= transport
        np.maximum(pull, 0, out=pull)
        pull *= self.radius > 0
        linear += intercepts
        rows = np.arange(len(linear))
        fixed = moment + transport * self.radius

        def reply(gains: Array) -> tuple[float, Array, Any]:
            gains += linear
            piece = gains.argmax(axis=1)
            risk, weights = self.trim(gains[rows, piece] - moment * self.squares)
            return fixed + risk, weights, piece

        value, weights, piece = reply(pull * pull / (4 * moment))
        height, cap, longest = value, 2.0, pull.max() / (2 * moment)
        if value > ceiling and longest > cap:
            # lambda = (0, Lipschitz constant) is always feasible, and may be better.
            plain = self.trim(linear.max(axis=1))[0] + self.radius * math.sqrt(lengths.max())
            value = min(value, plain)
            while cap < longest:
                step = np.minimum(pull / (2 * moment), cap)
                capped = reply(step * (pull - moment * step))
                if capped[0] >= min(value, ceiling):
                    height, weights, piece = capped
                    break
                cap *= 8
        else:
            cap = math.inf
        step = np.minimum(pull[rows, piece] / (2 * moment), cap)
        direction = slopes[piece] - 2 * moment * self.points
        stretch = step / (np.sqrt(np.vecdot(direction, direction)) + 1e-300)
        moved = self.points + stretch[:, None] * direction
        spent = np.array([1 - weights @ np.vecdot(moved, moved), self.radius - weights @ step])
        return value, height + (z[-2] - moment) * spent[0], weights, moved, piece, spent

    def _evaluate(self, x: Array) -> tuple[float, Law | None]:
        """Minimize over the multipliers. The cuts that prove the minimum mix into a worst law."""
        replies, least = [], math.inf

        def cut(multipliers: Array) -> Cut:
            nonlocal least
            value, height, weights, moved, _, spent = self._attack(np.append(x, multipliers), least)
            least = min(least, value)
            replies.append(Law(self.origin + self.sigma * moved[weights > 0], weights[weights > 0]))
            return value, height, spent

        unit = self.sample.frame.unit
        found = bundle.minimize(cut, self.duals / 2, np.diag(self.duals), unit, [0, 1], 1e-10)
        if not found.proves(1e-7, unit):
            raise SolverFailed(
                f"The worst case at sigma={self.sigma:g} could not be bounded: the set is all but "
                "empty. Raise sigma."
            )
        return found.value, mix([(share, replies[i]) for i, share in found.shares.items()])

    def risk(self, x: Array) -> float:
        return self._evaluate(x)[0]

    def law(self, x: Array) -> Law | None:
        return self._evaluate(x)[1]

    def conic(self, x: cp.Expression, unit: float) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        slopes, intercepts = self.pieces.conic(x, unit)
        n, count = len(self.points), len(self.pieces.b)
        moment, transport, worst = (
            cp.Variable(nonneg=True),
            cp.Variable(nonneg=True),
            cp.Variable(n),
        )
        row, piece = np.divmod(np.arange(n * count), count)
        points, slopes = self.points[row], slopes[piece]
        values = cp.sum(cp.multiply(points, slopes), axis=1) + intercepts[piece]
        values = values - moment * self.squares[row]
        constraints = []
        if self.radius:
            pull, gain = cp.Variable(n * count), cp.Variable(n * count)
            values = values + gain
            constraints = [
                cp.SOC(pull + transport, slopes - 2 * moment * points, axis=1),
                cp.SOC(gain + moment, cp.vstack([pull, gain - moment])),  # pull^2 <= 4 moment gain
            ]
        risk, more = self.trimming._conic(worst, self.sample)
        return moment + self.radius * transport + risk, [worst[row] >= values, *constraints, *more]
