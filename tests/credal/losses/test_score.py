"""The losses of an affine score, against brute force and against models written out in cvxpy."""

import itertools
import warnings

import cvxpy as cp
import numpy as np
import pytest
from differential.model import Model, solve
from scipy.optimize import nnls
from sklearn.linear_model import LogisticRegression

import credal
from credal.solvers import choose_method, smoothed_newton

# Each loss with its curve in NumPy and in cvxpy, and whether its rows end in a label.
LOSSES = {
    "squared": (credal.SquaredError(), np.square, cp.square, False),
    "huber": (
        credal.Huber(0.7),
        lambda s: np.where(abs(s) < 0.7, s * s / 2, 0.7 * abs(s) - 0.245),
        lambda s: cp.huber(s, 0.7) / 2,
        False,
    ),
    "logistic": (credal.Logistic(), lambda s: np.logaddexp(0, s), cp.logistic, True),
    "hinge": (credal.Hinge(), lambda s: np.maximum(1 + s, 0), lambda s: cp.pos(1 + s), True),
    "absolute": (credal.AbsoluteError(), np.abs, None, False),
    "pinball": (credal.Pinball(0.8), lambda s: np.maximum(0.2 * s, -0.8 * s), None, False),
}
CURVED = list(LOSSES)[:4]
DISC = credal.Ellipsoid([0.5, -0.3], [[2, 0.8], [0.8, 1]], 1.5)
BOX = credal.Box([-0.5, 0.2], [1, 2], 1.2)
BULKS = {
    "ellipsoid": credal.Ellipsoid(
        [0.2, 0, 0.4], [[2, 0.5, 0.7], [0.5, 1, -0.3], [0.7, -0.3, 1.5]], 1.6
    ),
    "ellipsoid with one label": credal.Ellipsoid([0, 1, 1.2], np.eye(3) + 0.3, 1),
    "box": credal.Box([0.3, -1, 0.2], [1, 2, 1], 1.5),
    "features and last column": credal.Product([([0, 1], DISC), ([2], credal.Box([0], [1], 1))]),
    "last column in the first block": credal.Product(
        [([2, 0], DISC), ([1], credal.Box([1], [1], 2))]
    ),
    "by class": credal.ByClass({-1: DISC, 1: BOX}),
    "a label twice": credal.ByClass([(-1, DISC), (1, BOX), (-1, credal.Box([3, 3], [1, 1], 0.5))]),
}


def direct(name, x, rows):
    _, curve, _, labelled = LOSSES[name]
    prediction = rows[:, :-1] @ x[:-1] + x[-1]
    return curve(-rows[:, -1] * prediction if labelled else prediction - rows[:, -1])


def sample(labelled, size=40, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(size, 2))
    y = X @ [1.5, -1] + 0.4 + rng.normal(size=size)
    return np.column_stack([X, np.sign(y) if labelled else y])


def searched(name, x, bulk, rng):
    """The largest loss that a random search finds, which asks the set only what it contains."""
    labelled = LOSSES[name][3] or isinstance(bulk, credal.ByClass)
    points = rng.uniform(-5, 5, (20_000, 3))
    if labelled:
        points[:, -1] = rng.choice([-1, 1], len(points))
    points = points[bulk.contains(points)]
    for step in np.geomspace(0.3, 1e-4, 40):
        best = points[np.argsort(-direct(name, x, points))[:40]]
        moves = step * rng.normal(size=(40, 40, 3)) * [1, 1, not labelled]
        points = np.vstack([best, *(best + moves)])
        points = points[bulk.contains(points)]
    return direct(name, x, points).max()


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("kind", BULKS)
def test_the_supremum_matches_a_search_and_is_attained(name, kind):
    rng, loss, bulk = np.random.default_rng(1), LOSSES[name][0], BULKS[kind]
    rows = np.array([[0.2, 0.6, 1.0]])
    for x in (rng.normal(size=3), np.array([0, 0, 0.5])):
        worst = credal.worst_case(loss, x, rows, credal.LV(1, bulk))
        found = searched(name, x, bulk, rng)
        assert found <= worst.risk + 1e-9 and found == pytest.approx(worst.risk, rel=2e-3)
        assert bulk.contains(worst.points).all()
        assert worst.weights @ direct(name, x, worst.points) == pytest.approx(worst.risk)


