"""The design of the study, on made-up people, and the claims that its chapter makes in words."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from sklearn.metrics import log_loss, roc_auc_score

from credal_book import datasets
from credal_book.experiments import adult_shifts, recheck, stored
from credal_book.experiments.adult_shifts import (
    INTERCEPT,
    MAIN,
    PLAIN,
    ShiftSettings,
    differences,
    selected,
)

SIZE = 3000


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "age": rng.integers(18, 70, SIZE),
            "sex": rng.choice(["Female", "Male"], SIZE),
            "workclass": rng.choice(["Private", "State-gov"], SIZE),
            **{name: rng.exponential(9, SIZE) for name in ("capital_gain", "capital_loss")},
            "fnlwgt": 1,
            "education": "any",
        }
    )
    return table.assign(income=table["capital_gain"] + rng.normal(0, 6, SIZE) > 12)


def test_the_target_shapes_no_fit(people):
    settings = ShiftSettings(("Sex",), ("LV", "Ridge", "KL"), 600, 200, 50, 200)
    changed, women = people.copy(), people["sex"] == "Female"
    changed.loc[women, "income"] = ~changed.loc[women, "income"]
    changed.loc[women, "capital_gain"] *= 50
    before, after = (
        pd.DataFrame(adult_shifts.replicate(settings, np.random.default_rng(1), table))
        for table in (people, changed)
    )
    columns = ["method", "setting", "source_validation", "source_test"]
    pd.testing.assert_frame_equal(before[columns], after[columns])
    assert (before["target_test"] != after["target_test"]).all()


def test_the_scores_are_scikit_learns():
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.integers(0, 5, 200), rng.choice([-1, 1], 200)]).astype(float)
    found = adult_shifts._scores(np.array([0.7, -1.0]), {"target_test": rows})
    chances = scipy.stats.logistic.cdf(0.7 * rows[:, 0] - 1)
    assert found["target_test"] == pytest.approx(log_loss(rows[:, 1], chances))
    assert found["auc"] == pytest.approx(roc_auc_score(rows[:, 1], chances))


def test_the_stored_results_bear_out_the_chapter():
    rows = stored(MAIN.name).rows
    assert (rows["setting"] == 0).groupby([rows["shift"], rows["method"]]).any().all()
    ways = ("source_validation", "target_validation")
    leads = pd.concat({by: differences(rows, by, "Ridge") for by in ways})
    assert leads.index[leads["mean"] < 0].tolist() == [("source_validation", "Age")]
    blind, informed = (
        selected(rows.query("shift == 'Age'"), by).groupby("method")[["target_test", "auc"]].mean()
        for by in ways
    )
    assert blind["target_test"].min() > np.log(2)
    assert blind["target_test"]["Ridge"] > blind["target_test"][PLAIN]
    assert informed["target_test"][["Ridge", INTERCEPT]].max() < informed["target_test"]["LV"]
    assert informed["auc"][["LV", "Ridge"]].max() < informed["auc"][INTERCEPT]


@pytest.mark.skipif(not datasets.available("adult"), reason="the Adult file is not at hand")
def test_a_stored_replication_is_recomputed():
    report = recheck(MAIN, replication=1, parameters={"shifts": ["Sex"], "methods": ["LV", "KL"]})
    assert report.loc["target_test", "rows"] == 17
