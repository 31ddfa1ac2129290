import importlib.util

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import credal
from credal.solvers import level_bundle as bundle
from credal.solvers.conic import program as conic
from credal.solvers.interior_point import predictor_corrector as interior

LOSS = credal.Newsvendor(3, 8)
ROWS = np.random.default_rng(0).uniform(5, 15, (40, 2))
BULK = credal.Box([10, 10], [1, 1], 6)
PROBLEM = {"loss": LOSS, "scenarios": ROWS, "ambiguity": credal.LV(0.2, BULK)}


def test_rows_outside_the_bulk_change_nothing_however_large():
    rows = pd.DataFrame(np.vstack([ROWS, [1e30, -1e30]]))
    clean, dirty = credal.minimize(**PROBLEM), credal.minimize(**PROBLEM | {"scenarios": rows})
    assert dirty.solver == "fast"
    assert dirty.risk == pytest.approx(clean.risk, rel=1e-9)


def test_the_callers_array_is_left_alone():
    rows = np.asfortranarray(ROWS)
    for loss in (LOSS, credal.AbsoluteError()):
        decision = credal.minimize(loss, rows, credal.Nominal())
        credal.worst_case(loss, decision.x, rows, credal.Nominal()).points[:] = 0
    np.testing.assert_array_equal(rows, ROWS)


def test_a_perfect_fit_is_solved():
    rows = np.column_stack([ROWS, ROWS @ [2, -1] + 7])
    decision = credal.minimize(credal.AbsoluteError(), rows, credal.Nominal(), solver="fast")
    np.testing.assert_allclose(decision.x, [2, -1, 7])


def test_a_tighter_tolerance_is_met():
    decision = credal.minimize(LOSS, ROWS, credal.KL(0.3), tolerance=1e-9, solver="fast")
    assert decision.gap <= 2e-9 * decision.risk


def test_an_unproved_fast_solve_falls_back_or_raises(monkeypatch):
    def cycles(*_, **__):
        raise RuntimeError

    problem = PROBLEM | {"ambiguity": credal.CVaR(0.5)}
    expected = credal.minimize(**problem).risk
    monkeypatch.setattr(bundle, "nnls", cycles)
    decision = credal.minimize(**problem)
    assert (decision.solver, decision.risk) == ("fast", pytest.approx(expected, rel=1e-6))
    monkeypatch.setattr(interior, "_MOST_STEPS", 2)
    decision = credal.minimize(**problem)
    assert (decision.solver, decision.risk) == ("CLARABEL", pytest.approx(expected, rel=1e-6))
    with pytest.raises(credal.SolverFailed, match=r'could not prove.*solver="auto"'):
        credal.minimize(**problem, solver="fast")


def test_an_unfinished_conic_solve_raises(monkeypatch):
    monkeypatch.setitem(conic._SETTINGS, "CLARABEL", [{"max_iter": 3}])
    with pytest.raises(credal.SolverFailed, match="could not prove"):
        credal.minimize(**PROBLEM, solver="CLARABEL")


def test_many_coupled_coordinates_take_the_interior_point_or_else_the_conic_path():
    rows, groups = np.random.default_rng(0).uniform(5, 15, (5, 251)), credal.Groups([0, 0, 1, 1, 2])
    assert credal.minimize(LOSS, rows, credal.CVaR(0.5)).solver == "fast"
    assert credal.minimize(LOSS, rows, groups).solver == "CLARABEL"
    with pytest.raises(ValueError, match="at most 250 coordinates"):
        credal.minimize(LOSS, rows, groups, solver="fast")


@pytest.mark.parametrize("scale", [1e-5, 1e7])
def test_constraints_do_not_depend_on_units(scale):
    def order(scale):
        def rules(x):
            return [x[0] == 2 * x[1], cp.norm(x) <= 10 * scale, x.sum() <= 12 * scale]

        return credal.minimize(LOSS, scale * ROWS, credal.CVaR(0.5), constraints=rules).x / scale

    np.testing.assert_allclose(order(scale), [8, 4], rtol=1e-6)


def test_a_constraint_may_bind_far_from_the_data():
    rows = ROWS + 1e7
    decision = credal.minimize(LOSS, rows, credal.ChiSquare(0.5), constraints=lambda x: [x <= 8e6])
    np.testing.assert_allclose(decision.x, 8e6, rtol=1e-6)


def test_whole_cases_against_brute_force():
    def cases(x):
        return [x == 4 * cp.Variable(2, integer=True)]

    with pytest.raises(credal.SolverFailed, match=r'no whole numbers.*solver="auto"'):
        credal.minimize(**PROBLEM, constraints=cases, solver="CLARABEL")
    orders = 4 * np.mgrid[:6, :6].reshape(2, -1).T
    least = min(credal.worst_case(x=x, **PROBLEM).risk for x in orders)
    for solver in ("auto", "HIGHS"):
        decision = credal.minimize(**PROBLEM, constraints=cases, solver=solver)
        assert decision.risk == pytest.approx(least)
        assert (decision.x % 4 == 0).all()