GROUPS = np.arange(40) % 3
BASES = {
    "nominal": (credal.Nominal(), ("nominal",)),
    "cvar": (credal.CVaR(0.8), ("cvar", 0.8)),
    "kl": (credal.KL(0.03), ("kl", 0.03)),
    "chi-square": (credal.ChiSquare(0.05), ("chi-square", 0.05)),
    "groups": (credal.Groups(GROUPS), ("groups", GROUPS)),
    "wasserstein": (credal.Wasserstein(0.05), ("nominal",)),
}


def written_out(name, base, epsilon, rows, weights):
    """The set as the library takes it, and the risk as a cvxpy program in a decision."""
    _, _, outer, labelled = LOSSES[name]
    last, (ambiguity, described) = np.eye(3)[-1], BASES[base]
    if labelled:
        pieces = -np.eye(3)[None], np.zeros((1, 3)), np.zeros((1, 3)), [0]
        seen = np.column_stack([rows[:, :2] * rows[:, 2:], rows[:, 2]])
        bulk = credal.ByClass(
            {y: credal.Ellipsoid([0.5 * y, 0], [[1, 0.2 * y], [0.2 * y, 1]], 4) for y in (-1, 1)}
        )
    else:
        A, a = np.multiply.outer([1, -1], np.diag(last - 1)), np.outer([1, -1], last)
        pieces, seen = (A, a, -a, [0, 0]), rows
        bulk = credal.Ellipsoid([0.1, 0, 0.3], np.cov(rows.T), 5)
    assert bulk.contains(rows).all()

    def program(x):
        risk, rules = Model(pieces, outer, seen, weights, described).program(x)
        slopes = x[:2] if labelled else cp.hstack([x[:2], np.array([-1.0])])
        if base == "wasserstein":
            risk += 0.05 * (0.7 if name == "huber" else 1) * cp.norm(slopes)

        def reach(own):
            return own.radius * cp.norm(slopes @ np.linalg.cholesky(own.shape))

        if labelled:
            ends = [reach(own) - y * (own.center @ slopes + x[2]) for y, own in bulk.classes]
            top = cp.maximum(*ends)
        else:
            top = cp.abs(bulk.center @ slopes + x[2]) + reach(bulk)
        return (1 - epsilon) * risk + epsilon * outer(top), rules

    return credal.Discounted(ambiguity, epsilon, bulk) if epsilon else ambiguity, program


@pytest.mark.parametrize(
    ("name", "base", "epsilon"),
    [
        (name, base, epsilon)
        for name, base, epsilon in itertools.product(CURVED, BASES, (0, 0.03))
        if base != "wasserstein" or (name != "squared" and not epsilon)
    ],
)
def test_every_path_reaches_the_least_risk_of_an_independent_model(
    name, base, epsilon, monkeypatch
):
    loss, rows = LOSSES[name][0], sample(LOSSES[name][3])
    weights = np.random.default_rng(2).dirichlet(np.full(40, 5))
    ambiguity, program = written_out(name, base, epsilon, rows, weights)
    x = cp.Variable(3)
    least = solve(*program(x)).value
    assert np.abs(x.value[:2]).max() > 0.1  # a flat fit would test little
    decisions = [
        credal.minimize(loss, rows, ambiguity, weights=weights, solver=solver)
        for solver in ("fast", "CLARABEL")
    ]
    # Newton's method must prove its gap with no other method behind it.
    monkeypatch.setattr(choose_method, "ranked", lambda *_: [smoothed_newton])
    decisions.append(credal.minimize(loss, rows, ambiguity, weights=weights, solver="fast"))
    for decision in decisions:
        assert decision.risk == pytest.approx(least, rel=2e-6)
        assert decision.risk - decision.gap <= least + 1e-8
        assert decision.gap <= 1e-6 * decision.risk


