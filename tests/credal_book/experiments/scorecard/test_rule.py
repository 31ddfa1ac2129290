import numpy as np
import pandas as pd
import pytest

from credal_book.experiments.scorecard import rule


@pytest.mark.parametrize(
    ("printed", "sd", "ours", "error", "verdict"),
    [
        ("10.00", 0, 10.054, 0, "reproduced"),  # 0.005 for rounding and 0.05 of slack
        ("10.00", 0, 10.056, 0, "differs"),
        ("10", 0, 9.46, 0, "reproduced"),
        ("10.00", 3, 11.05, 0.4, "reproduced"),  # the difference has a standard error of 0.5
        ("10.00", 3, 11.06, 0.4, "differs"),
        ("10.00", 3, np.nan, 0, "not run"),
    ],
)
def test_numbers(printed, sd, ours, error, verdict):
    assert rule.number("", "", printed, sd, ours, error).verdict == verdict


def test_a_claim_must_clear_its_bound_by_two_errors():
    def verdict(*estimate, **bound):
        return rule.claim("", "", "", estimate, **bound).verdict

    assert verdict(-0.021, 0.01, below=0) == verdict(0.071, 0.01, above=0.05) == "reproduced"
    assert verdict(-0.019, 0.01, below=0) == verdict(0.069, 0.01, above=0.05) == "differs"
    assert verdict(0, 0, below=0) == "differs"


def test_an_entry_says_when_it_rests_on_the_slack():
    numbers = [rule.number("", "", "10.00", 0, ours) for ours in (10.004, 10.006, 10.056)]
    claims = [
        rule.claim("", "", "", (ours, 0.001), below=0, slack=0.01) for ours in (-0.003, 0, 0.009)
    ]
    for entries in (numbers, claims):
        assert [entry.needs_slack for entry in entries] == [False, True, False]
        assert [entry.verdict for entry in entries] == ["reproduced", "reproduced", "differs"]


def test_the_jackknife_of_a_mean_is_its_standard_error():
    rows = pd.DataFrame({"replication": range(20), "x": np.random.default_rng(0).normal(size=20)})
    estimate = rule.Jackknife(rows, lambda rows: rows["x"])(np.mean)
    assert estimate == pytest.approx((rows["x"].mean(), rows["x"].sem()))


def test_shortfall_looks_between_grid_points():
    path = np.array([[1.0, 3.0], [3.0, 1.0]])
    assert rule.shortfall(path, np.array([[2.5, 2.5]])) == pytest.approx(-0.2, abs=0.02)
    assert rule.shortfall(path, np.array([[2.5, 2.5], [1.6, 1.6]])) == pytest.approx(0.25, abs=0.02)
