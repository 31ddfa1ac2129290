"""Whatever comes with labels is matched by them, in every argument of a problem."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import credal

RNG = np.random.default_rng(0)
DEMAND = pd.DataFrame(RNG.uniform(1, 2, (30, 3)) * [1, 10, 100], columns=["tea", "jam", "bread"])
DEMAND.index = RNG.permutation(100)[:30]
LOSS, OTHER = credal.Newsvendor(3, 8), ["bread", "tea", "jam"]
BY_ITEM = pd.Series([1.0, 12, 130], DEMAND.columns)
BY_ROW = pd.Series(RNG.dirichlet(np.ones(30)), DEMAND.index)

# Each takes a value for the items and one for the rows, and gives arguments of `minimize`.
USES = {
    "costs": lambda items, rows: {"loss": credal.Newsvendor(items, 8)},
    "weights": lambda items, rows: {"weights": rows},
    "bounds": lambda items, rows: {"bounds": (0, items)},
    "caps": lambda items, rows: {"constraints": lambda x: [x <= items]},
    "caps first": lambda items, rows: {"constraints": lambda x: [items - x >= 0]},
    "prices": lambda items, rows: {"constraints": lambda x: [x @ items <= 9000]},
    "distance": lambda items, rows: {"constraints": lambda x: [cp.norm(x - items) <= 5]},
    "integer": lambda items, rows: {"integer": items > 20},
    "groups": lambda items, rows: {"ambiguity": credal.Groups(rows > 0.03)},
    "draws": lambda items, rows: {
        "ambiguity": credal.PosteriorAverage(credal.KL(0.5), rows > 0.03)
    },
    "scale": lambda items, rows: {"ambiguity": credal.Wasserstein(0.1, items)},
    "origin": lambda items, rows: {
        "ambiguity": credal.OutlierRobustWasserstein(1, 0.1, 40, origin=items)
    },
    "bulk": lambda items, rows: {"ambiguity": credal.LV(0.3, credal.Box(items, items, 1))},
}


def decide(use, items, rows):
    problem = {"loss": LOSS, "scenarios": DEMAND, "ambiguity": credal.CVaR(0.8)}
    return credal.minimize(**problem | USES[use](items, rows))


@pytest.mark.parametrize("use", USES)
def test_a_series_in_another_order_gives_the_same_decision(use):
    expected = decide(use, BY_ITEM.to_numpy(), BY_ROW.to_numpy())
    found = decide(use, BY_ITEM[OTHER], BY_ROW.sort_index())
    assert found.risk == pytest.approx(expected.risk, rel=1e-9)
    np.testing.assert_allclose(found.x, expected.x, rtol=1e-9)


@pytest.mark.parametrize("use", USES)
def test_labels_that_do_not_match_are_refused(use):
    with pytest.raises(ValueError, match=r"do not match.*(lacks|besides)"):
        decide(use, BY_ITEM.rename({"jam": "honey"}), BY_ROW.rename(lambda row: row + 1))


def test_a_decision_is_matched_by_label():
    expected = LOSS(BY_ITEM.to_numpy(), DEMAND)
    np.testing.assert_array_equal(LOSS(BY_ITEM[OTHER], DEMAND), expected)
    worst = credal.worst_case(LOSS, BY_ITEM[OTHER], DEMAND, credal.Nominal())
    assert worst.risk == pytest.approx(expected.mean())


def test_slopes_are_matched_by_label_and_the_label_left_over_is_the_intercept():
    fit = pd.Series({"const": 5.0, "jam": 2.0, "tea": -1.0})
    expected = abs(DEMAND.bread - 5 - 2 * DEMAND.jam + DEMAND.tea)
    np.testing.assert_allclose(credal.AbsoluteError()(fit, DEMAND), expected)


@pytest.mark.parametrize("table", [DEMAND.to_numpy(), pd.DataFrame(DEMAND.to_numpy())])
def test_costs_follow_the_bulk_where_the_scenarios_have_no_names(table):
    ambiguity = credal.LV(0.3, credal.Box(BY_ITEM, BY_ITEM, 1))
    found = credal.minimize(credal.Newsvendor(BY_ITEM[OTHER], 8), table, ambiguity)
    expected = credal.minimize(credal.Newsvendor(BY_ITEM.to_numpy(), 8), DEMAND, ambiguity)
    np.testing.assert_allclose(found.x, expected.x)


def test_a_target_that_has_moved_is_refused():
    ambiguity = credal.LV(0.1, credal.Box(BY_ITEM, BY_ITEM, 1))
    loss = credal.AbsoluteError()
    swapped = credal.minimize(loss, DEMAND[["jam", "tea", "bread"]], ambiguity)
    assert swapped.risk == pytest.approx(credal.minimize(loss, DEMAND, ambiguity).risk, rel=1e-5)
    with pytest.raises(ValueError, match="a column's place is its role"):
        credal.minimize(loss, DEMAND[OTHER], ambiguity)
