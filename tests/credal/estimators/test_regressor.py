import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import credal
from credal import LVRegressor
from credal.solvers import smoothed_newton


def sample(size=600, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(size, 3))
    return X, X @ [2, -1, 0.5] + 3 + rng.normal(size=size)


@pytest.mark.filterwarnings("ignore::credal.CredalWarning")
@parametrize_with_checks(
    [
        LVRegressor(),
        LVRegressor(loss="pinball", quantile=0.6, center="copula", n_scenarios=300),
        LVRegressor(loss="squared"),
        LVRegressor(loss="huber", outliers=0.01),
    ]
)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:The sample is too small")
def test_column_names_are_checked():
    check_dataframe_column_names_consistency("LVRegressor", LVRegressor())


@pytest.mark.parametrize("quantile", [0.5, 0.9])
def test_without_contamination_it_is_quantile_regression_in_the_bulk(quantile):
    X, y = sample()
    model = LVRegressor(0, loss="pinball", quantile=quantile).fit(X, y)
    inside = model.bulk_.contains(np.column_stack([X, y]))
    reference = QuantileRegressor(quantile=quantile, alpha=0).fit(X[inside], y[inside])
    np.testing.assert_allclose(model.predict(X), reference.predict(X), atol=0.01)


def test_without_contamination_the_smooth_losses_give_their_usual_fits_in_the_bulk():
    X, y = sample()
    y += np.random.default_rng(1).exponential(2, len(y))
    squared, huber = (LVRegressor(0, loss=loss).fit(X, y) for loss in ("squared", "huber"))
    inside = huber.bulk_.contains(np.column_stack([X, y]))
    X, y = X[inside], y[inside]
    np.testing.assert_allclose(squared.coef_, LinearRegression().fit(X, y).coef_, atol=0.005)
    best = optimize.minimize(
        lambda x: special.huber(huber.loss_.delta, y - X @ x[:-1] - x[-1]).mean(), np.zeros(4)
    )
    np.testing.assert_allclose([*huber.coef_, huber.intercept_], best.x, atol=0.005)


def test_risk_is_the_mean_plus_the_closed_form_supremum():
    X, y = sample()
    model = LVRegressor(0.05).fit(X, y)
    (_, ellipsoid), (_, interval) = model.bulk_.blocks
    w = model.coef_
    supremum = (
        abs(interval.center[0] - ellipsoid.center @ w - model.intercept_)
        + interval.radius * interval.widths[0]
        + ellipsoid.radius * np.sqrt(w @ ellipsoid.shape @ w)
    )
    mean = np.abs(y - model.predict(X))[model.bulk_.contains(np.column_stack([X, y]))].mean()
    assert model.risk_ == pytest.approx(0.95 * mean + 0.05 * supremum)
    assert model.gap_ <= 1e-6 * model.risk_


@pytest.mark.filterwarnings("ignore::credal.DecisionWarning")
def test_grouped_search_in_a_pipeline_on_a_data_frame_survives_pickle():
    X, y = sample()
    frame = pd.DataFrame(X, columns=["a", "b", "c"])
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), LVRegressor())
    search = GridSearchCV(pipeline, {"lvregressor__epsilon": [0.01, 0.5]}, cv=GroupKFold(3))
    search.fit(frame, pd.Series(y), groups=np.arange(len(y)) % 6)
    assert search.best_params_ == {"lvregressor__epsilon": 0.01}
    copy = pickle.loads(pickle.dumps(search))
    np.testing.assert_array_equal(copy.predict(frame), search.predict(frame))
    model = copy.best_estimator_[-1]
    assert list(model.feature_names_in_) == ["a", "b", "c"]
    assert model.certificate_ == model.bulk_.certificate


@pytest.mark.parametrize("center", ["empirical", "copula"])
@pytest.mark.parametrize("epsilon", [0, 0.03])
@pytest.mark.filterwarnings("error")
def test_constant_and_repeated_columns_change_no_prediction(center, epsilon):
    X, y = sample(2000)
    padded = np.column_stack([X, X[:, 0], np.zeros(len(X)), np.full(len(X), 7.3)])
    plain, model = (LVRegressor(epsilon, center=center).fit(Z, y) for Z in (X, padded))
    assert np.abs(model.predict(padded) - plain.predict(X)).mean() < 0.1
    np.testing.assert_allclose(model.coef_[4:], 0, atol=0.01)


