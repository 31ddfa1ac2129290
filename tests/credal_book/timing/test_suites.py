"""Every rival solves the problem that we solve, and the stored results cover every target."""

import sys

import numpy as np
import pandas as pd
import pytest

import credal
from credal_book import timing
from credal_book.experiments import read, stored
from credal_book.timing import constraints, ellipsoid, features, measure, peers
from credal_book.timing.race import Race
from credal_book.timing.table import AGREEMENT, WIDTH, table


@pytest.fixture(autouse=True)
def once(monkeypatch):
    monkeypatch.setattr(measure, "_MOST_REPEATS", 1)


def rows_of(suite):
    return pd.DataFrame(suite(True, np.random.default_rng(0)))


@pytest.mark.parametrize("suite", [constraints.run, features.coordinates, peers.run])
def test_the_rivals_reach_our_risk(suite):
    rows = rows_of(suite)
    rivals = rows[~rows["against"].str.startswith("one ")]
    assert len(rivals) >= 2 and (rivals["difference"].abs() <= 1e-4).all()
    assert (rows["gap"] <= 1e-6).all() and (rows["solver"] == "fast").all()


def test_cubic_features_stay_on_the_fast_path():
    rows = rows_of(features.cubic)
    assert (rows["coordinates"] == 10).all()  # the monomials of degree 3 or less in two features
    assert (rows["gap"] <= 1e-6).all() and (rows["solver"] == "fast").all()


def test_the_ellipsoid_is_too_large_to_list():
    rows = rows_of(ellipsoid.run)
    assert (rows["coordinates"] > 20).all() and (rows["gap"] <= rows["tolerance"]).all()


def test_a_peer_that_is_not_installed_is_named_and_left_out(monkeypatch, capsys):
    for module in ("skfolio.optimization", "statsmodels.api", "dro.linear_model"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(peers, "load", peers.load.__wrapped__)
    assert {name.split()[0] for name in rows_of(peers.run)["against"]} == {"scikit-learn"}
    said = capsys.readouterr().err
    assert all(f"Left out {name}" in said for name in ("skfolio", "statsmodels", "dro"))


def test_a_rival_that_falls_short_or_fails_is_marked():
    race = Race("Two days", credal.Newsvendor(1, 1), np.array([[1.0], [3.0]]), credal.Nominal())
    rows = [race.rival("careless", lambda: [4.0]), race.rival("stuck", lambda: None)]
    assert rows[0]["difference"] == pytest.approx(1)  # a mean cost of 2, where the least is 1
    text = table(pd.DataFrame(rows))
    assert "differs from ours by +1e+00" in text and "found no optimum" in text


def test_the_table_gives_each_target_its_verdict():
    same = {"problem": "A", "seconds": 0.002, "gap": 0.02}
    rows = [
        same | {"against": "", "baseline_seconds": 1.5, "ratio": 750, "target": 20},
        same | {"against": "one sort", "baseline_seconds": 1e-4, "ratio": 0.05, "target": 0.1},
        same | {"problem": "B", "target_seconds": 1},
    ]
    assert table(pd.DataFrame(rows)).splitlines() == [
        "A",
        "  credal                          2 ms  gap 2.0e-02",
        "  cvxpy on Clarabel              1.5 s  750x ours         met: >= 20x",
        "  one sort                      0.1 ms  ours is 20x it    MISSED: ours <= 10x",
        "B",
        "  credal                          2 ms  gap 2.0e-02       met: <= 1 s",
    ]


def test_a_quick_run_shows_and_stores_no_target(tmp_path, capsys):
    timing.main(["constraints", "--quick", "--out", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "the dual LP on HiGHS" in printed
    assert "met:" not in printed and "MISSED" not in printed
    assert "target" not in read(tmp_path / "benchmark_constraints").rows


def test_an_unknown_suite_is_named(capsys):
    with pytest.raises(SystemExit):
        timing.main(["peer"])
    assert "no suite 'peer'" in capsys.readouterr().err


@pytest.mark.parametrize("suite", timing.SUITES)
def test_a_stored_suite_is_at_full_size_and_fits_a_terminal(suite):
    results = stored(f"benchmark_{suite}")
    assert not results.parameters["quick"]
    assert max(map(len, table(results.rows).splitlines())) <= WIDTH


def test_the_stored_comparison_has_every_peer_at_our_risk():
    rows = stored("benchmark_peers").rows
    names = {name.split()[0] for name in rows["against"]}
    assert names >= {"skfolio", "dro", "statsmodels", "scikit-learn"}
    assert (rows["difference"].abs() <= AGREEMENT).all()
