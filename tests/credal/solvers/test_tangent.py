"""Sorting against a tangent: always a true bound, and exact while the worst day stays the same."""

import cvxpy as cp
import numpy as np
import pytest

import credal
from credal.losses.patterns import every_pattern
from credal.solvers import choose_method
from credal.solvers.newsvendor import tangent

HOLDING, BACKORDER = np.array([3.0, 2, 4]), np.array([8.0, 9, 7])
BULK = credal.Ellipsoid([30, 40, 50], 25 * (np.eye(3) + 0.5), 6)


@pytest.mark.parametrize("budget", [1000, 115])
@pytest.mark.parametrize("epsilon", [0.02, 0.1, 0.17])
def test_it_alone_reaches_the_optimum_of_the_linear_program(epsilon, budget, monkeypatch):
    rng = np.random.default_rng(0)
    demand, weights = rng.normal(BULK.center, 5, (200, 3)), rng.dirichlet(np.ones(200))
    monkeypatch.setattr(choose_method, "ranked", lambda *_: [tangent])
    loss, lv = credal.Newsvendor(HOLDING, BACKORDER), credal.LV(epsilon, BULK)
    rules = {"constraints": lambda x: [x.sum() <= budget], "solver": "fast", "weights": weights}
    decision = credal.minimize(loss, demand, lv, **rules)

    x, patterns = cp.Variable(3), every_pattern(HOLDING, BACKORDER)
    excess = np.ones((200, 1)) @ x.reshape((1, 3), order="C") - demand
    mean = weights @ (cp.pos(excess) @ HOLDING + cp.neg(excess) @ BACKORDER)
    worst = cp.max(BULK.support(patterns) - patterns @ x)
    risk = (1 - epsilon) * mean + epsilon * worst
    least = cp.Problem(cp.Minimize(risk), [x.sum() <= budget]).solve("CLARABEL")
    assert decision.risk == pytest.approx(least, rel=1e-7)
    assert decision.gap <= 1e-12 * decision.risk


def test_it_proves_nothing_once_another_day_is_the_worst(monkeypatch):
    demand = np.random.default_rng(0).normal(BULK.center, 5, (200, 3))
    tight = credal.LV(0.25, credal.Ellipsoid(BULK.center, 25 * np.eye(3), 3))
    monkeypatch.setattr(choose_method, "ranked", lambda *_: [tangent])
    with pytest.raises(credal.SolverFailed):
        credal.minimize(credal.Newsvendor(3, 8), demand, tight, solver="fast")
