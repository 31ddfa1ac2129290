import pytest

from credal_book.timing import heads


def test_the_quick_benchmark_compares_equal_work():
    rows = heads.run(quick=True)
    for row in rows:
        assert " ".join(row) == "problem against baseline_seconds seconds ratio target note"
        assert row["ratio"] == pytest.approx(row["baseline_seconds"] / row["seconds"])
    agreement = float(rows[0]["note"].split("%")[0].split()[-1])
    assert agreement > 99
