"""One table of problems on both solvers: each one's bound must hold for the other's decision."""

import cvxpy as cp
import numpy as np
import pytest

import credal

RNG = np.random.default_rng(0)
ROWS = 5 + RNG.standard_t(3, (60, 3)) @ [[2, 1, 0], [0, 2, 1], [0, 0, 3]]
LABELS = np.arange(60) % 4
ELLIPSOID = credal.Ellipsoid(ROWS.mean(axis=0), np.cov(ROWS.T), 2.5)
BOX = credal.Box(ROWS.mean(axis=0), ROWS.std(axis=0), 2)
PRODUCT = credal.calibrate(ROWS, [([0, 1], "ellipsoid"), ([2], "box")], gamma=0.8, rng=0)
PIECES = [RNG.normal(size=shape) for shape in [(2, 3, 2), (2, 3), (2, 2), 2]]

LOSSES = {
    "newsvendor": credal.Newsvendor(3, [8, 2, 5]),
    "absolute": credal.AbsoluteError(),
    "pinball": credal.Pinball(0.8),
    "max-affine": credal.MaxAffine(*(np.concatenate([part, -part]) for part in PIECES)),
}
SETS = {
    "nominal": credal.Nominal(),
    "lv-ellipsoid": credal.LV(0.2, ELLIPSOID),
    "lv-box": credal.LV(0.2, BOX),
    "lv-product": credal.LV(0.05, PRODUCT),
    "lv-1": credal.LV(1, ELLIPSOID),
    "reverse-lv": credal.ReverseLV(0.3),
    "tv": credal.TV(0.2, BOX),
    "cvar": credal.CVaR(0.1),
    "kl": credal.KL(0.5),
    "chi-square": credal.ChiSquare(0.5),
    "groups": credal.Groups(LABELS),
    "kl-bdro": credal.PosteriorAverage(credal.KL(0.3), LABELS),
    "averaged-cvar": credal.PosteriorAverage(credal.CVaR(0.3), LABELS),
    "wasserstein": credal.Wasserstein(0.3, [1, 2, 3]),
    "or-wdro": credal.OutlierRobustWasserstein(0.5, 0.1, 7, [5, 5, 5]),
    "or-wdro-slack": credal.OutlierRobustWasserstein(0.5, 0.1, 70, [5, 5, 5]),
    "lv-group": credal.Discounted(credal.Groups(LABELS), 0.2, ELLIPSOID),
    "discounted-kl": credal.Discounted(credal.KL(0.1), 0.1, PRODUCT),
    "discounted-or-wdro": credal.Discounted(
        credal.OutlierRobustWasserstein(0.5, 0.1, 7, [5, 5, 5]), 0.1, BOX
    ),
}


def agree(loss, rows, ambiguity, solvers=("fast", "CLARABEL"), **options):
    decisions = [credal.minimize(loss, rows, ambiguity, solver=s, **options) for s in solvers]
    for decision in decisions:
        risk = credal.worst_case(loss, decision.x, rows, ambiguity, **options).risk
        assert decision.risk == pytest.approx(risk, rel=1e-8)
        assert 0 <= decision.gap <= 1e-6 * decision.risk
        assert all(decision.risk - decision.gap <= d.risk * (1 + 1e-8) for d in decisions)
    assert [decision.solver for decision in decisions] == list(solvers)


@pytest.mark.parametrize("ambiguity", SETS)
@pytest.mark.parametrize("loss", LOSSES)
def test_every_loss_with_every_set(loss, ambiguity):
    agree(LOSSES[loss], ROWS, SETS[ambiguity])


@pytest.mark.parametrize("ambiguity", SETS)
def test_weighted_scenarios(ambiguity):
    weights = np.arange(60) % 3 / 60
    agree(LOSSES["newsvendor"], ROWS, SETS[ambiguity], weights=weights)


@pytest.mark.parametrize("radius", [0, 1e-4, 0.01, 0.1, 1, 2, 3, 4, 4.09, 4.1, 25])
def test_kl_up_to_saturation(radius):
    agree(LOSSES["newsvendor"], ROWS, credal.KL(radius))


@pytest.mark.parametrize("ambiguity", SETS)
def test_a_budget_binds_under_every_set(ambiguity):
    loss, ambiguity = LOSSES["newsvendor"], SETS[ambiguity]
    decision = credal.minimize(loss, ROWS, ambiguity, constraints=lambda x: [cp.sum(x) <= 6])
    assert decision.x.sum() == pytest.approx(6)
    for rival in 6 * np.random.default_rng(0).dirichlet([1, 1, 1], 5):
        assert decision.risk <= credal.worst_case(loss, rival, ROWS, ambiguity).risk


@pytest.mark.parametrize("solver", ["HIGHS", "SCS"])
def test_other_open_solvers(solver):
    agree(LOSSES["newsvendor"], ROWS, SETS["lv-ellipsoid"], ("fast", solver))


@pytest.mark.parametrize(("items", "block"), [(14, 14), (300, 1), (300, 5)])
def test_many_items(items, block):
    rng = np.random.default_rng(0)
    shape, center = 9 * (np.eye(block) + 0.5), np.full(block, 30)
    blocks = rng.permutation(items).reshape(-1, block)
    bulk = credal.Product([(columns, credal.Ellipsoid(center, shape, 5)) for columns in blocks])
    loss = credal.Newsvendor(rng.uniform(1, 4, items), 8)
    agree(loss, rng.uniform(28, 32, (15, items)), credal.LV(0.3, bulk))


def test_many_slopes_that_all_vanish():
    """At the tip of a cone, the planes cancel only once there are about as many as features."""
    rng = np.random.default_rng(0)
    rows = rng.standard_t(5, (300, 71))
    features = credal.Ellipsoid(np.zeros(70), np.eye(70), 16)
    bulk = credal.Product([(range(70), features), ([70], credal.Box([0], [1], 4))])
    agree(LOSSES["absolute"], rows, credal.LV(0.1, bulk))


def test_constant_repeated_and_nearly_repeated_features():
    near = ROWS[:, 0] + 1e-4 * RNG.normal(size=60)
    agree(
        LOSSES["absolute"],
        np.column_stack([np.full(60, 0.1), ROWS[:, 0], near, ROWS]),
        SETS["cvar"],
    )
