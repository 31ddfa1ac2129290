"""The closed form of the LV order, against a search and against `credal.minimize`."""

import numpy as np
import pytest

import credal
from credal_orders.forecasting.protection import Problems, cliff


def problem(seed, whole):
    rng = np.random.default_rng(seed)
    values = np.sort(rng.gamma(rng.uniform(0.5, 6), 5, 42))
    values = values.round() if whole else values
    holding, backorder = rng.uniform(1, 9, (2, 1))
    return Problems(
        values[None, 1:-1], values[:1], values[-1:], np.array([whole]), holding, backorder
    )


def risks(one, orders, epsilon):
    def cost(demand):
        excess = np.reshape(orders, (-1, 1)) - demand
        return one.holding * excess.clip(0) - one.backorder * excess.clip(max=0)

    edges = np.concatenate([one.lower, one.upper])
    return (1 - epsilon) * cost(one.scenarios).mean(axis=1) + epsilon * cost(edges).max(axis=1)


@pytest.mark.parametrize("epsilon", [0, 0.03, 0.2, 0.5, 0.9, 1])
def test_a_whole_order_is_the_best_of_all_whole_orders(epsilon):
    for seed in range(60):
        one = problem(seed, whole=True)
        order = one.orders(epsilon)
        assert order % 1 == 0
        assert risks(one, order, epsilon) <= risks(one, np.arange(200), epsilon).min() + 1e-9


@pytest.mark.parametrize("epsilon", [0, 0.03, 0.2, 0.5, 0.9, 1])
def test_a_fractional_order_has_the_risk_that_minimize_finds(epsilon):
    for seed in range(8):
        one = problem(seed, whole=False)
        band = credal.Box((one.lower + one.upper) / 2, (one.upper - one.lower) / 2, 1)
        loss = credal.Newsvendor(one.holding, one.backorder)
        best = credal.minimize(loss, one.scenarios.T, credal.LV(epsilon, band))
        assert risks(one, one.orders(epsilon), epsilon) == pytest.approx([best.risk], rel=1e-5)


@pytest.mark.parametrize("premium", [0.005, 0.02, 1])
def test_the_chosen_epsilon_is_the_largest_that_the_premium_pays_for(premium):
    for seed in range(40):
        one = problem(seed, whole=seed % 2 == 0)
        chosen, most = one.affordable_epsilon(premium), cliff(one.holding, one.backorder) / 2
        limit = (1 + premium) * risks(one, one.orders(0.0), 0)
        assert chosen < most and risks(one, one.orders(chosen), 0) <= limit + 1e-9
        larger = chosen + most / 32
        assert np.isclose(larger, most) or risks(one, one.orders(larger), 0) > limit


def test_no_premium_buys_no_protection():
    assert problem(0, whole=True).affordable_epsilon(0) == 0
