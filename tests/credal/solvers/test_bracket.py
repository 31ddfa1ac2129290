"""More than 20 items in one ellipsoid: the bracket against the optimum over every pattern."""

import re

import cvxpy as cp
import numpy as np
import pytest

import credal
from credal.losses import newsvendor_supremum

LOSS = credal.Newsvendor(3, 8)


def problem(items, seed=0):
    rng = np.random.default_rng(seed)
    demand = 50 + rng.normal(size=(300, 3)) @ rng.normal(0, 3, (3, items))
    demand += rng.normal(0, 3, demand.shape)
    bulk = credal.Ellipsoid(demand.mean(axis=0), np.cov(demand.T), np.sqrt(items) + 1)
    return demand[:60], bulk


@pytest.mark.parametrize(
    ("base", "epsilon", "options"),
    [
        (credal.Nominal(), 0.2, {}),
        (credal.Nominal(), 1, {}),
        (credal.CVaR(0.3), 0.1, {"bounds": (0, 53)}),
        (credal.KL(0.1), 0.3, {"constraints": lambda x: [x.sum() <= 600]}),
        (credal.Nominal(), 0.2, {"constraints": lambda x: [cp.norm(x - 40) <= 30]}),
        (credal.Nominal(), 0.2, {"solver": "CLARABEL"}),
    ],
)
def test_the_bracket_holds_the_exact_optimum(base, epsilon, options, monkeypatch):
    demand, bulk = problem(12)
    ambiguity = credal.Discounted(base, epsilon, bulk)
    exact = credal.minimize(LOSS, demand, ambiguity, **options)
    with monkeypatch.context() as patch:
        patch.setattr(newsvendor_supremum, "MOST_BLOCK_ITEMS", 11)
        found = credal.minimize(LOSS, demand, ambiguity, tolerance=0.05, **options)
        assert credal.worst_case(LOSS, found.x, demand, ambiguity).risk == pytest.approx(found.risk)
    true = credal.worst_case(LOSS, found.x, demand, ambiguity).risk
    assert found.risk - found.gap <= exact.risk * (1 + 1e-9)
    assert true <= found.risk * (1 + 1e-12) and found.gap <= 0.05 * found.risk


def test_a_tolerance_out_of_reach_raises_with_one_that_works():
    demand, bulk = problem(40)
    with pytest.raises(credal.SolverFailed, match="tolerance=") as error:
        credal.minimize(LOSS, demand, credal.LV(0.2, bulk))
    advised = float(re.search(r"tolerance=([\d.e-]*\d)", str(error.value))[1])
    found = credal.minimize(LOSS, demand, credal.LV(0.2, bulk), tolerance=advised)
    assert advised / 2 < found.gap / found.risk <= advised < 0.1


@pytest.mark.parametrize("items", [20, 21])
def test_the_bracket_can_close(items):
    bulk = credal.Ellipsoid(np.full(items, 50), np.eye(items), 2)
    found = credal.minimize(credal.Newsvendor(1, 1), [bulk.center], credal.LV(0.5, bulk))
    assert found.risk == pytest.approx(np.sqrt(items))  # half the 1-norm of a diagonal radius


def test_whole_orders_in_a_product_with_a_large_ellipsoid():
    demand, ellipsoid = problem(22)
    demand = np.column_stack([demand, demand[:, :2]])
    box = credal.Box([50, 50], [1, 1], 30)
    ambiguity = credal.LV(0.2, credal.Product([(range(22), ellipsoid), ([22, 23], box)]))
    loose, whole = (
        credal.minimize(LOSS, demand, ambiguity, tolerance=0.05, integer=each)
        for each in (False, True)
    )
    assert (whole.x == whole.x.round()).all() and whole.risk >= loose.risk - loose.gap
    alone = credal.minimize(LOSS, demand[ambiguity.bulk.contains(demand), 22:], credal.LV(0.2, box))
    assert loose.x[22:] == pytest.approx(alone.x, abs=1)
