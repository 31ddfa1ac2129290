import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from sklearn.linear_model import Ridge

from credal_book.datasets import available
from credal_book.experiments.housing import (
    geography,
    methods,
    penalty,
    studies,
    summary,
    validation,
)
from credal_book.experiments.housing.methods import HousingSettings
from credal_book.experiments.runner import stream

SMALL = {
    "gamma": 0.4,
    "scenarios": 200,
    "epsilons": (0.02, 0.2),
    "tails": (0.2,),
    "wasserstein_radii": (0.05, 3.0),
    "kl_radii": (0.1,),
    "chi_square_radii": (0.1,),
    "penalties": (0.01, 100.0),
}


@pytest.fixture
def table():
    """Synthetic rows in the layout of the census table, with ties in longitude."""
    rng = np.random.default_rng(0)
    features = rng.normal(size=(2400, 8)).round(2)
    return np.column_stack([features, 2e5 + 5e4 * features[:, 7] + 2e4 * rng.normal(size=2400)])


def test_the_split_leaves_a_gap(table):
    east, west = geography.split_indices(table[:, 0], 0.3)
    assert (len(east), len(west)) == (1200, 480)
    assert table[west, 0].max() <= np.quantile(table[:, 0], 0.2)
    assert table[east, 0].min() >= np.quantile(table[:, 0], 0.5) - 0.01
    with pytest.raises(ValueError, match="gap=30"):
        geography.split_indices(table[:, 0], 30)


def test_folds_never_cut_a_block(table):
    block, fold = geography.blocks(table), geography.folds(table, 3, stream(0, 0))
    assert len(set(zip(block, fold, strict=True))) == len(set(block)) == 36
    assert [len(set(block[fold == k])) for k in range(3)] == [12, 12, 12]


def test_rows_outside_the_east_touch_no_scaling_calibration_or_selection(table):
    outside = np.setdiff1d(np.arange(2400), geography.split_indices(table[:, 0])[0])
    changed = table.copy()
    changed[outside, 1:] *= 7
    first, second = (
        pd.DataFrame(studies.selection(HousingSettings(**SMALL), stream(0, 0), data))
        for data in (table, changed)
    )
    assert first[["validation", "risk", "slope"]].equals(second[["validation", "risk", "slope"]])
    assert first["mae"][0] != second["mae"][0]


def test_selection_joins_each_replication_to_the_one_fit_of_a_baseline(table):
    main = pd.concat(
        [
            pd.DataFrame(studies.selection(HousingSettings(**SMALL), stream(0, k), table)).assign(
                replication=k
            )
            for k in range(2)
        ],
        ignore_index=True,
    )
    settings = studies.SweepSettings(methods=studies.BASELINES.parameters.methods, **SMALL)
    baselines = pd.DataFrame(studies.sweeps(settings, stream(0, 0), table))
    rows = summary.selected(main, baselines).set_index("method")
    assert rows.loc["Ridge", "parameter"].tolist() == [0.01, 0.01]
    assert rows.loc["LV", "parameter"].tolist() == [0.02, 0.02]
    assert rows.loc["LV", "mae"].is_unique
    train, test = geography.east_west(table)
    error = np.abs(test[:, -1] - train[:, -1].mean()).mean()
    assert rows.loc["Mean", "mae"] == pytest.approx(error / 1e4)


def test_the_zero_study_shares_the_main_studys_folds_and_draws(table):
    def at_zero(*epsilons):
        settings = HousingSettings(**SMALL | {"methods": ("LV",), "epsilons": epsilons})
        return studies.selection(settings, stream(0, 1), table)[0]

    for column in ("validation", "risk"):
        assert at_zero(0.0)[column] == pytest.approx(at_zero(0.0, 0.2)[column], rel=1e-4)


@pytest.mark.parametrize(("direction", "column", "sign"), [("east", 0, 1), ("south", 1, -1)])
def test_the_test_region_lies_in_the_direction_asked_for(table, direction, column, sign):
    train, test = geography.toward(table, direction)
    assert (sign * test[:, column]).min() > (sign * train[:, column]).max()
    with pytest.raises(ValueError, match="direction='up'"):
        geography.toward(table, "up")


def test_no_validation_split_sees_the_test_region(table):
    changed = table.copy()
    changed[geography.split_indices(table[:, 0])[1], 1:] *= 7
    settings = validation.ValidationSettings(methods=("Ridge",))
    first, second = (
        pd.DataFrame(validation.curves(settings, stream(0, 0), data)) for data in (table, changed)
    )
    assert set(first["split"][first["mae"] != second["mae"]]) == {"test"}


