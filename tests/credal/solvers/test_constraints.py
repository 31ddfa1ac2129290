"""Constraints hold in the caller's units, and `Infeasible` and `Unbounded` are true."""

import cvxpy as cp
import numpy as np
import pytest

import credal

LOSS, NOMINAL = credal.Newsvendor(3, 8), credal.Nominal()
ROWS = np.random.default_rng(0).uniform(5, 15, (30, 3))
SETS = [NOMINAL, credal.CVaR(0.3), credal.LV(0.2, credal.Ellipsoid([10] * 3, np.eye(3), 9))]
RETURNS = np.random.default_rng(1).normal([0.1, 0, -0.1], 0.2, (50, 3))


@pytest.mark.parametrize("solver", ["auto", "CLARABEL"])
@pytest.mark.parametrize("budget", [1e-6, 1, 1e3])
def test_a_small_budget_holds_beside_huge_demand(budget, solver):
    prices = np.array([1, 2, 4])
    decision = credal.minimize(
        LOSS, 1e8 * ROWS, SETS[1], constraints=lambda x: [prices @ x <= budget], solver=solver
    )
    assert prices @ decision.x <= budget * (1 + 1e-11) and decision.x.min() >= 0


@pytest.mark.parametrize("ambiguity", SETS)
@pytest.mark.parametrize("far", [1e9, 1e18, 1e30, 1e308, np.inf])
def test_a_huge_bound_is_no_bound(far, ambiguity):
    free = credal.minimize(LOSS, ROWS, ambiguity).risk
    for limits in (
        {"bounds": (-far, far)},
        {"constraints": lambda x: [x <= far, x.sum() <= far]},
        {"constraints": lambda x: [x <= far, cp.norm(x) <= 1e3]},
    ):
        decision = credal.minimize(LOSS, ROWS, ambiguity, **limits)
        assert decision.risk == pytest.approx(free, rel=2e-6)


def test_bounds_replace_the_sign_of_an_order():
    assert credal.minimize(LOSS, [[-4]], NOMINAL).x == [0]
    assert credal.minimize(LOSS, [[-4]], NOMINAL, bounds=(None, 9)).x == [-4]
    decision = credal.minimize(LOSS, [[5, 5, 5]], NOMINAL, bounds=([6, None, 2], [np.inf, 4, 2]))
    assert decision.x.tolist() == [6, 4, 2]


@pytest.mark.parametrize(
    "rules",
    [
        lambda x: [x.sum() <= 20, x[0] - x[1] == 1],
        lambda x: [np.ones((2, 3)) @ x <= [20, 30], x[::2] >= 4],
        lambda x: [cp.mean(x) + cp.Parameter(value=1.0) <= 8, cp.diff(x) >= 0.5],
    ],
)
@pytest.mark.parametrize("ambiguity", [*SETS, credal.KL(0.2), credal.ChiSquare(0.2)])
def test_linear_constraints_stay_on_the_fast_path(ambiguity, rules):
    fast, conic = (
        credal.minimize(LOSS, ROWS, ambiguity, constraints=rules, solver=solver)
        for solver in ("auto", "CLARABEL")
    )
    assert fast.solver == "fast" and fast.risk == pytest.approx(conic.risk, rel=2e-6)


CURVED = {
    "second-order": lambda x, s: [cp.norm(x - 4 * s) <= 2 * s],
    "quadratic": lambda x, s: [cp.sum_squares(x) <= 100 * s**2],
    "variance": lambda x, s: [cp.quad_form(x, np.eye(3) + 0.5) <= 200 * s**2],
    "squares": lambda x, s: [cp.sum(cp.square(x - 3 * s)) <= 20 * s**2],
    "roots": lambda x, s: [cp.sum(cp.sqrt(x / s)) >= 12],
    "inverses": lambda x, s: [cp.sum(cp.inv_pos(x / s)) <= 0.2],
    "logarithms": lambda x, s: [cp.sum(cp.log(x / s)) >= 8],
    "exponential": lambda x, s: [cp.log_sum_exp(x / s) <= 7],
    "power": lambda x, s: [cp.pnorm(x, 3) <= 9 * s],
    "semidefinite": lambda x, s: [cp.lambda_max(cp.diag(x) + s * np.ones((3, 3))) <= 9 * s],
    "own variables": lambda x, s: [x <= (y := cp.Variable(3, nonneg=True)), y.sum() <= 15 * s],
}


@pytest.mark.parametrize("scale", [1e-5, 1e7])
@pytest.mark.parametrize("cone", CURVED)
def test_every_cone_in_any_units_against_plain_cvxpy(cone, scale):
    x = cp.Variable(3, nonneg=True)
    costs = sum(cp.sum(cp.maximum(3 * (x - row), 8 * (row - x))) for row in ROWS[:8]) / 8
    least = cp.Problem(cp.Minimize(costs), CURVED[cone](x, 1)).solve("CLARABEL")
    decision = credal.minimize(
        LOSS, scale * ROWS[:8], NOMINAL, constraints=lambda x: CURVED[cone](x, scale)
    )
    assert decision.risk == pytest.approx(scale * least, rel=3e-6)


def test_a_curved_term_of_a_huge_argument_is_refused_with_the_advice_tested_above():
    def rules(x):
        return [cp.sum(cp.inv_pos(x)) <= 2e-8]

    with pytest.raises(credal.SolverFailed, match="divide the argument"):
        credal.minimize(LOSS, 1e7 * ROWS[:8], NOMINAL, constraints=rules)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
@pytest.mark.parametrize(
    "rules",
    [
        lambda x: [x.sum() <= 1, x.sum() >= 1.0001],
        lambda x: [x[0] + x[1] == 1, x[1] + x[2] == 1, x[0] - x[2] == 0.01],
        lambda x: [x.sum() <= -1e-3],
        lambda x: [cp.norm(x) <= 1, x.sum() >= 1.75],
    ],
)
def test_a_slight_contradiction_is_found_whatever_the_data(rules, scale):
    with pytest.raises(credal.Infeasible):
        credal.minimize(LOSS, scale * ROWS, SETS[1], constraints=rules)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_constraints_that_leave_one_point_are_met(scale):
    def rules(x):
        return [x >= 0.1, x.sum() <= 0.1 + 0.1 + 0.1]

    decision = credal.minimize(LOSS, scale * ROWS, SETS[1], constraints=rules)
    np.testing.assert_allclose(decision.x, 0.1, rtol=1e-11)


@pytest.mark.parametrize("solver", ["auto", "CLARABEL", "SCS"])
def test_unbounded_is_said_only_of_a_risk_that_falls_for_ever(solver):
    def invest(ambiguity, **limits):
        whole = {"constraints": lambda x: [x.sum() == 1], "solver": solver}
        return credal.minimize(credal.Linear(), -RETURNS, ambiguity, **whole, **limits)

    with pytest.raises(credal.Unbounded):
        invest(NOMINAL)
    assert invest(credal.CVaR(0.1)).risk > 0
    means = np.sort(RETURNS.mean(axis=0))
    risk = invest(NOMINAL, bounds=(-1e6, None)).risk
    assert risk == pytest.approx(-means @ [-1e6, -1e6, 2e6 + 1], rel=1e-6)
