"""The warning of lost slopes is true, costs no second fit, and its advice works."""

import re
import warnings
from unittest import mock

import numpy as np
import pytest
from sklearn.base import clone

import credal
from credal import LVClassifier, LVRegressor
from credal.estimators import fitting

RNG = np.random.default_rng(0)
X = RNG.normal(size=(1500, 3))
SIGNAL, NOISE = X @ [2, -1, 0.5], RNG.normal(size=len(X))
Y, LABELS = SIGNAL + NOISE, (SIGNAL + 2 * NOISE > 0).astype(int)
MODELS = [
    (LVRegressor(0.3), Y),
    (LVRegressor(0.3, loss="huber"), np.exp(Y / 4)),
    (LVRegressor(0.1, loss="squared"), Y),
    (LVRegressor(loss="pinball", quantile=0.95), NOISE * np.exp(X[:, 0] / 2)),
    (LVClassifier(0.3), LABELS),
    (LVClassifier(0.3, loss="hinge"), LABELS),
]


def notes(model, *data, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(*data, **options)
    return [each.message for each in caught if each.category is credal.DecisionWarning]


def spread(model, features=X):
    return np.std(features @ model.coef_.ravel())


@pytest.mark.parametrize("weights", [None, RNG.exponential(size=len(X))], ids=["equal", "weighted"])
@pytest.mark.parametrize(("model", "y"), MODELS)
def test_the_warning_is_true_and_its_epsilon_keeps_the_slopes(model, y, weights):
    model, plain = clone(model), clone(model).set_params(epsilon=0)
    with mock.patch.object(fitting, "minimize", wraps=credal.minimize) as solver:
        (note,) = notes(model, X, y, weights)
    assert solver.call_count == 1
    assert (note.kind, note.setting) == ("shrunk_slopes", "epsilon")
    assert not notes(plain, X, y, weights) and spread(model) < spread(plain) / 3
    assert not notes(model.set_params(epsilon=note.value), X, y, weights)
    assert model.epsilon > 0 and spread(model) > 0.6 * spread(plain)


@pytest.mark.parametrize(("model", "y"), MODELS)
def test_the_offer_survives_units_and_constant_and_repeated_columns(model, y):
    awkward = np.column_stack([X * [1e-9, 1, 1e9], X[:, 1], np.full(len(X), 0.1), 0 * y])
    (plain,), (note,) = notes(clone(model), X, y), notes(clone(model), awkward, y)
    assert plain.value / 3 < note.value <= plain.value


def test_the_offer_serves_the_worst_group():
    groups = 2 * LABELS + (X[:, 2] > 0)
    (note,) = notes(LVClassifier(0.3), X, LABELS, groups=groups)
    model = LVClassifier(note.value)
    assert not notes(model, X, LABELS, groups=groups) and spread(model) > 1


@pytest.mark.parametrize("epsilon", [0, 0.025])
@pytest.mark.parametrize(
    ("kind", "loss", "y"),
    [
        (LVRegressor, "absolute", np.where(RNG.random(len(X)) < 0.65, 0, Y)),
        (LVClassifier, "hinge", (SIGNAL + 3 * NOISE > 6).astype(int)),
    ],
)
def test_a_fit_that_is_flat_at_any_epsilon_is_offered_another_loss(kind, loss, y, epsilon):
    (note,) = notes(kind(epsilon, loss=loss), X, y)
    assert (note.kind, note.setting) == ("flat_fit", "loss")
    model = kind(float(re.findall(r"epsilon=(\S+)", str(note))[0]), loss=note.value)
    assert not notes(model, X, y) and spread(model) > 0.5


def test_a_constant_target_has_no_slopes_to_lose():
    assert not notes(LVRegressor(), X, np.full(len(X), 0.1))
