"""Units, far optima and nearly collinear columns give the true optimum, or a refusal."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import credal

LAD, NOMINAL = credal.AbsoluteError(), credal.Nominal()
LINEAR_SOLVERS = ["auto", *({"CLARABEL", "HIGHS", "SCIPY", "SCS"} & set(cp.installed_solvers()))]


def least_absolute_error(features, response):
    """By the dual linear program, on an orthonormal basis of the features."""
    basis = np.linalg.qr(np.column_stack([features, np.ones(len(features))]))[0]
    found = linprog(-response, A_eq=basis.T, b_eq=np.zeros(basis.shape[1]), bounds=(-1, 1))
    return -found.fun / len(features)


@pytest.mark.parametrize("solver", sorted(LINEAR_SOLVERS))
@pytest.mark.parametrize("seed", range(3))
def test_a_regression_on_every_solver(seed, solver):
    rows = np.random.default_rng(seed).normal(size=(25, 3)) + 4 * seed
    decision = credal.minimize(LAD, rows, NOMINAL, solver=solver)
    assert decision.risk == pytest.approx(least_absolute_error(rows[:, :2], rows[:, 2]), rel=1e-6)


@pytest.mark.parametrize("solver", ["auto", "CLARABEL"])
@pytest.mark.parametrize("nearness", [1e-3, 1e-6, 1e-8])
def test_a_signal_in_the_difference_of_two_columns_is_found(nearness, solver):
    level, signal, noise = np.random.default_rng(0).normal(size=(3, 200))
    response = signal + 0.1 * noise
    rows = np.column_stack([level, level + nearness * signal, response])
    decision = credal.minimize(LAD, rows, NOMINAL, solver=solver)
    least = least_absolute_error(np.column_stack([level, signal]), response)
    assert decision.risk == pytest.approx(least, rel=2e-6)


def test_columns_that_rounding_cannot_tell_apart_are_named():
    level, signal, other = np.random.default_rng(0).normal(size=(3, 200))
    table = pd.DataFrame({"net": level, "age": other, "gross": level + 1e-13 * signal})
    with pytest.raises(credal.SolverFailed, match=r"Columns 'net', 'gross' .*collinear"):
        credal.minimize(LAD, table.assign(y=signal + other**2), NOMINAL)


def test_powers_of_a_year_are_solved_or_refused_with_advice_that_works():
    rng = np.random.default_rng(0)
    year = rng.uniform(1990, 2020, 150)
    response = np.sin(year / 5) + 0.1 * rng.normal(size=150)
    for degree in (2, 3, 4, 5):
        raw, centered = (np.vander(each, degree + 1)[:, :-1] for each in (year, year - year.mean()))
        try:
            decision = credal.minimize(LAD, np.column_stack([raw, response]), NOMINAL)
        except credal.SolverFailed as error:
            assert degree > 2 and "Subtract each column's mean" in str(error)
            decision = credal.minimize(LAD, np.column_stack([centered, response]), NOMINAL)
        assert decision.risk == pytest.approx(least_absolute_error(centered, response), rel=2e-6)


def test_repeated_and_constant_columns_and_all_levels_of_a_category_change_nothing():
    rng = np.random.default_rng(0)
    x, dummies = rng.normal(size=(60, 1)), np.eye(3)[rng.integers(0, 3, 60)]
    response = rng.normal(size=60) + dummies @ [0, 2, 5]
    rows = np.column_stack([x, 3 * x, np.full(60, 7), dummies, response])
    least = least_absolute_error(np.column_stack([x, dummies[:, 1:]]), response)
    assert credal.minimize(LAD, rows, NOMINAL).risk == pytest.approx(least, rel=1e-6)


def test_each_column_may_have_units_of_its_own():
    rows = np.random.default_rng(0).normal(size=(80, 4)).cumsum(axis=1)
    decision = credal.minimize(LAD, rows * [1e-9, 1, 1e12, 1e5], NOMINAL)
    least = least_absolute_error(rows[:, :3], rows[:, 3])
    assert decision.risk == pytest.approx(1e5 * least, rel=1e-6)


@pytest.mark.parametrize("place", [1e-7, 1, 1e6, 1e10])
def test_an_optimum_far_from_the_origin(place):
    """The loss is |x - xi| with `place` hidden in the pieces, so the median is best."""
    loss = credal.MaxAffine(np.zeros((2, 1, 1)), [[-1], [1]], [[1], [-1]], [-place, place])
    decision = credal.minimize(loss, [[0], [place / 100], [place / 50]], NOMINAL)
    assert decision.x[0] == pytest.approx(1.01 * place, rel=1e-9)
    assert decision.risk == pytest.approx(place / 150, rel=1e-6)


@pytest.mark.parametrize("solver", sorted(LINEAR_SOLVERS))
@pytest.mark.parametrize("ambiguity", [NOMINAL, credal.LV(0.05, credal.Box([6, 6], [1, 1], 6))])
def test_an_optimum_at_a_kink_reads_as_the_data_does(ambiguity, solver):
    demand = np.repeat([[2, 1], [5, 4], [7, 9], [11, 12]], [4, 2, 3, 1], axis=0)
    decision = credal.minimize(credal.Newsvendor(3, 8), demand, ambiguity, solver=solver)
    assert decision.x.tolist() == [7, 9]
