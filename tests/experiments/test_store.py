from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from credal.experiments import read, store, stored


def test_format_1_opens_in_every_release():
    """The fixture was written by the first release. Never write it again."""
    results = read(Path(__file__).with_name("fixtures") / "format_1")
    assert (results.replications, results.parameters) == (2, {"sizes": [3, 4], "label": "NA"})
    assert results.rows.drop(columns="value").to_dict("list") == {
        "replication": [0, 0, 1, 1],
        "label": ["NA"] * 4,
        "size": [3, 4, 3, 4],
        "even": [False, True, False, True],
    }
    np.testing.assert_allclose(results.rows.value, [0.4279002, 0.4598804, -1.53454, 0.5487636])


def test_text_stays_text_and_numbers_keep_seven_digits():
    labels = ["NA", "", "007", "null", 'a,"b"\nc', "d\re", "χ²"]
    values = [np.nan, np.inf, 1.0, 1 / 3, -1e-300, 2.0, 12345678.9]
    back = store.as_stored(pd.DataFrame({"label": labels, "value": values, "count": 2**60 + 1}))
    assert back.label.tolist() == labels
    np.testing.assert_allclose(back.value, values, rtol=5e-7)
    assert back["count"].tolist() == [2**60 + 1] * 7


def test_a_write_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    store.write_part(tmp_path, {"replication": 0, "rows": ["old"]})

    def full_disk(descriptor):
        raise OSError("no space")

    monkeypatch.setattr(store.os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        store.write_part(tmp_path, {"replication": 0, "rows": ["new"]})
    assert store.read_part(tmp_path, 0)["rows"] == ["old"]


def test_missing_results_are_named(tmp_path):
    with pytest.raises(ValueError, match="name='nonesuch'"):
        stored("nonesuch")
    with pytest.raises(ValueError, match="has no manifest"):
        read(tmp_path)
