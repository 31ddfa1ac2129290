"""`LVNewsvendor` as a scikit-learn estimator, on demand whose best order is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import PoissonRegressor, Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.estimator_checks import check_estimator

from credal.errors import BulkWarning, DataWarning, DecisionWarning
from credal_orders import LVNewsvendor

RNG = np.random.default_rng(0)
DAYS = pd.date_range("2023-01-02", periods=210)
X = pd.DataFrame({"promo": 1.0 * (RNG.random(210) < 0.3)}, DAYS)
RATE = 40 + 60 * X["promo"]
DEMAND = pd.DataFrame({"bun": RNG.poisson(RATE), "flour": RNG.gamma(25, 0.2, 210)}, DAYS)
BUN = DEMAND["bun"]
COMING = pd.DataFrame({"promo": [0.0, 1.0]}, pd.date_range(DAYS[-1], periods=3)[1:])
BEST = stats.poisson.ppf(8 / 11, [40, 100])


@pytest.mark.filterwarnings("ignore")
def test_it_passes_the_checks_of_scikit_learn():
    results = check_estimator(LVNewsvendor(forecaster=None), on_fail=None)
    assert [r["check_name"] for r in results if r["status"] == "failed"] == []


@pytest.mark.parametrize(
    "forecaster",
    [
        None,
        Ridge(),
        PoissonRegressor(alpha=0),
        DecisionTreeRegressor(),
        KNeighborsRegressor(45),  # more neighbors than the first fold has rows
        HistGradientBoostingRegressor(loss="poisson", max_iter=8, learning_rate=0.7),
    ],
    ids=lambda forecaster: type(forecaster).__name__,
)
def test_any_regressor_orders_near_the_true_quantile(forecaster):
    model = LVNewsvendor(epsilon=0, forecaster=forecaster).fit(X, BUN)
    assert model.predict(COMING) == pytest.approx(BEST, rel=0.09)


def test_it_works_in_a_pipeline_with_dense_or_sparse_columns():
    table, new = (part.astype(str).reset_index(drop=True) for part in (X, COMING))
    for sparse in (0, 1):
        encoder = make_column_transformer((OneHotEncoder(), ["promo"]), sparse_threshold=sparse)
        model = make_pipeline(encoder, LVNewsvendor(epsilon=0)).fit(table, BUN.to_numpy())
        assert model.predict(new) == pytest.approx(BEST, rel=0.06)


def test_time_series_splits_score_the_cost_and_prefer_the_better_forecaster():
    folds = TimeSeriesSplit(2, test_size=30)
    scores = cross_val_score(LVNewsvendor(), X, BUN, cv=folds, error_score="raise")
    short = BUN[-30:] - LVNewsvendor().fit(X[:-30], BUN[:-30]).predict(X[-30:])
    assert scores[-1] == pytest.approx(-np.maximum(8 * short, -3 * short).mean())
    grid = {"forecaster__alpha": [1e6, 0.1]}
    search = GridSearchCV(LVNewsvendor(forecaster=Ridge()), grid, cv=folds).fit(X, BUN)
    assert search.best_params_ == {"forecaster__alpha": 0.1}


@pytest.mark.parametrize("forecaster", [None, Ridge()], ids=["default", "ridge"])
def test_orders_are_whole_where_demand_is_and_survive_pickle(forecaster):
    model = LVNewsvendor(forecaster=forecaster).fit(X, demand=DEMAND)
    orders, (lower, upper) = model.predict(COMING), model.band(COMING)
    assert model.items_ == ("bun", "flour")
    assert (orders[:, 0] % 1 == 0).all() and (orders[:, 1] % 1 != 0).all()
    assert (lower <= model.forecast(COMING)).all() and (orders <= upper).all()
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(COMING), orders)


def test_a_forecast_below_zero_orders_nothing():
    model = LVNewsvendor(8, 3, forecaster=Ridge()).fit(X, BUN)
    assert model.predict(COMING - 5).tolist() == [0, 0]


def test_costs_are_matched_by_name():
    by_name = LVNewsvendor({"flour": 9, "bun": 1}, pd.Series({"flour": 1, "bun": 9}))
    by_place = LVNewsvendor([1, 9], [9, 1])
    orders = by_name.fit(X, DEMAND).predict(COMING)
    assert np.array_equal(orders, by_place.fit(X, DEMAND).predict(COMING))
    assert (np.sign(orders - by_name.forecast(COMING)) == [1, -1]).all()


@pytest.mark.parametrize(
    "form",
    [
        lambda table: table.reset_index(),
        lambda table: table.set_axis(table.index.strftime("%Y-%m-%d")).reset_index(),
        lambda table: table.to_period("D"),
        lambda table: table.tz_localize("Asia/Tokyo"),
    ],
    ids=["column", "text", "periods", "zone"],
)
def test_the_form_of_the_dates_and_the_order_of_the_rows_change_nothing(form):
    rows = np.random.default_rng(1).permutation(100)
    expected = LVNewsvendor().fit(X[-100:], BUN[-100:]).predict(COMING)
    model = LVNewsvendor().fit(form(X[-100:].iloc[rows]), BUN[-100:].to_numpy()[rows])
    assert np.array_equal(model.predict(form(COMING)), expected)


@pytest.mark.parametrize("form", [lambda days: days, lambda days: pd.DataFrame({"day": days})])
def test_a_regressor_that_refuses_dates_gets_the_calendar(form):
    sales = np.random.default_rng(2).poisson(np.where(DAYS.day_of_week == 0, 100, 40))
    model = LVNewsvendor(epsilon=0, forecaster=Ridge(0.1)).fit(form(DAYS), sales)
    assert model.predict(form(COMING.index)) == pytest.approx(BEST[::-1], rel=0.06)


@pytest.mark.parametrize(
    ("step", "count", "season", "rise"), [("D", 200, 7, 1), ("W", 170, 52, 1), ("MS", 72, 12, 4)]
)
def test_the_default_forecast_follows_a_season_and_a_trend(step, count, season, rise):
    dates, time = pd.date_range("2015-01-01", periods=count, freq=step), np.arange(count)
    rate = (400 + rise * time) * (1 + 0.4 * np.sin(2 * np.pi * time / season))
    model = LVNewsvendor().fit(dates[:-3], np.random.default_rng(3).poisson(rate[:-3]))
    assert model.forecast(dates[-3:]) == pytest.approx(rate[-3:], rel=0.1)


def test_the_unit_of_demand_does_not_matter():
    flour = DEMAND["flour"][-100:]
    small, large = (
        LVNewsvendor().fit(X[-100:], unit * flour).predict(COMING) / unit for unit in (1e-6, 1e6)
    )
    assert small == pytest.approx(large, rel=1e-6)


@pytest.mark.parametrize("level", [0, 5])
def test_constant_demand_is_ordered_exactly(level):
    assert (
        LVNewsvendor().fit(DAYS[-70:], [level] * 70).predict(COMING.index).tolist() == [level] * 2
    )


@pytest.mark.parametrize(("forecaster", "outliers"), [(None, 0), (Ridge(), 0.03)])
def test_typing_errors_do_not_move_the_orders_far(forecaster, outliers):
    dirty = BUN.where(~np.isin(np.arange(210), [60, 150, 205]), 100 * BUN)
    model = LVNewsvendor(epsilon=0, forecaster=forecaster, outliers=outliers).fit(X, dirty)
    assert model.predict(COMING) == pytest.approx(BEST, rel=0.3)


def test_it_warns_of_short_history_the_cliff_and_negative_demand():
    with pytest.warns(BulkWarning, match="too little history"):
        assert 5 <= LVNewsvendor().fit(DAYS[:3], [5, 6, 5]).predict(DAYS[3:4]) <= 8
    with pytest.warns(DecisionWarning, match="epsilon of 0.1 or more"):
        LVNewsvendor(1, 9, 0.1, Ridge()).fit(X, BUN)
    with pytest.warns(DataWarning, match="down to -4"):
        LVNewsvendor(forecaster=Ridge()).fit(X, BUN.where(DAYS[9] != DAYS, -4))


@pytest.mark.parametrize(
    ("settings", "table", "demand", "message"),
    [
        ({"holding": 0}, X, BUN, "holding"),
        ({"backorder": {"tart": 1, "bun": 2}}, X, DEMAND, "tart|flour"),
        ({"epsilon": 1.5}, X, BUN, "epsilon"),
        ({"premium": -1}, X, BUN, "premium"),
        ({}, None, BUN, "X is None"),
        ({}, X, DEMAND.assign(bun=np.nan), "no value at all"),
        ({}, DAYS[:105].repeat(2), BUN.to_numpy(), "several rows for one day"),
    ],
)
def test_bad_input_is_refused_by_name(settings, table, demand, message):
    with pytest.raises(ValueError, match=message):
        LVNewsvendor(**settings).fit(table, demand)


def test_it_refuses_to_look_backwards_or_to_guess_a_feature():
    model = LVNewsvendor().fit(X[-70:], BUN[-70:])
    with pytest.raises(ValueError, match="TimeSeriesSplit"):
        model.predict(X[:5])
    with pytest.raises(ValueError, match="NaN"):
        model.predict(COMING * np.nan)
