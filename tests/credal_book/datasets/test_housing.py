"""The housing loader, on a synthetic file in the real layout and on the real files if at hand."""

import io
import os
import tarfile
from pathlib import Path

import numpy as np
import pytest

from credal_book.datasets import DataUnavailable, available, california_housing, housing

ROWS = np.random.default_rng(0).uniform(1, 100, (5, 9)).round(4)
TEXT = "".join(",".join(f"{value:f}" for value in row) + "\n" for row in ROWS).encode()


def archive():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as tar:
        member = tarfile.TarInfo("CaliforniaHousing/cal_housing.data")
        member.size = len(TEXT)
        tar.addfile(member, io.BytesIO(TEXT))
    return stream.getvalue()


ARCHIVE = archive()
CUT_SHORT = (200, ARCHIVE[:50], ("Content-Length", len(ARCHIVE)))


@pytest.fixture
def replies(server, monkeypatch):
    monkeypatch.setattr(housing, "SOURCE", server.source(housing.SOURCE, ARCHIVE))
    return server.replies


def test_download_retries_and_is_then_cached(replies):
    replies += [(503, b""), CUT_SHORT, (200, ARCHIVE)]
    assert not available("california_housing")
    assert len(replies) == 3
    for _ in range(2):
        np.testing.assert_array_equal(california_housing(), ROWS)
    assert available("california_housing")


@pytest.mark.parametrize(
    "reply", [(403, b""), CUT_SHORT, (200, ARCHIVE[::-1])], ids=["403", "cut", "altered"]
)
def test_failed_download_leaves_nothing_and_says_where_the_file_goes(replies, cache, reply):
    replies += [reply] * 3
    with pytest.raises(DataUnavailable) as error:
        california_housing()
    assert str(cache / "cal_housing.tgz") in str(error.value)
    assert not replies
    assert not list(cache.iterdir())


def test_offline_asks_the_server_nothing(replies, monkeypatch):
    replies.append((200, ARCHIVE))
    monkeypatch.setenv("CREDAL_OFFLINE", "1")
    with pytest.raises(DataUnavailable, match="CREDAL_OFFLINE"):
        california_housing()
    assert replies


def test_file_folder_and_environment(cache, tmp_path, monkeypatch):
    (tmp_path / "cal_housing.data").write_bytes(TEXT)
    monkeypatch.setenv("CREDAL_DATA", str(tmp_path))
    for path in (None, tmp_path, tmp_path / "cal_housing.data"):
        np.testing.assert_array_equal(california_housing(path), ROWS)
    with pytest.raises(DataUnavailable, match="path="):
        california_housing(tmp_path / "elsewhere")


def test_wrong_files_and_names_are_refused(tmp_path):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match="longitude"):
        california_housing(tmp_path / "other.csv")
    (tmp_path / "cut.tgz").write_bytes(ARCHIVE[:100])
    with pytest.raises(ValueError, match="not an intact archive"):
        california_housing(tmp_path / "cut.tgz")
    with pytest.raises(ValueError, match="name='iris'"):
        available("iris")


def test_the_two_real_files_agree():
    folder = Path(os.environ.get("CREDAL_DATA", ""))
    files = [folder / "cal_housing.data", folder / "housing_with_gaps.csv"]
    if not all(file.is_file() for file in files):
        pytest.skip("CREDAL_DATA does not hold both housing files")
    original = california_housing(files[0])
    with pytest.warns(UserWarning, match="207 of 20,640 rows have gaps .* dropped"):
        copy = california_housing(files[1])
    assert (original.shape, copy.shape) == ((20_640, 9), (20_433, 9))
    assert len(copy.merge(original)) == len(copy)
