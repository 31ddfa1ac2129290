"""The backtest knows no future, and is the policy that makes the orders."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

from credal_orders import LVNewsvendor
from credal_orders.planning.plan import make_plan
from credal_orders.reading import read_sales
from credal_orders.reading.costs import read_costs
from credal_orders.reading.sales import Sales
from credal_orders.report.review import Review, break_even


def shop(count=120, step="D", seed=0):
    """An item with a promotion, one sold by weight and a slow one, and the promotion's dates."""
    rng, dates = np.random.default_rng(seed), pd.date_range("2019-01-07", periods=count, freq=step)
    promo = 1.0 * (rng.random(count) < 0.2)
    rate = np.where(np.arange(count) % 7 == 5, 90, 40) * (1 + promo)
    demand = {"bun": rng.poisson(rate), "flour": rng.gamma(9, 2, count)}
    demand["cake"] = rng.poisson(0.6, count)
    return pd.DataFrame(demand, dates), pd.DataFrame({"promo": promo}, dates)


def plan_of(sales, holding=3, backorder=8, **options):
    costs = read_costs(None, list(sales.demand), holding=holding, backorder=backorder)
    return make_plan(sales, costs, **options)


@pytest.mark.parametrize(
    ("step", "count", "options"),
    [
        ("D", 420, {}),
        ("D", 120, {"horizon": 7}),
        ("D", 34, {"budget": 60}),
        ("W-MON", 130, {"horizon": 2}),
        ("MS", 50, {}),
    ],
)
def test_changing_later_data_changes_no_earlier_order(step, count, options):
    demand, features = shop(count + 7, step)
    before = plan_of(Sales.of(demand[:count], features), **options)
    cut = before.timeline.known[count - 15]
    # The sales from `cut` on were unknown to every order of the block that starts there.
    same = np.searchsorted(before.timeline.known, cut, "right")
    demand = demand.astype(float)
    demand.iloc[cut:] = 7 * demand.iloc[cut:] + 0.5
    features.iloc[same:] += 5
    after = plan_of(Sales.of(demand[:count], features), **options)
    for name, orders in before.methods.items():
        assert np.isfinite(orders[before.start : same]).all()
        np.testing.assert_allclose(after.methods[name][:same], orders[:same], rtol=1e-9)
        assert not np.allclose(after.methods[name][same:], orders[same:])
    for old, new in zip(before.orders, after.orders, strict=True):
        np.testing.assert_allclose(new[:same], old[:same], rtol=1e-9)


