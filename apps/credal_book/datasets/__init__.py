"""The public data sets that the book uses, and the reader of tables as people save them."""

from credal_book.datasets import _adult, _civilcomments, demand, housing
from credal_book.datasets._adult import adult
from credal_book.datasets._civilcomments import civilcomments
from credal_book.datasets.demand import DailyDemand, bakery, yaz
from credal_book.datasets.housing import california_housing
from credal_book.datasets.sources import DataUnavailable, locate
from credal_orders.tables.table import read_table

__all__ = [
    "DailyDemand",
    "DataUnavailable",
    "adult",
    "available",
    "bakery",
    "california_housing",
    "civilcomments",
    "read_table",
    "yaz",
]

SOURCES = {
    "adult": (_adult.SOURCE,),
    "bakery": demand.BAKERY,
    "california_housing": (housing.SOURCE,),
    "civilcomments": (_civilcomments.SOURCE,),
    "yaz": demand.YAZ,
}


def available(name: str) -> bool:
    """Whether a data set is on this machine, so that its loader downloads nothing.

    Parameters
    ----------
    name : {"adult", "bakery", "california_housing", "civilcomments", "yaz"}
        The loader's name.

    Examples
    --------
    >>> rows = len(california_housing()) if available("california_housing") else None
    """
    if name not in SOURCES:
        raise ValueError(f"name={name!r} is not a data set. Use one of {', '.join(SOURCES)}.")
    return all(locate(source) for source in SOURCES[name])
