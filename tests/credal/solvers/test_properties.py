"""The fast path on awkward newsvendors, against a linear program that shares no code with it."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linprog

import credal

HOLDING, BACKORDER = 3, 8
LOSS = credal.Newsvendor(HOLDING, BACKORDER)

# Small whole numbers tie, and negative ones press the order against zero.
demands = arrays(
    float, st.tuples(st.integers(1, 12), st.integers(1, 3)), elements=st.integers(-6, 6)
)
epsilons = st.sampled_from([0, HOLDING / (HOLDING + BACKORDER), 1]) | st.floats(0, 1)
scales = st.sampled_from([1e-5, 1, 1e7])


def ball(demand, scale=1):
    items = demand.shape[1]
    return credal.Ellipsoid(scale * demand.mean(axis=0), scale**2 * (np.eye(items) + 0.5), 25)


def least(demand, mean_weight, sup_weight, most_sup=None):
    """The variables are the order, each scenario's cost, and the supremum."""
    (n, items), bulk = demand.shape, ball(demand)
    rows, bounds = [], []
    for slope in map(np.array, itertools.product([-HOLDING, BACKORDER], repeat=items)):
        worst = slope @ bulk.center + 25 * np.sqrt(slope @ bulk.shape @ slope)
        rows.append(np.hstack([np.tile(-slope, (n + 1, 1)), -np.eye(n + 1)]))
        bounds.append(-np.append(demand @ slope, worst))
    cost = [0] * items + [mean_weight / n] * n + [sup_weight]
    limits = [(0, None)] * (items + n) + [(0, most_sup)]
    return linprog(cost, np.vstack(rows), np.concatenate(bounds), bounds=limits).fun


@pytest.mark.parametrize("solver", ["fast", "CLARABEL"])
@given(demands, epsilons, scales)
@example(np.array([[-5.0], [-3.0]]), 0.01, 1e7)
@example(np.full((4, 2), 2.0), 3 / 11, 1e-5)
def test_the_gap_brackets_the_true_optimum(solver, demand, epsilon, scale):
    ambiguity = credal.LV(epsilon, ball(demand, scale))
    decision = credal.minimize(LOSS, scale * demand, ambiguity, solver=solver)
    optimum, risk, gap = (
        least(demand, 1 - epsilon, epsilon),
        decision.risk / scale,
        decision.gap / scale,
    )
    assert decision.x.min() >= 0
    assert risk - gap - 1e-6 <= optimum <= risk + 1e-6
    assert gap <= 1e-6 * risk or decision.gap <= 1e-7 * max(scale, 1)  # a risk of zero


@pytest.mark.parametrize("solver", ["fast", "CLARABEL"])
@given(demands, scales)
def test_at_epsilon_one_the_minimax_order_has_the_least_mean_loss(solver, demand, scale):
    decision = credal.minimize(
        LOSS, scale * demand, credal.LV(1, ball(demand, scale)), solver=solver
    )
    best = least(demand, 1, 0, most_sup=least(demand, 0, 1) + 1e-9)
    assert LOSS(decision.x / scale, demand).mean() == pytest.approx(best, rel=1e-4)


@given(demands, st.lists(epsilons, min_size=2, max_size=5))
def test_a_sweep_in_any_order_gives_each_optimum(demand, grid):
    bulk = ball(demand)
    decisions = credal.sweep(LOSS, demand, [credal.LV(e, bulk) for e in grid], solver="fast")
    expected = [least(demand, 1 - e, e) for e in grid]
    assert [decision.risk for decision in decisions] == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_an_order_pressed_against_zero_is_exactly_zero():
    assert credal.minimize(LOSS, [[-5, 1], [-3, 2]], credal.CVaR(0.5)).x[0] == 0


@pytest.mark.parametrize("solver", ["fast", "CLARABEL"])
def test_regression_does_not_depend_on_each_columns_units_and_origin(solver):
    rows = np.random.default_rng(0).standard_t(3, (300, 4))

    def risk(data):
        geometry = [(range(3), "ellipsoid"), ([3], "box")]
        bulk = credal.calibrate(data, geometry, gamma=0.2, rule="exact", rng=0)
        return credal.minimize(
            credal.AbsoluteError(), data, credal.LV(0.02, bulk), solver=solver
        ).risk

    assert risk(rows * [1e-5, 1e7, 1, 1e7] + [0, 0, 1e6, 1e9]) == pytest.approx(
        1e7 * risk(rows), rel=2e-6
    )
