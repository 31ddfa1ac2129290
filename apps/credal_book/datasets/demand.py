"""Daily demand at a restaurant and at a bakery, as published by the ddop project."""

import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from credal_book.datasets.sources import DataSet, obtain
from credal_orders.tables.table import read_table

_URL = "https://raw.githubusercontent.com/d3group/ddop/{commit}/ddop/datasets/data/{name}"


def _pair(title: str, commit: str, checksums: dict[str, str]) -> tuple[DataSet, ...]:
    return tuple(
        DataSet(title, (name,), _URL.format(commit=commit, name=name), name, sha256)
        for name, sha256 in checksums.items()
    )


YAZ = _pair(
    "YAZ",
    "fad8f7f319ad1afb96fe7962cd146cb423d178be",
    {
        "yaz_target.csv": "961f9202379aacb941ccc480a9ca33d56682646518a70a78e6bdf361e306b657",
        "yaz_data.csv": "fc857e32e4338817a7c184d157cd884f63866347d2efc02dd96c8cd2877d75d9",
    },
)
BAKERY = _pair(
    "bakery",
    "5ed579b9c8b3eaedb426f8bda09804eab3f8fda2",
    {
        "bakery_target.csv": "90fb22759ef4014ecd81151f2f80fd03f94fe356f801e2156ab0aa925fbd3175",
        "bakery_data.csv": "87605bc686cf192e90026a59dc90e8e13678589227d3f0fd95fc6f46918a9425",
    },
)


class DailyDemand(NamedTuple):
    """Two tables with a row a day, which share an index of dates named ``date``.

    Attributes
    ----------
    demand : pandas.DataFrame
        The units demanded, with a column for each item.
    features : pandas.DataFrame
        The calendar and the weather. The weather is as it turned out, not as it was forecast, so
        a backtest that uses it is a little optimistic.

    Examples
    --------
    >>> from credal_book.datasets import available
    >>> if available("yaz"):
    ...     demand, features = yaz()
    ...     assert demand.index.equals(features.index)
    """

    demand: pd.DataFrame
    features: pd.DataFrame


def yaz(path: str | os.PathLike[str] | None = None) -> DailyDemand:
    """Demand for seven ingredients at the YAZ restaurant in Stuttgart, on 765 days in a row.

    The days start on 4 October 2013. On those that the feature ``is_closed`` marks, all demand
    is zero. One of them, Wednesday 31 December 2014, has ``SAT`` as its ``weekday``. The data are
    published by the ddop project, https://github.com/d3group/ddop, under the BSD 3-Clause license.

    Parameters
    ----------
    path : path-like, optional
        The folder that holds ``yaz_target.csv`` and ``yaz_data.csv``, or either file in it. By
        default the folder ``CREDAL_DATA`` is searched, then the user's cache, and then the files
        are downloaded into the cache unless ``CREDAL_OFFLINE=1``.

    Raises
    ------
    DataUnavailable
        If a file is missing. The message says where to put it.

    Examples
    --------
    >>> from credal_book.datasets import available
    >>> if available("yaz"):
    ...     assert yaz().demand.shape == (765, 7)
    """
    return _load(YAZ, path)


def bakery(path: str | os.PathLike[str] | None = None) -> DailyDemand:
    """Demand for three products at one bakery shop, on 1,155 days in a row.

    The days start on 2 March 2016. The features include holidays and promotions. None marks the
    days on which nothing was sold. The data are published by the ddop project,
    https://github.com/d3group/ddop, in this version under the MIT license.

    Parameters
    ----------
    path : path-like, optional
        The folder that holds ``bakery_target.csv`` and ``bakery_data.csv``, or either file in it.
        By default they are found or downloaded as for :func:`yaz`.

    Raises
    ------
    DataUnavailable
        If a file is missing. The message says where to put it.

    Examples
    --------
    >>> from credal_book.datasets import available
    >>> if available("bakery"):
    ...     assert list(bakery().demand) == ["roll", "seeded_roll", "pretzel"]
    """
    return _load(BAKERY, path)


def _load(sources: tuple[DataSet, ...], path: str | os.PathLike[str] | None) -> DailyDemand:
    if path is not None and (file := Path(path).expanduser()).is_file():
        names = [source.download for source in sources]
        if file.name not in names:
            raise ValueError(
                f"path={os.fspath(path)!r} is neither {' nor '.join(names)}. Give the folder "
                "that holds both. For a table of your own, use read_table."
            )
        path = file.parent
    target, data = (obtain(source, path) for source in sources)
    demand, features = read_table(target), read_table(data)
    # Only the second file has dates, so the two can be matched by position alone.
    dates = features.index
    in_order = isinstance(dates, pd.DatetimeIndex) and (dates[1:] > dates[:-1]).all()
    if not in_order or len(demand) != len(features):
        raise ValueError(
            f"{data} must hold rising dates, one for each of the {len(demand):,} rows of {target}. "
            f"Get both files again, from {' and '.join(source.url for source in sources)}."
        )
    dates = dates.rename("date")
    return DailyDemand(demand.set_axis(dates), features.set_axis(dates))
