"""The two demand loaders, on made-up files in their layout and on the real files if at hand."""

import hashlib

import pandas as pd
import pytest

from credal_book.datasets import DataUnavailable, available, bakery, demand, yaz
from credal_book.datasets.sources import locate

TARGET = b"roll,pretzel\n204.0,121.0\n0.0,0.0\n273.0,119.0\n"
DATA = b"date,weekday,rain\n2016-03-02,WED,2.3\n2016-03-03,THU,0.1\n2016-03-04,FRI,0.0\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "yaz_target.csv").write_bytes(TARGET)
    (tmp_path / "yaz_data.csv").write_bytes(DATA)
    return tmp_path


@pytest.mark.parametrize("below", ["", "yaz_target.csv", "yaz_data.csv"])
def test_demand_is_dated_and_apart_from_the_features(folder, below):
    sold, features = yaz(folder / below)
    assert sold.loc["2016-03-04"].to_dict() == {"roll": 273, "pretzel": 119}
    assert features.loc["2016-03-03"].to_dict() == {"weekday": "THU", "rain": 0.1}
    assert sold.index.name == features.index.name == "date"


@pytest.mark.parametrize(("load", "name"), [(yaz, "YAZ"), (bakery, "BAKERY")])
def test_a_download_that_broke_off_goes_on_with_the_missing_file(server, monkeypatch, load, name):
    sources = tuple(map(server.source, getattr(demand, name), (TARGET, DATA)))
    monkeypatch.setattr(demand, name, sources)
    server.replies += [(200, TARGET)] + [(200, DATA.replace(b"2.3", b"9.9"))] * 3
    with pytest.raises(DataUnavailable, match=r"download failed.*_data\.csv"):
        load()
    assert not available(load.__name__)
    server.replies.append((200, DATA))
    assert load().features["rain"].tolist() == [2.3, 0.1, 0.0]
    assert available(load.__name__)


@pytest.mark.parametrize(
    "data", [DATA.rsplit(b"2016", 1)[0], DATA.replace(b"03-02", b"03-09"), TARGET], ids=len
)
def test_files_that_cannot_be_matched_row_by_row_are_refused(folder, data):
    (folder / "yaz_data.csv").write_bytes(data)
    with pytest.raises(ValueError, match="rising dates, one for each of the 3 rows"):
        yaz(folder)


def test_another_file_or_a_missing_one_is_named(folder, cache):
    with pytest.raises(ValueError, match=r"neither bakery_target\.csv nor bakery_data\.csv"):
        bakery(folder / "yaz_data.csv")
    with pytest.raises(DataUnavailable, match=r"CREDAL_OFFLINE.*bakery_target\.csv"):
        bakery()


@pytest.mark.parametrize(
    ("load", "sources", "first", "shape"),
    [(yaz, demand.YAZ, "2013-10-04", (765, 7)), (bakery, demand.BAKERY, "2016-03-02", (1155, 3))],
)
def test_the_real_files(load, sources, first, shape):
    if not available(load.__name__):
        pytest.skip(f"CREDAL_DATA does not hold the {load.__name__} files")
    for source in sources:
        assert hashlib.sha256(locate(source).read_bytes()).hexdigest() == source.sha256
    sold, features = load()
    assert sold.shape == shape
    assert (sold.index == pd.date_range(first, periods=shape[0])).all()
    misnamed = features["weekday"] != sold.index.day_name().str[:3].str.upper()
    assert list(sold.index[misnamed].astype(str)) == (["2014-12-31"] if load is yaz else [])
    if "is_closed" in features:
        assert (sold.sum(axis=1) == 0).equals(features["is_closed"] == 1)