def test_infeasible_and_unbounded_problems_are_named():
    with pytest.raises(credal.Infeasible, match="infeasible"):
        credal.minimize(**PROBLEM, constraints=lambda x: [x.sum() <= 1, x[0] >= 2])
    gains = credal.MaxAffine([-np.eye(2)], [[0, 0]], [[0, 0]], [0])
    with pytest.raises(credal.Unbounded, match="unbounded"):
        credal.minimize(**PROBLEM | {"loss": gains})


def test_mosek_without_the_package_or_a_license(monkeypatch, tmp_path):
    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", str(tmp_path / "none.lic"))
    error = credal.SolverFailed if importlib.util.find_spec("mosek") else ValueError
    with pytest.raises(error, match=r"MOSEK.*license"):
        credal.minimize(**PROBLEM, solver="MOSEK")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scenarios": [[1, np.nan]]}, r"scenarios has 1 NaN.*\[0, 1\].*Drop or fill"),
        ({"scenarios": [[np.inf, 1]]}, "scenarios has 1 NaN or infinite"),
        ({"scenarios": np.empty((0, 2))}, "scenarios is empty"),
        ({"scenarios": [[1, 2], [3]]}, "scenarios must hold real numbers"),
        ({"scenarios": np.ones((2, 3))}, "scenarios has 3 column.*bulk has dimension 2"),
        ({"scenarios": ROWS + 100}, "No scenario lies inside bulk.*sample_in_bulk"),
        ({"scenarios": np.ones((1, 5001))}, "5,001 columns, and the limit is 5,000"),
        (
            {"scenarios": np.broadcast_to(10.0, (5_000_001, 2)), "solver": "CLARABEL"},
            "conic program of 10,000,002 values, and the limit is 10,000,000",
        ),
        ({"weights": np.ones(40)}, "weights must be nonnegative and sum to 1"),
        ({"ambiguity": credal.Groups([1, 2])}, "labels has 2 entries.*40 row"),
        ({"ambiguity": credal.Wasserstein(1, [1, 2, 3])}, "scale has shape"),
        ({"ambiguity": 0.1}, "ambiguity is a float"),
        ({"loss": credal.AbsoluteError}, "loss is the class AbsoluteError"),
        ({"solver": "simplex"}, "solver='simplex' is not installed"),
        ({"tolerance": 0}, "tolerance=0"),
        ({"constraints": [1]}, "constraints is a list"),
        ({"constraints": lambda x: [True]}, "constraints gave a bool"),
        ({"constraints": lambda x: [cp.norm(x) >= 1]}, "convex"),
        ({"constraints": lambda x: [x <= np.ones(3)]}, "decision of 2 coordinate"),
        ({"constraints": lambda x: [cp.norm(x) <= 1], "solver": "fast"}, "only.*linear"),
        ({"constraints": lambda x: [x <= np.array([1, np.nan])]}, "NaN at position 0"),
        ({"bounds": [(0, 3), (1, 5)]}, "bounds is not a pair"),
        ({"constraints": lambda x: [pd.Series([1, 2]) @ x <= 1]}, "put the decision first"),
        ({"bounds": 5}, "bounds is not a pair"),
        ({"bounds": (0, [1, 2, 3])}, r"upper end of bounds has shape \(3,\).*2 coordinate"),
        ({"bounds": (np.nan, 1)}, "lower end of bounds.*not NaN"),
        ({"integer": [0, 5]}, "integer.*True or False"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        credal.minimize(**PROBLEM | change)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: credal.LV(1.5, BULK), r"epsilon=1.5.*\[0, 1\]"),
        (lambda: credal.TV(-0.1, BULK), "epsilon=-0.1"),
        (lambda: credal.LV(np.nan, BULK), "epsilon=nan"),
        (lambda: credal.LV(BULK, 0.1), "epsilon=<Box>"),
        (lambda: credal.CVaR(0), r"tail=0.*\(0, 1\]"),
        (lambda: credal.KL(-1), "radius=-1"),
        (lambda: credal.ChiSquare(np.inf), "radius=inf"),
        (lambda: credal.Groups([1, np.nan]), "labels has missing"),
        (lambda: credal.Groups(["a", None]), "labels has missing"),
        (lambda: credal.OutlierRobustWasserstein(1, 1, 1, [0]), "outliers=1"),
    ],
)
def test_bad_sets(build, message):
    with pytest.raises(ValueError, match=message):
        build()
