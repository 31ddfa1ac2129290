"""The California housing data."""

import os
import tempfile
from pathlib import Path

import pandas as pd

from credal_book.datasets.files import extract, read_columns
from credal_book.datasets.sources import DataSet, obtain

_MEMBER = "CaliforniaHousing/cal_housing.data"
SOURCE = DataSet(
    title="California housing",
    names=(
        "cal_housing.data",
        _MEMBER,
        "cal_housing.tgz",
        "housing_with_gaps.csv",
        "housing.csv",
    ),
    url="https://ndownloader.figshare.com/files/5976036",
    download="cal_housing.tgz",
    sha256="aaa5c9a6afe2225cc2aed2723682ae403280c4a3695a2ddda4ffb5d8215ea681",
)
COLUMNS = (
    "longitude",
    "latitude",
    "housing_median_age",
    "total_rooms",
    "total_bedrooms",
    "population",
    "households",
    "median_income",
    "median_house_value",
)


def california_housing(path: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """The California housing data of Pace and Barry (1997), one 1990 census block group a row.

    The original file has 20,640 rows and no gaps. The widespread copy with a header lacks
    ``total_bedrooms`` in 207 rows. Rows with gaps are dropped with a warning that counts them,
    and nothing is imputed.

    Parameters
    ----------
    path : path-like, optional
        Either file, the original's archive, or a folder that holds one of them. By default the
        folder ``CREDAL_DATA`` is searched, then the user's cache, and then the archive is
        downloaded into the cache unless ``CREDAL_OFFLINE=1``.

    Returns
    -------
    pandas.DataFrame
        The eight raw features and, last, ``median_house_value`` in dollars, all as floats.

    Raises
    ------
    DataUnavailable
        If there is no file. The message says where to put one.

    Examples
    --------
    >>> from credal_book.datasets import available
    >>> if available("california_housing"):
    ...     assert california_housing().columns[-1] == "median_house_value"
    """
    file = obtain(SOURCE, path)
    if not file.name.lower().endswith((".tgz", ".tar.gz")):
        return read_columns(file, COLUMNS).astype(float)
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder, "cal_housing.data")
        try:
            extract(file, _MEMBER, unpacked)
        except ValueError as error:
            raise ValueError(f"{error}. Delete it, and get it again from {SOURCE.url}.") from error
        return read_columns(unpacked, COLUMNS).astype(float)
