import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import credal
from credal import LVClassifier


@pytest.fixture(autouse=True)
def warnings_are_errors():
    with warnings.catch_warnings(action="error", category=credal.CredalWarning):
        yield


def sample(size=900, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(size, 3))
    return X, (X @ [2, -1, 0.5] + 0.5 + rng.logistic(size=size) > 0).astype(int)


def inside(model, X, y):
    return model.bulk_.contains(np.column_stack([X, 2 * y - 1]))


@parametrize_with_checks([LVClassifier(), LVClassifier(loss="hinge")])
def test_scikit_learn_conventions(estimator, check):
    with warnings.catch_warnings(action="ignore", category=credal.CredalWarning):
        check(estimator)


def test_without_contamination_it_is_weighted_logistic_regression_in_the_bulk():
    X, y = sample()
    weights = np.random.default_rng(1).uniform(0.2, 3, len(y))
    model = LVClassifier(0).fit(X, y, weights)
    kept = inside(model, X, y)
    usual = LogisticRegression(C=1e12, tol=1e-10).fit(X[kept], y[kept], weights[kept])
    assert model.predict_proba(X) == pytest.approx(usual.predict_proba(X), abs=1e-3)
    assert model.predict_log_proba(X) == pytest.approx(np.log(model.predict_proba(X)))


def test_without_contamination_the_hinge_is_a_support_vector_machine():
    X, y = sample(400)
    model = LVClassifier(0, "hinge").fit(X, y)
    kept = inside(model, X, y)
    margins = (2 * y - 1) * SVC(C=100, kernel="linear").fit(X[kept], y[kept]).decision_function(X)
    assert model.risk_ == pytest.approx(np.maximum(1 - margins[kept], 0).mean(), rel=1e-4)
    assert not hasattr(model, "predict_proba")


@pytest.mark.parametrize("grouped", [False, True])
def test_risk_is_the_worst_groups_mean_plus_the_closed_form_supremum(grouped):
    X, y = sample()
    groups = np.where(X[:, 2] > 1, "few", "many") if grouped else np.full(len(y), "all")
    model = LVClassifier(0.02).fit(X, y, groups=groups if grouped else None)
    w, b, kept = model.coef_[0], model.intercept_[0], inside(model, X, y)
    losses = pd.Series(np.logaddexp(0, (1 - 2 * y) * (X @ w + b))[kept])
    margin = min(
        label * (own.center @ w + b) - own.radius * np.sqrt(w @ own.shape @ w)
        for label, own in model.bulk_.classes
    )
    expected = 0.98 * losses.groupby(groups[kept]).mean().max() + 0.02 * np.logaddexp(0, -margin)
    assert model.risk_ == pytest.approx(expected) and model.gap_ <= 1e-6 * model.risk_


def test_groups_by_class_balance_a_rare_class():
    X, y = sample(4000)
    keep = (y == 0) | (np.arange(len(y)) % 10 == 0)
    plain, fair = (LVClassifier().fit(X[keep], y[keep], groups=g) for g in (None, y[keep]))
    assert plain.predict(X[y == 1]).mean() < 0.5 and fair.predict(X[y == 1]).mean() > 0.75


def test_a_group_outside_the_bulk_is_named():
    X, y = sample()
    X[:4] *= 4 / np.linalg.norm(X[:4], axis=1, keepdims=True) * 1.2
    with pytest.warns(credal.BulkWarning, match="far"):
        LVClassifier().fit(X, y, groups=np.where(np.arange(len(y)) < 4, "far", "near"))


def test_more_classes_are_each_fitted_against_the_rest():
    rng = np.random.default_rng(0)
    numbers = rng.integers(0, 3, 1200)
    X, y = rng.normal(size=(1200, 2)) + 2.5 * np.eye(3, 2)[numbers], np.array([*"cab"])[numbers]
    model = LVClassifier(0).fit(X, y)
    assert model.classes_.tolist() == [*"abc"] and model.risk_.shape == (3,)
    assert [block.delta for block in model.certificate_.blocks] == pytest.approx([0.05 / 3] * 3)
    kept = model.bulk_.contains(np.column_stack([X, np.searchsorted(model.classes_, y)]))
    for label, slopes in zip(model.classes_, model.coef_, strict=True):
        usual = LogisticRegression(C=1e12, tol=1e-10).fit(X[kept], y[kept] == label)
        assert slopes == pytest.approx(usual.coef_[0], abs=1e-2)
    chances = model.predict_proba(X)
    assert chances.sum(axis=1) == pytest.approx(1)
    assert (model.classes_[chances.argmax(axis=1)] == model.predict(X)).all()


def test_classes_with_few_rows_for_their_features_keep_a_useful_fit():
    X, new, y, truth = train_test_split(*load_digits(return_X_y=True), random_state=0)
    with pytest.warns(credal.BulkWarning):
        assert LVClassifier().fit(X, y).score(new, truth) > 0.92


def test_a_zero_weight_leaves_a_row_and_its_class_out():
    X, y = sample()
    y[:100] = 2
    weighted, cut = LVClassifier().fit(X, y, 7.0 * (y < 2)), LVClassifier().fit(X[100:], y[100:])
    assert weighted.classes_.tolist() == [0, 1] and weighted.certificate_ == cut.certificate_
    assert weighted.coef_ == pytest.approx(cut.coef_)