@pytest.mark.parametrize("options", [{}, {"horizon": 7, "epsilon": 0.1}, {"budget": 90}])
def test_the_backtest_holds_the_orders_that_an_earlier_run_gave(options):
    demand, features = shop(84)
    demand["pie"] = np.where(np.arange(84) < 48, demand["bun"] // 2, 0)  # it stops
    table = demand.join(features).rename_axis("date").reset_index()
    table = table[table["date"].dt.day_of_week != 2]  # Wednesdays are closed

    def plan_on(day):
        known = table.copy()
        known[list(demand)] = known[list(demand)].where(known["date"] < demand.index[day])
        return plan_of(read_sales(known, items=list(demand)), **options)

    backtest = plan_on(77).backtest_table().query("method == 'recommended'")
    for day in (49, 70):
        orders = plan_on(day).orders_table().query("note != 'closed'")
        both = orders.merge(backtest.astype({"item": str}), on=["date", "item"])
        assert len(both) == len(orders) > 0
        np.testing.assert_allclose(both["order_x"], both["order_y"], rtol=1e-9)
    assert (both.query("item == 'pie'")[["order_y", "note"]] == [0, "no longer sold"]).all(
        axis=None
    )


def test_demand_with_no_pattern_is_forecast_by_its_mean():
    dates = pd.date_range("2020-01-01", periods=40, freq="MS")
    demand = pd.DataFrame(np.random.default_rng(0).poisson(50, (40, 12)), dates)
    errors = plan_of(Sales.of(demand)).orders.forecast[20:] - 50
    assert np.sqrt(np.mean(errors**2)) < 0.45 * np.sqrt(50)


def test_the_estimator_gives_the_commands_orders():
    demand, features = shop(83)
    plan = plan_of(Sales.of(demand[:80], features), horizon=3)
    orders = LVNewsvendor().fit(features[:80], demand[:80]).predict(features[80:])
    np.testing.assert_allclose(orders, plan.orders.order[plan.coming])


def test_a_feature_counts_only_if_its_coming_value_is_given():
    demand, features = shop(81)
    without = plan_of(Sales.of(demand[:80]))
    unknown = plan_of(Sales.of(demand[:80], features[:80]))
    known = plan_of(Sales.of(demand[:80], features))
    for name, orders in without.methods.items():
        np.testing.assert_array_equal(unknown.methods[name], orders)
    assert Review.of(known).table["mean"].iloc[0] < 0.8 * Review.of(without).table["mean"].iloc[0]


@pytest.fixture(scope="module")
def long_plan():
    return plan_of(Sales.of(shop(740)[0]))


def test_the_backtest_covers_a_year_or_half_of_a_shorter_file(long_plan):
    short = plan_of(Sales.of(shop(41)[0]))
    for plan, days in ((long_plan, 365), (short, 21)):
        table = plan.backtest_table()
        assert len(table) == days * 3 * 5 and not table.isna().any(axis=None)
        assert table["date"].max() == plan.sales.demand.index[-1]
        assert (table["order"] >= 0).all()
        assert (table.query("item != 'flour'")["order"] % 1 == 0).all()


def test_the_baselines_are_what_they_are_called(long_plan):
    flour, methods = long_plan.sales.demand["flour"], long_plan.methods
    day, _ = long_plan.timeline.refits()[-1]
    assert methods["plain_quantile"][day, 1] == pytest.approx(flour[:day].quantile(8 / 11))
    weekday = flour[day % 7 : day : 7].quantile(8 / 11)
    assert methods["weekday_quantile"][day, 1] == pytest.approx(weekday)

    lags = [flour.rolling(size, min_periods=1).mean().shift() for size in (1, 7, 28)]
    same = pd.concat([flour.shift(7 * weeks) for weeks in (1, 2, 3, 4)], axis=1).mean(axis=1)
    X = np.column_stack([*lags, same.fillna(lags[1]), pd.get_dummies(flour.index.day_of_week)])
    fitted = QuantileRegressor(quantile=8 / 11, alpha=0).fit(X[1:day], flour[1:day])
    ours = methods["quantile_regression"][day : len(flour), 1]
    assert ours == pytest.approx(fitted.predict(X[day:]), rel=0.04)


def test_the_review_states_what_the_backtest_table_holds(long_plan):
    table, review = long_plan.backtest_table(), Review.of(long_plan)
    short = table["demand"] - table["order"]
    daily = np.maximum(8 * short, -3 * short).groupby([table["method"], table["date"]]).sum()
    for name, row in review.table.iterrows():
        assert row["mean"] == pytest.approx(daily[name].mean())
        assert row["worst"] == pytest.approx(daily[name].nlargest(19).mean())
    assert review.coverage == pytest.approx((0.95, 0.95), abs=0.02)
    assert f"{review.coverage[0]:.1%}" in review.guarantee() and "long-run" in review.guarantee()


def test_the_review_says_when_a_baseline_did_better(long_plan):
    review = Review.of(long_plan)
    review.table.loc[:, ["mean", "worst"]] = 200.0
    review.table.loc["recommended", ["mean", "worst"]] = 100.0, 150.0
    review.table.loc["weekday_quantile", "mean"] = 90.0
    assert review.comparison() == [
        "A baseline did better on average: weekday quantile cost 10.0% less than the recommended "
        "orders.",
        "On the worst 5% of days, the recommended orders cost 25.0% less than the best baseline, "
        "plain quantile.",
    ]


def test_protection_breaks_even_where_its_price_equals_its_saving():
    assert break_even(1, 9) == 0.1  # 0.9 * 1 == 0.1 * 9
    assert (break_even(-1, 9), break_even(1, -2)) == (0, np.inf)


@pytest.mark.parametrize(("holding", "backorder"), [(3, 8), (1, 9), (9, 1)])
def test_epsilon_stays_clear_of_the_cliff_and_grows_with_the_premium(holding, backorder):
    sales = Sales.of(shop(50)[0])
    none, some, much = (
        plan_of(sales, holding, backorder, premium=premium).orders for premium in (0, 0.02, 1)
    )
    assert np.nanmax(none.epsilon) == 0 < np.nanmean(some.epsilon) < np.nanmean(much.epsilon)
    assert np.nanmax(much.epsilon) < min(holding, backorder) / (holding + backorder) / 2
    np.testing.assert_array_equal(none.order, much.unprotected)
    assert np.nanmean(much.order - much.unprotected) * (backorder - holding) > 0


@pytest.mark.parametrize("days", [1, 2, 5, 20])
def test_a_short_history_gets_an_order_and_a_caution(days):
    demand = pd.DataFrame({"bun": [20, 22, 19, 21] * 5}, pd.date_range("2024-03-04", periods=20))
    plan = plan_of(Sales.of(demand[:days]))
    (row,) = plan.orders_table().itertuples()
    assert 20 <= row.order <= 27 and row.note == "too little history for a guarantee"
    assert "too little history" in plan.notes[0]


@pytest.mark.parametrize(
    ("step", "coming"),
    [
        ("D", ["2019-02-06", "2019-02-07", "2019-02-08"]),
        ("W-MON", ["2019-08-05", "2019-08-12", "2019-08-19"]),
        ("MS", ["2021-08-01", "2021-09-01", "2021-10-01"]),
    ],
)
def test_a_horizon_gives_a_row_for_each_item_and_coming_period(step, coming):
    plan = plan_of(Sales.of(shop(30, step)[0]), horizon=3)
    table = plan.orders_table()
    assert list(table["date"].dt.strftime("%Y-%m-%d")) == list(np.repeat(coming, 3))
    assert list(table["item"]) == ["bun", "flour", "cake"] * 3
    assert set(plan.backtest_table()["lead"]) == {1, 2, 3}