@pytest.mark.parametrize("name", CURVED)
def test_bounds_on_the_slopes(name):
    loss, rows = LOSSES[name][0], sample(LOSSES[name][3])
    ambiguity, program = written_out(name, "nominal", 0.03, rows, np.full(40, 1 / 40))
    x = cp.Variable(3)
    risk, rules = program(x)
    decision = credal.minimize(loss, rows, ambiguity, bounds=(0, None), solver="fast")
    assert decision.risk == pytest.approx(solve(risk, [*rules, x >= 0]).value, rel=2e-6)
    assert decision.x.min() >= 0


@pytest.mark.parametrize("name", CURVED)
@pytest.mark.parametrize("kind", ["tv", "posterior"])
def test_the_other_sets_agree_on_both_paths_and_with_their_worst_law(name, kind):
    loss, rows = LOSSES[name][0], sample(LOSSES[name][3])
    bulk = written_out(name, "nominal", 0.03, rows, None)[0].bulk
    ambiguity = (
        credal.TV(0.03, bulk) if kind == "tv" else credal.PosteriorAverage(credal.KL(0.03), GROUPS)
    )
    ours, conic = (credal.minimize(loss, rows, ambiguity, solver=s) for s in ("fast", "CLARABEL"))
    assert ours.risk == pytest.approx(conic.risk, rel=2e-6)
    worst = credal.worst_case(loss, ours.x, rows, ambiguity)
    assert worst.weights @ direct(name, ours.x, worst.points) == pytest.approx(ours.risk)


def test_the_hinge_in_an_outlier_robust_ball_moves_no_label():
    rows = sample(True, size=12)
    ball = credal.OutlierRobustWasserstein(0.1, 0.1, 3, np.zeros(3))
    ours, conic = (
        credal.minimize(credal.Hinge(), rows, ball, solver=s) for s in ("fast", "CLARABEL")
    )
    assert ours.risk == pytest.approx(conic.risk, rel=2e-6)
    worst = credal.worst_case(credal.Hinge(), ours.x, rows, ball)
    assert np.abs(worst.points[:, -1]) == pytest.approx(1)
    assert worst.weights @ direct("hinge", ours.x, worst.points) == pytest.approx(ours.risk, 1e-5)


def test_without_ambiguity_they_are_the_usual_fits():
    rows = sample(True, size=300)
    usual = LogisticRegression(C=1e12, tol=1e-10).fit(rows[:, :2], rows[:, 2])
    x = credal.minimize(credal.Logistic(), rows, credal.Nominal(), tolerance=1e-9).x
    assert x == pytest.approx(np.append(usual.coef_, usual.intercept_), abs=1e-3)
    rows = sample(False)
    usual = np.linalg.lstsq(np.column_stack([rows[:, :2], np.ones(40)]), rows[:, 2])[0]
    assert credal.minimize(credal.SquaredError(), rows, credal.Nominal()).x == pytest.approx(usual)


@pytest.mark.parametrize("name", CURVED)
def test_the_features_units_and_a_repeated_column_change_no_risk(name):
    loss, rows, ambiguity = LOSSES[name][0], sample(LOSSES[name][3]), credal.CVaR(0.8)
    other = np.column_stack([3 * rows[:, 0], rows * [1e7, 1e-6, 1] + [5e7, 0, 0]])
    risks = [credal.minimize(loss, each, ambiguity, solver="fast").risk for each in (rows, other)]
    assert risks[0] == pytest.approx(risks[1], rel=2e-6)


def test_separable_classes_warn_under_the_logistic_loss_alone():
    rows = sample(False)
    rows[:, -1] = np.sign(rows[:, 0] - rows[:, 1])
    with pytest.warns(credal.DecisionWarning, match="separable"):
        decision = credal.minimize(credal.Logistic(), rows, credal.Nominal())
    assert decision.risk < 1e-7 and direct("logistic", decision.x, rows).max() < 1e-5
    with warnings.catch_warnings(action="error"):
        assert credal.minimize(credal.Hinge(), rows, credal.Nominal()).risk < 1e-8


