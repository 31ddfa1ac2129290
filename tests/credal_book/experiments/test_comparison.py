import numpy as np
import pandas as pd
import pytest

from credal_book.experiments.comparison import Disagreement, Tolerance, compare

OLD = pd.DataFrame({"key": list("abcd"), "value": [1.0, 2.0, 0.0, np.nan], "solve_seconds": 1.0})
STRICT = {"value": Tolerance(relative=1e-3)}


def test_order_and_timings_do_not_matter():
    new = OLD.assign(value=OLD.value * 1.0005, solve_seconds=9.0)[::-1]
    assert compare(new, OLD, STRICT).loc["value"].tolist() == pytest.approx([4, 4, 5e-4])


def test_a_share_of_rows_may_stray():
    loose = {"value": Tolerance(relative=1e-3, share=0.75)}
    one = OLD.assign(value=[5.0, 2.0, 0.0, np.nan])
    assert compare(one, OLD, loose).loc["value", "within tolerance"] == 3
    with pytest.raises(Disagreement, match="2 of 4 rows"):
        compare(one.fillna(1.0), OLD, loose)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (OLD.assign(key=list("abce")), "No stored row"),
        (OLD.assign(key="a"), "do not identify"),
        (OLD.assign(extra=1), "no columns"),
        (OLD.assign(value=np.nan), "3 of 4 rows"),
    ],
)
def test_disagreements_are_explained(new, message):
    with pytest.raises(Disagreement, match=message):
        compare(new, OLD, STRICT)