def test_validation_schemes_by_hand():
    errors = {
        "block 1": [1, 2, 3, 9],
        "block 2": [4, 5, 5, 9],
        "block 3": [7, 6, 8, 9],  # the means are 4, 4.33, 5.33 and 9, and the first's SE is 1.73
        "random": [2, 1, 3, 4],
        "west": [1, 2, 3, 4],
        "east": [9, 5, 4, 1],
        "south": [1, 1, 2, 9],
        "north": [1, 1, 2, 9],
        "test": [40, 30, 20, 10],
    }
    rows = pd.DataFrame(errors).melt(var_name="split", value_name="mae", ignore_index=False)
    rows = rows.reset_index(names="parameter")
    picks = validation.choices(rows.assign(cvar=0, deployment="west", method="LV", replication=0))
    assert dict(zip(picks["scheme"], picks["parameter"], strict=True)) == {
        "No shrinkage": 0,
        "Random third": 1,
        "Blocks": 0,
        "Worst block fold": 1,
        "Blocks, one-SE rule": 2,
        "Toward deployment": 0,
        "Away from deployment": 3,
        "Mean of four directions": 1,
        "Worst of four directions": 2,
        "Oracle": 3,
    }
    assert (picks["mae"] == 40 - 10 * picks["parameter"]).all()


def test_the_penalized_regression_matches_an_independent_cvxpy_model(table):
    import cvxpy as cp

    rows = table[:150] * [*[1] * 8, 1e-4]
    rows[:, 1] += 2 * rows[:, 7]
    x, features = cp.Variable(9), rows[:, :-1]
    spread = cp.norm((features - features.mean(axis=0)) @ x[:-1]) / len(rows) ** 0.5
    objective = cp.mean(cp.abs(rows[:, -1] - features @ x[:-1] - x[-1])) + 0.3 * spread
    least = cp.Problem(cp.Minimize(objective)).solve("CLARABEL")
    (x.value,) = penalty.penalized(rows, (0.3,))
    assert objective.value == pytest.approx(least, rel=1e-5)


def test_ridge_is_scikit_learns_with_the_penalty_per_row(table):
    (ours,) = methods.fit("Ridge", table, HousingSettings(penalties=(0.5,)), 0)
    theirs = Ridge(alpha=0.5 * len(table)).fit(table[:, :-1], table[:, -1])
    np.testing.assert_allclose(ours.x, [*theirs.coef_, theirs.intercept_], rtol=1e-8)


def test_wasserstein_is_the_papers_penalized_objective(table):
    (fit,) = methods.fit("Wasserstein", table, HousingSettings(wasserstein_radii=(0.5,)), 0)
    penalty = 0.5 * np.linalg.norm([*fit.x[:-1], table[:, -1].std()])
    assert fit.risk == pytest.approx(methods.LOSS(fit.x, table).mean() + penalty)


def test_metrics_by_hand():
    rows = np.column_stack([np.zeros(125), np.arange(1.0, 126)])
    assert methods.metrics(np.zeros(2), rows) == pytest.approx(
        {"mae": 63, "rmse": 5271**0.5, "p98": 122.52, "cvar": (125 + 124 + 123 / 2) / 2.5}
    )
    assert methods.metrics(np.array([0, 900.0]), rows, cap=126)["mae"] == 63


@pytest.mark.skipif(not available("california_housing"), reason="needs the housing data")
def test_the_real_split_and_erm_match_an_independent_linear_program():
    table = geography.load()
    if len(table) != 20_640:
        pytest.skip("needs the copy of the housing data that has no gaps")
    train, test = geography.east_west(table)
    assert (len(train), len(test), geography.blocks(train).max() + 1) == (10_320, 4128, 34)
    (fit,) = methods.fit("ERM", train, HousingSettings(), 0)
    design = np.column_stack([train[:, :-1], np.ones(len(train))])
    dual = linprog(-train[:, -1], A_eq=design.T, b_eq=np.zeros(9), bounds=(-1, 1))
    assert fit.risk - fit.gap <= -dual.fun / len(train) <= fit.risk
    # The optimum is nearly flat, so fits within the gap differ by about 0.3% far from the East.
    expected = methods.metrics(-dual.eqlin.marginals, test)
    assert methods.metrics(fit.x, test) == pytest.approx(expected, rel=0.005)