def test_newton_alone_finishes_when_a_plane_separates_the_classes_sets(monkeypatch):
    monkeypatch.setattr("credal.solvers.choose_method.ranked", lambda *_: [smoothed_newton])
    rows = np.column_stack([np.random.default_rng(0).random((12, 30)), np.tile([-1, 1, -1], 4)])
    rows[:, 0] += 0.9 * (rows[:, -1] > 0)
    classes = {y: rows[rows[:, -1] == y, :-1] for y in (-1, 1)}
    boxes = {
        y: credal.Box((own.min(axis=0) + own.max(axis=0)) / 2, np.ptp(own, axis=0), 0.5)
        for y, own in classes.items()
    }
    with pytest.warns(credal.DecisionWarning, match="separable"):
        lv = credal.LV(0.001, credal.ByClass(boxes))
        assert credal.minimize(credal.Logistic(), rows, lv, solver="fast").risk < 1e-8


def test_a_category_with_one_class_leaves_the_least_risk_unattained_but_proved():
    rows = sample(True, size=200)
    rare = (rows[:, -1] > 0) & (np.arange(200) < 20)
    decision = credal.minimize(credal.Logistic(), np.column_stack([rare, rows]), credal.Nominal())
    rest = credal.minimize(credal.Logistic(), rows[~rare], credal.Nominal()).risk * (~rare).mean()
    assert decision.risk == pytest.approx(rest, rel=2e-6)


def test_the_logistic_loss_does_not_overflow():
    with np.errstate(over="raise", invalid="raise"):
        losses = credal.Logistic()([1e6, 0], [[1, 1], [1, -1]])
    assert losses == pytest.approx([0, 1e6])


ROBUST = credal.OutlierRobustWasserstein(0.1, 0.1, 9, np.zeros(3))


@pytest.mark.parametrize(
    ("name", "ambiguity", "reason"),
    [
        ("squared", credal.Wasserstein(0.1), "infinite worst case.*Huber"),
        ("squared", ROBUST, "finitely many affine pieces"),
        ("huber", ROBUST, "finitely many affine pieces"),
        ("logistic", ROBUST, "finitely many affine pieces.*Hinge"),
        ("hinge", credal.LV(0.1, credal.ByClass({0: BOX, 1: BOX})), "label 0.*2 \\* y - 1"),
    ],
)
def test_a_refusal_says_why(name, ambiguity, reason):
    with pytest.raises(ValueError, match=reason):
        credal.minimize(LOSSES[name][0], sample(LOSSES[name][3]), ambiguity)


@pytest.mark.parametrize("loss", [credal.Logistic(), credal.Hinge()])
def test_labels_of_0_and_1_are_refused(loss):
    with pytest.raises(ValueError, match=r"label 0.*2 \* y - 1"):
        credal.minimize(loss, [[1, 0], [2, 1]], credal.Nominal())


@pytest.mark.parametrize("delta", [0, -1, np.nan, "wide"])
def test_a_bad_huber_delta_is_named(delta):
    with pytest.raises(ValueError, match="delta"):
        credal.Huber(delta)


def test_bounds_on_many_coordinates_stay_on_the_fast_path():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1500, 260))
    y = X @ rng.normal(size=260) + rng.normal(size=1500)
    rows = np.column_stack([X, y])
    fit = credal.minimize(credal.SquaredError(), rows, credal.Nominal(), bounds=(0, None))
    _, residual = nnls(np.column_stack([X, np.ones(1500)]), y)
    assert fit.solver == "fast" and fit.risk == pytest.approx(residual**2 / 1500, rel=1e-6)


@pytest.mark.parametrize("loss", [credal.Logistic(), credal.Hinge()])
def test_nearly_repeated_features_in_a_wide_bulk_give_the_risk_of_repeated_ones(loss):
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    y = np.sign(x + rng.normal(size=300))
    bulk = credal.ByClass(dict.fromkeys((-1, 1), credal.Box([0, 0], [1, 1], 5)))
    risks = [
        credal.minimize(loss, np.column_stack([x, twin, y]), credal.LV(0.02, bulk)).risk
        for twin in (x, x + 1e-9 * rng.normal(size=300))
    ]
    assert risks[1] == pytest.approx(risks[0], rel=1e-5)
