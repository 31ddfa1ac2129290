"""Each source of a lower bound gives a true one, and a solver that errs is not believed."""

import cvxpy as cp
import numpy as np
import pytest

import credal
from credal.solvers import choose_method, interior_point
from credal.solvers.conic import duality
from credal.solvers.conic import program as conic
from credal.solvers.level_bundle import LevelBundle

RNG = np.random.default_rng(0)
ROWS = RNG.standard_t(4, (120, 21)).cumsum(axis=1)
BULK = credal.Product(
    [
        (range(20), credal.Ellipsoid(np.zeros(20), np.cov(ROWS[:, :20].T), 7)),
        ([20], credal.Box([0], [1], 30)),
    ]
)
SETS = [credal.Nominal(), credal.CVaR(0.2), credal.LV(0.01, BULK), credal.TV(0.01, BULK)]
SETS += [credal.KL(0.2), credal.ChiSquare(0.2), credal.Wasserstein(0.1)]


@pytest.mark.parametrize("bounds", [None, (0, 0.5)])
@pytest.mark.parametrize("ambiguity", SETS)
def test_each_methods_bound_lies_below_the_others_risk(ambiguity, bounds, monkeypatch):
    found = []
    for method in (LevelBundle(), interior_point):
        monkeypatch.setattr(choose_method, "ranked", lambda *_, only=method: [only])
        problem = credal.Pinball(0.3), ROWS, ambiguity
        found.append(credal.minimize(*problem, bounds=bounds, solver="fast"))
    assert found[0].gap != found[1].gap  # two methods ran
    assert max(each.risk - each.gap for each in found) <= min(each.risk for each in found) + 1e-12


def program():
    """A program with every kind of cone."""
    x, level = cp.Variable(3), cp.Variable()
    rules = [x.sum() == 1, x >= -1, cp.norm(x) <= 2, cp.lambda_max(cp.diag(x)) <= 1.2]
    rules += [
        cp.PowCone3D(x[1] + 2, x[2] + 2, x[0], 0.3),
        cp.log_sum_exp(cp.multiply([1, 2, 4], x)) <= level,
    ]
    return level, rules


@pytest.mark.parametrize("noise", [0, 1e-8, 1e-4, 0.1, 10])
def test_any_dual_point_gives_a_true_bound_and_refutes_nothing(noise):
    solved = conic.solve(*program(), "CLARABEL", conic._TIGHT)
    primal, dual = np.array(solved.raw.x), np.array(solved.raw.z)
    ones = np.ones(len(primal))
    early = conic.solve(*program(), "CLARABEL", dict.fromkeys(conic._TIGHT, 0.1))
    for rough in dual + noise * np.random.default_rng(1).normal(size=(20, len(dual))):
        lower = duality.lower_bound(early.data, np.array(early.raw.x), rough, ones, 10)
        assert lower <= solved.value + 1e-9
        assert not duality.refutes(solved.data, rough)
    assert duality.lower_bound(solved.data, primal, dual, ones, 10) > solved.value - 1e-6


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS", "HIGHS", "SCIPY"])
def test_a_solver_that_calls_a_poor_decision_optimal_is_not_believed(solver, monkeypatch):
    honest = conic.solve

    def careless(risk, constraints, name, settings):
        if name == solver:  # it solves another problem, and reports success
            u = next(variable for variable in risk.variables() if variable.size == 2)
            solved = honest(risk, [*constraints, u == 1], name, settings)
            if name == "CLARABEL":
                return solved._replace(data=solved.data | {"A": 0 * solved.data["A"]})
            return solved
        return honest(risk, constraints, name, settings)

    monkeypatch.setattr(conic, "solve", careless)
    rows = np.random.default_rng(0).uniform(5, 15, (600, 2))
    with pytest.raises(credal.SolverFailed, match="could not prove"):
        credal.minimize(credal.Newsvendor(3, 8), rows, credal.Nominal(), solver=solver)
