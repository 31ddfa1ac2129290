"""The Adult census data (Becker and Kohavi, 1996)."""

import os

import pandas as pd

from credal_book.datasets.files import read_columns
from credal_book.datasets.sources import DataSet, obtain

SOURCE = DataSet(
    title="Adult",
    names=("adult.data",),
    url="https://archive.ics.uci.edu/ml/machine-learning-databases/adult/adult.data",
    download="adult.data",
    sha256="5b00264637dbfec36bdeaab5676b0b309ff9eb788d63554ca0a249491c86603d",
)
COLUMNS = (
    "age",
    "workclass",
    "fnlwgt",
    "education",
    "education_num",
    "marital_status",
    "occupation",
    "relationship",
    "race",
    "sex",
    "capital_gain",
    "capital_loss",
    "hours_per_week",
    "native_country",
    "income",
)
_INCOMES = {"<=50K": 0, ">50K": 1}


def adult(path: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """The training file of UCI Adult: 32,561 people from the 1994 US census, one a row.

    The data are by Becker and Kohavi (1996), https://doi.org/10.24432/C5XW20, under CC BY 4.0.

    Parameters
    ----------
    path : path-like, optional
        The file ``adult.data``, or a folder that holds it. By default the folder ``CREDAL_DATA``
        is searched, then the user's cache, and then the file is downloaded into the cache unless
        ``CREDAL_OFFLINE=1``.

    Returns
    -------
    pandas.DataFrame
        Six columns of whole numbers, eight categorical ones and, last, ``income``, which is 1
        above 50,000 dollars a year and 0 otherwise. ``fnlwgt`` is the census's sampling weight,
        not a trait of the person. A gap in ``workclass``, ``occupation`` or ``native_country``
        is the category ``"unknown"``, so no row is dropped.

    Raises
    ------
    DataUnavailable
        If there is no file. The message says where to put one.

    Examples
    --------
    >>> from credal_book.datasets import available
    >>> if available("adult"):
    ...     assert adult().columns[-1] == "income"
    """
    file = obtain(SOURCE, path)
    table = read_columns(file, COLUMNS)
    income = table.pop("income").astype(str).str.removesuffix(".").map(_INCOMES)
    if income.isna().any():
        raise ValueError(
            f"The last column of {file} must say {' or '.join(_INCOMES)}, but data row "
            f"{income.isna().to_numpy().argmax() + 1} does not. Get the file again from "
            f"{SOURCE.url}."
        )
    for name in table.select_dtypes(exclude="number"):
        words = table[name].fillna("?")
        table[name] = words.mask(words.isin(["?", ""]), "unknown").astype("category")
    return table.assign(income=income.astype("int64"))