def test_constant_target():
    X, _ = sample()
    np.testing.assert_allclose(LVRegressor().fit(X, np.full(len(X), 5)).predict(X), 5, atol=1e-4)


@pytest.mark.parametrize("loss", ["absolute", "squared", "huber"])
def test_units_do_not_matter(loss):
    X, y = sample()
    units = np.array([1e-5, 1, 1e7])
    scaled = LVRegressor(loss=loss).fit(X * units, y * 1e4).predict(X * units)
    np.testing.assert_allclose(scaled / 1e4, LVRegressor(loss=loss).fit(X, y).predict(X), atol=0.02)


@pytest.mark.parametrize("size", [4, 9, 30, 290])
def test_a_small_sample_warns_and_states_what_holds(size):
    with pytest.warns(UserWarning, match="too small .* takes 291 rows"):
        certificate = LVRegressor().fit(*sample(size)).certificate_
    assert certificate.gamma > 0.05
    for block in certificate.blocks:
        # The largest of m scores leaves out a Beta(1, m) share of the mass.
        assert stats.beta(1, block.size).sf(block.gamma) <= block.delta


@pytest.mark.filterwarnings("error")
def test_the_size_that_the_warning_names_is_enough():
    assert LVRegressor().fit(*sample(291)).certificate_.gamma == 0.05


def test_a_sample_too_small_for_outliers_says_that_it_left_no_room():
    with pytest.warns(credal.BulkWarning) as caught:
        assert LVRegressor(0, outliers=0.1).fit(*sample(20)).certificate_.outliers == 0
    assert "every row is taken as clean" in str(caught[-1].message)


def test_dkw_gives_way_to_the_exact_rule():
    with pytest.warns(UserWarning, match="by the exact rule instead"):
        certificate = LVRegressor(rule="dkw").fit(*sample()).certificate_
    assert (certificate.gamma, certificate.rule) == (0.05, "exact")
    assert LVRegressor(rule="dkw").fit(*sample(8000)).certificate_.rule == "dkw"


def test_a_column_that_only_the_selection_rows_vary_is_named():
    X, y = sample(60)
    frames = [pd.DataFrame({"a": X[:, 0], "rare": np.arange(60) == row}) for row in range(8)]
    with pytest.warns(UserWarning) as caught:
        for frame in frames:
            LVRegressor().fit(frame, y)
    assert any("'rare' is constant" in str(warning.message) for warning in caught)


def offered(caught, name):
    return {name: float(re.findall(rf"{name}=([\d.]*\d)", str(caught[0].message))[-1])}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{"loss": "pinball", "quantile": 0.95}, {"epsilon": 0.3}])
def test_a_flat_fit_warns_and_the_offered_epsilon_keeps_the_slopes(options):
    X, y = sample(2000)
    with pytest.warns(credal.DecisionWarning, match="slopes to zero") as caught:
        model = LVRegressor(**options).fit(X, y)
    model.set_params(**offered(caught, "epsilon")).fit(X, y)
    assert model.epsilon > 0
    np.testing.assert_allclose(model.coef_, [2, -1, 0.5], rtol=0.3)


def test_slopes_that_are_mostly_gone_warn_too():
    X, y = sample()
    with pytest.warns(credal.DecisionWarning, match="more than two thirds"):
        assert 0.1 < LVRegressor(0.06, loss="squared").fit(X, y).coef_[0] < 2 / 3


@pytest.mark.filterwarnings("error")
def test_the_squared_loss_fits_well_at_the_epsilon_that_the_manual_suggests():
    X, y = sample()
    assert LVRegressor(0.002, loss="squared").fit(X, y).score(X, y) > 0.8


