"""The benchmark's two sides solve the same problems. Nothing here depends on a time."""

import numpy as np
import pytest

from credal_book import timing
from credal_book.experiments import read
from credal_book.timing import measure, ratios, scaling


@pytest.fixture
def in_process(monkeypatch):
    def once(function, arguments, _):
        return measure.Measurement(function(*arguments), 100.0, 1.0, 1.0)

    for module in (ratios, scaling, ratios.gibbs):
        monkeypatch.setattr(module, "measure", once)


@pytest.mark.parametrize("suite", [ratios.lv, ratios.baselines])
def test_the_baseline_models_reach_the_same_risk(suite, in_process):
    rows = [row for row in suite(True, np.random.default_rng(0)) if "solves" in row]
    assert len(rows) >= 2
    for row in rows:
        assert row["gap"] <= 1e-6
        assert abs(row["difference"]) <= 1e-4, row


def test_the_command_prints_and_stores_its_table(in_process, tmp_path, capsys):
    timing.main(["scaling", "--quick", "--out", str(tmp_path)])
    assert "cvxpy on Clarabel" in capsys.readouterr().out
    assert set(read(tmp_path / "benchmark_scaling").rows["problem"]) == {"Newsvendor", "Regression"}


def test_peak_memory_sees_an_allocation():
    found = measure.measure(np.ones, (2**22,), (1,))
    if np.isnan(found.megabytes):
        pytest.skip("peak memory is measured on Linux only")
    assert found.megabytes == pytest.approx(32, abs=6)
