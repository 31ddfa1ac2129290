"""A variable-metric bundle method that ends with a proof."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from credal._checks import Array
from credal.objective import Cut

ROUNDING = 1e-11


class Found(NamedTuple):
    point: Array
    value: float
    lower: float
    shares: dict[int, float]
    calls: int

    def proves(self, tolerance: float, unit: float) -> bool:
        return self.value - self.lower <= max(tolerance * abs(self.value), ROUNDING * unit)


def minimize(
    cut: Callable[[Array], Cut],
    origin: Array,
    axes: Array,
    unit: float,
    bounded: Sequence[int],
    tolerance: float,
) -> Found:
    k, nb = len(origin), len(bounded)
    bounded = np.asarray(bounded, dtype=np.intp)
    limit = 400 + 150 * k
    rows = np.zeros((limit + nb + 1, k))
    errors = np.zeros(len(rows))
    is_cut = np.ones(len(rows))
    is_cut[:nb] = 0
    norms = np.linalg.norm(axes[bounded], axis=1)
    rows[:nb] = -axes[bounded] / norms[:, None]
    x = origin
    best, height, slope = cut(x)
    rows[nb], errors[nb] = slope @ axes / unit, (best - height) / unit
    m, depth, lower, shares = nb + 1, 0.05, -math.inf, {}
    target = np.zeros(k + 1)
    target[-1] = 1
    reach = 1.0
    for _ in range(limit):
        goal = max(tolerance * abs(best) / unit, ROUNDING)
        if best - lower <= goal * unit:
            break
        depth = max(min(depth, 0.5 * (best - lower) / unit), 0.9 * goal)
        errors[:nb] = x[bounded] / norms
        system = np.empty((k + 1, m))
        system[:k] = rows[:m].T
        system[k] = (depth * is_cut[:m] - errors[:m]) / reach
        try:
            w, residual = nnls(system, target, maxiter=20 * m + 100)
        except RuntimeError:
            break
        total = w @ is_cut[:m]
        aggregate = system[:k] @ w
        size = math.sqrt(aggregate @ aggregate)
        if size <= 1e-13 * (w @ np.abs(system[:k]).sum(axis=0) + total):
            bound = best - unit * (w @ errors[:m] + size * 100) / total
            if bound > lower:
                lower = bound
                shares = {int(i): w[nb + i] / total for i in np.flatnonzero(w[nb:])}
            continue
        step = -aggregate * (reach / max(residual**2, 1e-300))
        length = math.sqrt(step @ step)
        if length > 4 * reach:
            if depth > goal:
                depth /= 3
                continue
            if length > 1e3 * reach:
                step *= 1e3 * reach / length
        trial = x + axes @ step
        trial[bounded] = np.maximum(trial[bounded], 0)
        value, height, slope = cut(trial)
        rows[m] = slope @ axes / unit
        errors[m] = (best - height - slope @ (x - trial)) / unit
        m += 1
        if value < best:
            gain = (best - value) / unit
            errors[nb:m] -= gain + rows[nb:m] @ np.linalg.solve(axes, trial - x)
            x, best = trial, value
            if gain > 0.7 * depth:
                depth *= 2
        reach = max(length, 0.5 * reach) if value == best else min(max(length, 0.5 * reach), reach)
        if reach > 1e12:
            break
    return Found(x, best, lower, shares, m - nb)
