"""Whole numbers, against enumeration."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import credal

LOSS, NOMINAL = credal.Newsvendor([3, 1, 2], 8), credal.Nominal()
ROWS, PRICES = np.random.default_rng(0).uniform(1, 5, (12, 3)), np.array([3, 5, 7])
GRID = np.array(list(itertools.product(range(7), repeat=3)), dtype=float)
BALL = credal.Ellipsoid([3, 3, 3], np.eye(3), 4)


def least(ambiguity, orders, rows=ROWS):
    return min(credal.worst_case(LOSS, x, rows, ambiguity).risk for x in orders)


@pytest.mark.parametrize(
    "ambiguity", [NOMINAL, credal.CVaR(0.4), credal.LV(0.3, BALL), credal.KL(0.3)]
)
def test_whole_orders_under_a_budget(ambiguity):
    decision = credal.minimize(
        LOSS, ROWS, ambiguity, integer=True, constraints=lambda x: [PRICES @ x <= 37]
    )
    assert decision.x.tolist() in GRID[GRID @ PRICES <= 37].tolist()
    assert decision.risk == pytest.approx(least(ambiguity, GRID[GRID @ PRICES <= 37]))


@pytest.mark.parametrize("solver", ["auto", "HIGHS", "SCIPY"])
@pytest.mark.parametrize("level", [3e3, 3e6, 3e9])
def test_a_whole_unit_stays_whole_beside_large_demand(level, solver):
    """Shifting demand and the budget by a whole amount shifts the orders, and no more."""
    budget, ambiguity = 37 + level * PRICES.sum(), credal.CVaR(0.4)
    rules = {"constraints": lambda x: [PRICES @ x <= budget], "solver": solver}
    decision = credal.minimize(LOSS, ROWS + level, ambiguity, integer=True, **rules)
    assert (decision.x % 1 == 0).all() and PRICES @ decision.x <= budget
    assert decision.risk == pytest.approx(least(ambiguity, GRID[GRID @ PRICES <= 37]), rel=1e-5)


@pytest.mark.parametrize("solver", ["auto", "HIGHS", "SCIPY"])
@pytest.mark.parametrize("scale", [1e3, 1e6])
def test_widely_spread_demand_does_as_well_as_the_rounded_relaxation(scale, solver):
    problem = {"scenarios": scale * ROWS, "ambiguity": credal.CVaR(0.4)}
    rules = {"constraints": lambda x: [PRICES @ x <= 37 * scale]}
    rounded = np.floor(credal.minimize(LOSS, **problem, **rules).x)
    decision = credal.minimize(LOSS, **problem, **rules, integer=True, solver=solver)
    assert decision.risk - decision.gap <= credal.worst_case(LOSS, rounded, **problem).risk


def test_a_mask_leaves_the_other_coordinates_free():
    decision = credal.minimize(LOSS, [[1.4, 2.6, 3.2]], NOMINAL, integer=[True, False, True])
    assert decision.x.tolist() == [2, 2.6, 3]


def test_listed_values_and_switches():
    sizes = credal.minimize(LOSS, ROWS, NOMINAL, constraints=lambda x: [cp.FiniteSet(x, [0, 3, 6])])
    assert sizes.risk == pytest.approx(least(NOMINAL, GRID[(GRID % 3 == 0).all(axis=1)]))

    stocked = cp.Variable(3, boolean=True)
    two = credal.minimize(
        LOSS,
        ROWS,
        NOMINAL,
        integer=True,
        constraints=lambda x: [x <= 100 * stocked, stocked.sum() <= 2],
    )
    assert two.risk == pytest.approx(least(NOMINAL, GRID[(GRID == 0).any(axis=1)]))
    assert stocked.value.tolist() == (two.x > 0).tolist()


@pytest.mark.parametrize(
    "limits",
    [
        {"bounds": (2.2, 2.8)},
        {"constraints": lambda x: [2 * x[0] - 4 * x[1] == 1]},
        {"constraints": lambda x: [PRICES @ x == 4]},
    ],
)
def test_constraints_that_only_fractions_meet(limits):
    assert credal.minimize(LOSS, ROWS, NOMINAL, **limits).risk > 0
    with pytest.raises(credal.Infeasible, match="whole"):
        credal.minimize(LOSS, ROWS, NOMINAL, integer=True, **limits)
