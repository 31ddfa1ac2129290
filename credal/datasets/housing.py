"""The California housing data."""

import os
import tarfile
import warnings

import pandas as pd

from credal.datasets.sources import Source, obtain

SOURCE = Source(
    title="California housing",
    names=(
        "cal_housing.data",
        "CaliforniaHousing/cal_housing.data",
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
    """The California housing data of Pace and Barry (1997), one census block group a row."""
    file = obtain(SOURCE, path)
    if file.suffix == ".tgz":
        with tarfile.open(file) as archive:
            table = pd.read_csv(archive.extractfile(SOURCE.names[1]), names=COLUMNS)
    else:
        table = pd.read_csv(file, names=COLUMNS if file.suffix == ".data" else None)
    table = table[list(COLUMNS)].astype(float)
    complete = table.dropna().reset_index(drop=True)
    if dropped := len(table) - len(complete):
        warnings.warn(f"{file.name}: dropped {dropped} rows with gaps.", stacklevel=2)
    return complete
