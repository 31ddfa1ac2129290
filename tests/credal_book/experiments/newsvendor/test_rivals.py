import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import credal
from credal_book.experiments.newsvendor import demand, quantiles, rivals, stress, studies
from credal_book.experiments.newsvendor.methods import LOSS, NewsvendorSettings
from credal_book.experiments.runner import stream


def test_the_raised_quantile_by_hand():
    days, loss = np.arange(1.0, 101)[:, None], credal.Newsvendor(1, 1)
    orders = [quantiles.raised(days, loss, epsilon).item() for epsilon in (0, 0.25, 0.5, 1)]
    assert orders == [50, 67, 100, 100]
    assert quantiles.raised(-days, loss, 0).item() == 0


@pytest.mark.parametrize("budget", [0, 60, 115, 1000])
def test_the_budgeted_quantile_solves_its_linear_program(budget):
    days, b, epsilon = demand.clean_demand(40, 0, items=3), np.array([2.0, 8, 16]), 0.1
    loss, each = credal.Newsvendor(3, b), np.tile(np.eye(3), (40, 1))
    costs = np.tile(b, 40)
    rows = np.block([[3 * each, -np.eye(120)], [-costs[:, None] * each, -np.eye(120)]])
    least = linprog(
        [*(-epsilon * b), *[(1 - epsilon) / 40] * 120],
        np.vstack([rows, [1] * 3 + [0] * 120]),
        [*(3 * days.ravel()), *(-costs * days.ravel()), budget],
    ).fun
    order = quantiles.budgeted(days, loss, epsilon, budget)
    assert order.sum() <= budget + 1e-9
    assert (1 - epsilon) * loss(order, days).mean() - epsilon * b @ order == pytest.approx(least)


def test_the_rivals_see_the_main_studys_days():
    """With no robustness, the quantile is the order of a KL ball of radius zero."""
    main = studies.frontiers(
        NewsvendorSettings(methods=("KL-Empirical",), kl_radii=(0.0,)), stream(0, 3)
    )
    settings = rivals.RivalSettings(rivals=("Raised quantile",), epsilons=(0.0,))
    added = rivals.frontiers(settings, stream(0, 3))
    assert [row["mean"] for row in added] == pytest.approx([row["mean"] for row in main], abs=0.1)


def test_an_unknown_rival_is_named():
    with pytest.raises(ValueError, match="rivals has 'minimax'"):
        rivals.frontiers(rivals.RivalSettings(rivals=("minimax",)), stream(0, 0))


def test_every_shock_strikes_the_same_days():
    days = demand.clean_demand(2000, 0)
    tests = stress.shocked(days, 0.2, np.random.default_rng(1))
    changed = pd.DataFrame({name: (test != days).sum(axis=1) for name, test in tests.items()})
    struck = changed["spike"] > 0
    assert struck.mean() == pytest.approx(0.2, abs=0.03)
    assert not changed[~struck].any(axis=None)
    assert set(changed["one item"][struck]) == {1}
    assert LOSS(np.zeros(5), tests["closed"][struck]).max() == 0


def test_demand_has_the_correlation_asked_for():
    days = demand.clean_demand(20_000, 0, correlation=-0.6) - demand.MEAN
    together = np.mean(days[:, 0] * days[:, 1] > 0)  # an elliptical law's orthant probability
    assert together == pytest.approx(0.5 + np.arcsin(-0.6) / np.pi, abs=0.015)
