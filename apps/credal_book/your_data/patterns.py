"""Patterns in time that make one fixed order a poor answer."""

import calendar

import numpy as np
import pandas as pd
from scipy import stats

from credal_book.your_data.output import amount
from credal_orders.reading.vocabulary import listing

# A pattern is reported if it explains this share of an item's variation, and is not chance.
_SHARE = 0.1
_LEVEL = 0.001
_STRETCHES = 8


def find_patterns(demand: pd.DataFrame) -> list[str]:
    """A sentence for a weekly pattern and one for a trend or season, if the rows show them."""
    position, found = np.arange(len(demand)), []
    dated = isinstance(demand.index, pd.DatetimeIndex)
    days = demand.index.day_of_week.to_numpy() if dated else position % 7
    if items := _explained(demand, days):
        means = demand[items[0]].groupby(days).mean()
        high, low = (
            f"{amount(means[day])} "
            + (
                f"on {calendar.day_name[day]}s"
                if dated
                else f"in every seventh row from row {day + 1}"
            )
            for day in (means.idxmax(), means.idxmin())
        )
        found.append(
            f"Demand has a weekly pattern in {listing(items)}, so one fixed order is a poor "
            f"answer. On average {items[0]!r} sells {high} and {low}."
        )
    stretches = position * min(_STRETCHES, len(demand) // 4) // len(demand)
    if items := _explained(demand, stretches):
        means = demand[items[0]].groupby(stretches).mean()
        found.append(
            f"Demand has a trend or a season in {listing(items)}, so one fixed order is a poor "
            f"answer. Over {len(means)} successive stretches of the rows, the average of "
            f"{items[0]!r} ranges from {amount(means.min())} to {amount(means.max())}, and is "
            f"{amount(means.iloc[-1])} in the last."
        )
    return found


def _explained(demand: pd.DataFrame, groups: np.ndarray) -> list[str]:
    """The items that differ between the groups by the Kruskal-Wallis test, the clearest first."""
    count = len(set(groups))
    if count < 2:
        return []
    ranks = demand.rank()
    share = ranks.groupby(groups).transform("mean").var() / ranks.var()
    chance = stats.chi2.sf((len(demand) - 1) * share, count - 1) * demand.shape[1]
    # Ranks hide how large a difference is, and one busy weekday in seven can be very large.
    clipped = demand.clip(*demand.quantile([0.02, 0.98]).to_numpy(), axis=1)
    size = np.fmax(share, clipped.groupby(groups).transform("mean").var() / clipped.var())
    return list(size[(size >= _SHARE) & (chance < _LEVEL)].sort_values(ascending=False).index)
