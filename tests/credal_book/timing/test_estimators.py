import numpy as np
import pytest

from credal_book.timing import estimators


def test_each_timed_fit_gives_its_warning():
    rows = estimators.run(True, np.random.default_rng(0))
    assert [row["warning"] for row in rows] == ["flat_fit", "shrunk_slopes", "shrunk_slopes"]
    for row in rows:
        assert "synthetic" in row["problem"]
        assert row["ratio"] == pytest.approx(row["baseline_seconds"] / row["seconds"])
