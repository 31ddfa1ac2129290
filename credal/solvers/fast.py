"""The fast path: minimize in the decision's own space, block by block where the risk separates."""

import numpy as np
from scipy.linalg import block_diag

from credal._checks import Array
from credal.losses.loss import Frame
from credal.objective import Objective
from credal.solvers import bundle

MOST_COORDINATES = 100


def applies(objective: Objective, size: int) -> bool:
    """Whether the decision, or each block of it, has few enough coordinates."""
    if size <= MOST_COORDINATES:
        return True
    blocks = objective.blocks()
    return blocks is not None and max(map(len, blocks)) <= MOST_COORDINATES


def solve(
    objective: Objective, frame: Frame, nonnegative: bool, tolerance: float
) -> tuple[Array, float, float]:
    """A decision, its risk, and a lower bound on the least risk."""
    origin, axes, unit = frame
    size, blocks = len(origin), objective.blocks()
    if blocks is not None and len(blocks) > 1:
        x, risk, lower = np.empty(size), 0.0, 0.0
        for block in blocks:
            own = Frame(origin[block], axes[np.ix_(block, block)], unit)
            x[block], value, bound = solve(objective.restrict(block), own, nonnegative, tolerance)
            risk, lower = risk + value, lower + bound
        return x, risk, lower
    duals = objective.duals
    if len(duals):
        origin, axes = np.append(origin, duals / 2), block_diag(axes, np.diag(duals))
    bounded = range(0 if nonnegative else size, len(origin))
    found = bundle.minimize(objective.cut, origin, axes, unit, bounded, tolerance)
    x = found.point[:size]
    return x, min(found.value, objective.risk(x)) if len(duals) else found.value, found.lower


class Solver:
    def __init__(self, nonnegative: bool) -> None:
        self.nonnegative = nonnegative

    def solve(
        self, objective: Objective, frame: Frame, tolerance: float
    ) -> tuple[Array, float, float]:
        return solve(objective, frame, self.nonnegative, tolerance)
