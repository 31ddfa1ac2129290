import numpy as np
import pandas as pd
import pytest

from credal_book.experiments import read, store, stored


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
