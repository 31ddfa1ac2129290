"""The Adult loader, on made-up rows in its layout and on the real file if at hand."""

import pandas as pd
import pytest

from credal_book.datasets import _adult, adult, available

ROWS = b"""\
31, Private, 1000, HS-grad, 9, Divorced, Sales, Unmarried, Black, Female, 0, 0, 40, Peru, <=50K
58, ?, 2000, Masters, 14, Widowed, ?, Not-in-family, White, Male, 500, 0, 20, ?, >50K

"""


def test_a_download_is_cached_and_keeps_the_rows_with_gaps(server, monkeypatch):
    monkeypatch.setattr(_adult, "SOURCE", server.source(_adult.SOURCE, ROWS))
    server.replies.append((200, ROWS))
    assert not available("adult")
    table = adult()
    assert table[["age", "workclass", "income"]].to_dict("list") == {
        "age": [31, 58],
        "workclass": ["Private", "unknown"],
        "income": [0, 1],
    }
    assert available("adult")
    pd.testing.assert_frame_equal(adult(), table)


def test_a_copy_with_a_header_is_read_by_name(tmp_path):
    (tmp_path / "adult.data").write_bytes(ROWS)
    table = adult(tmp_path)
    copy = table.assign(income=["<=50K.", ">50K."]).iloc[:, ::-1]
    copy.rename(columns=lambda name: name.replace("_", "-")).to_csv(tmp_path / "copy.csv")
    pd.testing.assert_frame_equal(adult(tmp_path / "copy.csv"), table)


@pytest.mark.parametrize(
    ("content", "message"),
    [(ROWS.replace(b">50K", b">5"), "data row 2 does not"), (b"1,2\n3,4\n", "age")],
    ids=["label", "width"],
)
def test_another_table_is_refused(tmp_path, content, message):
    (tmp_path / "adult.data").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        adult(tmp_path)


@pytest.mark.skipif(not available("adult"), reason="CREDAL_DATA does not hold adult.data")
def test_the_real_file():
    table = adult()
    assert (table.shape, table["income"].sum()) == ((32_561, 15), 7_841)
    assert table.select_dtypes("category").shape[1] == 8
    assert (table == "unknown").any(axis=1).sum() == 2_399
