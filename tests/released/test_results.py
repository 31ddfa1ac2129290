"""Results that an earlier release stored still open, and its unfinished runs resume."""

import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from toy_experiment import TOY

from credal_book.experiments import read, run

FIXTURES = Path(__file__).with_name("fixtures")


def test_format_1_opens_in_every_release():
    """The fixture was written by the first release. Never write it again."""
    results = read(FIXTURES / "format_1")
    assert (results.replications, results.parameters) == (2, {"sizes": [3, 4], "label": "NA"})
    assert results.rows.drop(columns="value").to_dict("list") == {
        "replication": [0, 0, 1, 1],
        "label": ["NA"] * 4,
        "size": [3, 4, 3, 4],
        "even": [False, True, False, True],
    }
    np.testing.assert_allclose(results.rows.value, [0.4279002, 0.4598804, -1.53454, 0.5487636])


def test_an_unfinished_run_of_format_1_resumes(tmp_path):
    """The first release was stopped after two of six replications."""
    shutil.copytree(FIXTURES / "format_1_unfinished", tmp_path / "old" / "toy")
    calls = []
    counted = dataclasses.replace(TOY, replicate=lambda *x: calls.append(1) or TOY.replicate(*x))
    resumed = run(counted, tmp_path / "old", workers=1, progress=False)
    assert len(calls) == 4
    fresh = run(TOY, tmp_path / "new", workers=1, progress=False)
    pd.testing.assert_frame_equal(resumed.rows, fresh.rows)