def test_pandas_rows_and_columns_are_matched_by_label():
    X, y = sample()
    frame = pd.DataFrame(X, index=np.arange(len(y)) * 3 + 1, columns=[*"abc"])
    labels, weights = pd.Series(y, frame.index), 1 + frame["a"].abs()
    groups = (frame["b"] > 0).map({True: "up", False: "down"}).astype("category")
    model = LVClassifier().fit(frame, labels[::-1], weights[::-1], groups[::-1])
    plain = LVClassifier().fit(X, y, weights.to_numpy(), groups.to_numpy())
    assert model.coef_ == pytest.approx(plain.coef_)
    rows = frame[[*"cab"]].assign(label=2 * labels - 1)
    assert (model.bulk_.contains(rows) == inside(plain, X, y)).all()
    with warnings.catch_warnings(action="ignore", category=credal.CredalWarning):
        check_dataframe_column_names_consistency("LVClassifier", LVClassifier())


def test_a_search_in_a_pipeline_survives_pickle():
    X, y = sample()
    grid = {"lvclassifier__epsilon": [0, 0.02]}
    pipeline = make_pipeline(StandardScaler(), LVClassifier())
    search = GridSearchCV(pipeline, grid, scoring="neg_log_loss", cv=3).fit(X, y)
    assert (pickle.loads(pickle.dumps(search)).predict_proba(X) == search.predict_proba(X)).all()
    assert search.score(X, y) > -0.45


@pytest.mark.parametrize("loss", ["logistic", "hinge"])
def test_units_and_a_constant_column_change_no_score(loss):
    X, y = sample()
    other = np.column_stack([X * [1e6, 1e-5, 1] + [1e7, 0, -3], np.full(len(y), 4)])
    first, second = (LVClassifier(0.01, loss).fit(each, y) for each in (X, other))
    assert first.decision_function(X) == pytest.approx(second.decision_function(other), abs=0.02)


def test_one_hot_columns_with_a_category_of_one_class_get_finite_slopes():
    X, y = sample(2000)
    category = np.where((y == 1) & (np.arange(len(y)) < 30), 9, np.arange(len(y)) % 4)
    wide = np.hstack([X, OneHotEncoder(sparse_output=False).fit_transform(category[:, None])])
    model = LVClassifier().fit(wide, y)
    assert np.abs(model.coef_).max() < 5
    assert model.coef_[0, :3] == pytest.approx([2, -1, 0.5], abs=0.25)


def test_separable_rows_have_a_best_fit_if_the_classes_sets_overlap():
    X, _ = sample()
    y = (X[:, 0] > 0).astype(int)
    with pytest.warns(credal.DecisionWarning, match="separable"):
        assert LVClassifier(0).fit(X, y).score(X, y) > 0.99
    model = LVClassifier(0.01).fit(X, y)
    assert model.score(X, y) > 0.98 and np.abs(model.coef_).max() < 20


@pytest.mark.parametrize(("count", "words"), [(40, "too small"), (3, "too few")])
def test_a_rare_class_is_named_and_the_certificate_states_what_holds(count, words):
    X, y = sample()
    keep = (y == 0) | (np.cumsum(y) <= count)
    with pytest.warns(credal.BulkWarning, match=f"In class 'rare'.*{words}"):
        model = LVClassifier(0.0001).fit(X[keep], np.where(y, "rare", "usual")[keep])
    if count == 3:
        assert model.certificate_ is None
    else:  # the largest of 20 scores, at half of delta
        assert model.certificate_.gamma == pytest.approx(1 - 0.025 ** (1 / 20), abs=1e-3)


@pytest.mark.parametrize(("epsilon", "words"), [(0.3, "to zero"), (0.1, "two thirds")])
def test_lost_slopes_warn_and_the_offered_epsilon_keeps_them(epsilon, words):
    X, y = sample()
    with pytest.warns(credal.DecisionWarning, match=words) as caught:
        LVClassifier(epsilon).fit(X, y)
    offer = float(re.findall(r"Pass epsilon=(\S+)", str(caught[0].message))[0])
    assert LVClassifier(offer).fit(X, y).coef_[0, 0] > 1.2


def test_coded_values_warn_and_outliers_restores_the_slopes():
    X, y = sample(3000)
    X[::100, 0] = 9999
    with pytest.warns(credal.CredalWarning) as caught:
        LVClassifier().fit(X, y)
    assert any(w.category is credal.BulkWarning and "outliers=" in str(w.message) for w in caught)
    model = LVClassifier(outliers=0.02).fit(X, y)
    assert model.coef_[0] == pytest.approx([2, -1, 0.5], abs=0.3)


@pytest.mark.parametrize(
    "option",
    [{"loss": "log"}, {"epsilon": 2}, {"gamma": 0}, {"delta": 1}, {"rule": "x"}, {"outliers": 2}],
)
@pytest.mark.parametrize("size", [12, 900])
def test_a_bad_parameter_is_named(option, size):
    with pytest.raises(ValueError, match=next(iter(option))):
        LVClassifier(**option).fit(*sample(size))


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"y": np.ones(900)}, "only one class"),
        ({"y": np.linspace(0, 1, 900)}, "continuous"),
        ({"groups": np.ones((900, 2))}, "join their values"),
        ({"groups": [np.nan] + [1] * 899}, "groups"),
        ({"groups": [None] + ["a"] * 899}, "groups"),
    ],
)
def test_bad_rows_are_named(given, reason):
    X, y = sample()
    with pytest.raises(ValueError, match=reason):
        LVClassifier().fit(X, **{"y": y} | given)