@pytest.mark.filterwarnings("ignore::credal.CredalWarning")
@pytest.mark.parametrize("shape", [(15, 30), (60, 100), (500, 5)])
def test_newton_alone_finishes_when_least_squares_fits_exactly(shape, monkeypatch):
    monkeypatch.setattr("credal.solvers.choose_method.ranked", lambda *_: [smoothed_newton])
    monkeypatch.setattr("credal.solvers.conic.attempts", lambda *_: [])
    X = np.random.default_rng(0).normal(size=shape)
    model = LVRegressor(loss="squared").fit(X, X.sum(axis=1))
    assert model.gap_ <= 1e-6 * model.risk_


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("center", ["empirical", "copula"])
def test_coded_values_warn_and_the_offered_outliers_restore_the_slopes(center):
    X, y = sample(1500)
    clean = LVRegressor(center=center).fit(X, y)
    X[::100, 0], y[50::200] = 9999, -9999
    with pytest.warns(credal.CredalWarning) as caught:
        LVRegressor().fit(X, y)
    model = LVRegressor(center=center, **offered(caught, "outliers")).fit(X, y)
    np.testing.assert_allclose(model.coef_, clean.coef_, atol=0.1)
    assert model.certificate_.outliers == 0.02


@pytest.mark.filterwarnings("error")
def test_rare_categories_do_not_flatten_the_other_slopes():
    X, y = sample(2000)
    dummies = np.eye(16)[np.random.default_rng(0).choice(16, 2000, p=[0.85] + [0.01] * 15)]
    model = LVRegressor().fit(np.column_stack([X, dummies]), y)
    np.testing.assert_allclose(model.coef_[:3], [2, -1, 0.5], atol=0.3)


def test_weights_give_weighted_quantile_regression_in_the_bulk():
    X, y = sample()
    y[:200] += 3 * X[:200, 1]
    weights = np.where(np.arange(600) < 200, 20, 0.5)
    model = LVRegressor(0).fit(X, y, weights)
    inside = model.bulk_.contains(np.column_stack([X, y]))
    reference = QuantileRegressor(alpha=0).fit(X[inside], y[inside], weights[inside])
    np.testing.assert_allclose(model.coef_, reference.coef_, atol=0.01)
    copula = LVRegressor(0, center="copula").fit(X, y, weights)
    np.testing.assert_allclose(copula.coef_, reference.coef_, atol=0.3)


def test_weights_add_no_evidence_and_a_zero_leaves_a_row_out():
    X, y = sample()
    plain = LVRegressor().fit(X[100:], y[100:])
    y[:100] = 1e6
    model = LVRegressor().fit(X, y, 1000 * (np.arange(600) >= 100))
    np.testing.assert_array_equal(model.coef_, plain.coef_)
    assert model.certificate_ == plain.certificate_


def test_pandas_rows_and_columns_are_matched_by_label():
    X, y = sample()
    frame = pd.DataFrame(X, np.arange(600) + 7, ["a", "b", "c"])
    weights, target = pd.Series(np.exp(y / 9), frame.index), pd.Series(y, frame.index)
    model = LVRegressor().fit(frame, target[::-1], weights.sort_values())
    np.testing.assert_array_equal(model.coef_, LVRegressor().fit(X, y, weights.to_numpy()).coef_)
    inside = model.bulk_.contains(frame.assign(price=y)[["price", "c", "a", "b"]])
    np.testing.assert_array_equal(inside, model.bulk_.contains(np.column_stack([X, y])))


def test_an_index_that_may_have_been_reset_is_not_guessed_at():
    X, y = sample()
    with pytest.raises(ValueError, match=r"sample_weight.loc\[X.index\]"):
        LVRegressor().fit(pd.DataFrame(X), y, pd.Series(np.exp(y))[::-1])
    with pytest.warns(credal.DataWarning, match="matched by position"):
        LVRegressor().fit(pd.DataFrame(X), pd.Series(y, np.arange(600)[::-1]))


@pytest.mark.parametrize("weights", [[-1] * 600, [1] * 5, [np.nan] * 600, [1] + [0] * 599])
def test_bad_weights_are_named(weights):
    with pytest.raises(ValueError, match="sample_weight"):
        LVRegressor().fit(*sample(), weights)


@pytest.mark.parametrize(
    "option",
    [
        {"epsilon": 1.5},
        {"loss": "cubic"},
        {"huber_delta": 1},
        {"huber_delta": 0, "loss": "huber"},
        {"quantile": 0.9},
        {"quantile": 1, "loss": "pinball"},
        {"center": "normal"},
        {"n_scenarios": 0},
        {"gamma": 1.5},
        {"delta": 0},
        {"rule": "wilks"},
        {"outliers": 0.7},
        {"random_state": -1},
    ],
    ids=str,
)
def test_bad_parameter_is_named(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}="):
        credal.LVRegressor(**option).fit(*sample())
