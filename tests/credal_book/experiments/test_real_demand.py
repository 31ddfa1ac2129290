"""The study of real demand, its bootstrap, and the targets of the stored benchmark."""

import numpy as np
import pytest
from scipy import signal

from credal_book import datasets
from credal_book.experiments import recheck, stored
from credal_book.experiments.real_demand import studies
from credal_book.experiments.real_demand.bootstrap import change, resampled_days

needs_data = pytest.mark.skipif(
    not all(map(datasets.available, ["yaz", "bakery"])),
    reason="The YAZ and bakery files are not in CREDAL_DATA.",
)


def test_resamples_are_runs_of_consecutive_days():
    days = resampled_days(30, 7, 50, seed=0)
    assert days.shape == (50, 30) and set(days.ravel()) == set(range(30))
    assert (np.diff(days[:, :28].reshape(50, 4, 7)) % 30 == 1).all()


def test_blocks_cover_the_truth_on_dependent_days_where_single_days_do_not():
    noise = np.random.default_rng(0).normal(size=(500, 365))
    years, covered = 110 + signal.lfilter([1], [1, -0.6], noise), {}
    for block in (1, 14):
        days = resampled_days(365, block, 400, seed=0)
        found = [
            change(year, np.full(365, 100), studies.STATISTICS["mean"], days) for year in years
        ]
        covered[block] = np.mean([low <= 0.1 <= high for _, low, high in found])
    assert covered[1] < 0.8 and covered[14] > 0.87


@needs_data
@pytest.mark.parametrize(
    ("study", "narrow"),
    [
        (studies.COSTS, {"shops": ["bakery"], "features": [True], "costs": [[1, 9]]}),
        (studies.COVERAGE, {"shops": ["YAZ"]}),
    ],
    ids=["costs", "coverage"],
)
def test_the_stored_results_are_todays(study, narrow):
    assert recheck(study, parameters=narrow)["rows"].min() > 0


def test_the_stored_benchmark_meets_its_targets_on_the_real_files():
    rows = stored("benchmark_ordering").rows
    real = rows[~rows["sales"].str.startswith("synthetic")]
    assert set(real["sales"]) == {"YAZ", "bakery", "bike"} and set(real["costs"]) == {"3:8", "1:9"}
    assert (real["mean"] <= 1.03).all() and (real["worst"] < 1).all()
    assert ((real["coverage"] - real["aim"]).abs() <= 0.015).all()
