"""From rows of sales to demand by period and item, with NaN where it was not observed."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

from credal_orders.forecasting.stopping import STOPPED_AFTER, stopped_so_far
from credal_orders.reading.columns import is_numeric
from credal_orders.reading.roles import Roles
from credal_orders.reading.vocabulary import listing
from credal_orders.tables.messages import Note

MOST_CELLS = 50_000_000
# Below this many units a period, selling nothing is no surprise.
_FEW = 5
_RETURN = r"returns?|returned|refund(ed)?|retoure|rückgabe|retour|devolución"
_VOID = r"void(ed)?|cancell?ed|storniert"


@dataclass(frozen=True)
class History:
    """Demand, the periods in which the shop was closed, and the items that no longer sell."""

    demand: pd.DataFrame
    closed: pd.Series
    closed_weekdays: tuple[int, ...]
    stopped: tuple[str, ...]


def quantities(
    table: pd.DataFrame, stamps: pd.Series, roles: Roles, notes: list[Note]
) -> pd.DataFrame:
    """The units of each row, negative for a return, without the rows that only copy another."""
    units = table[roles.demand].astype(float)
    if not roles.demand:
        notes.append(
            Note(
                "There is no column of quantities, so each row counts as one unit sold.",
                "rows_as_units",
            )
        )
        paid = [
            n for n, kind in roles.kinds.items() if kind in ("price", "money", "sales", "total")
        ]
        refunded = (table[[name for name in paid if is_numeric(table[name])]] < 0).any(axis=1)
        units = pd.DataFrame({"sales": np.where(refunded, -1.0, 1.0)}, index=table.index)
    for name in (name for name in roles.kinds if roles.long and not is_numeric(table[name])):
        labels = pd.Series(table[name].dropna().unique()).astype(str)
        returned, void = (
            table[name].isin(labels[labels.str.fullmatch(pattern, case=False)])
            for pattern in (_RETURN, _VOID)
        )
        units = units.mask(returned, -units.abs(), axis=0).mask(void, 0.0, axis=0)
        if void.any():
            notes.append(
                Note(
                    f"{void.sum():,} row(s) that {name!r} marks as cancelled count as no sale.",
                    "cancelled",
                )
            )
    repeats = pd.concat([stamps.dt.normalize(), table[roles.keys]], axis=1).duplicated()
    if repeats.any():
        copies = pd.concat([stamps, table], axis=1).duplicated()
        # In a log, two equal rows are two sales. In a table of daily sums, one is a copy.
        if (repeats & ~copies).mean() > 0.1 or units.abs().sum(axis=1).median() <= 2:
            copies[:] = False
        if copies.any():
            notes.append(
                Note(
                    f"{copies.sum():,} row(s) repeat another exactly, and count only once.",
                    "copies",
                )
            )
        if added := (repeats & ~copies).sum():
            same = "date and item" if roles.keys else "date"
            notes.append(
                Note(
                    f"{added:,} row(s) have the {same} of another, and were added to it.",
                    "added_up",
                )
            )
        units = units[~copies]
    if returns := int((units < 0).to_numpy().sum()):
        notes.append(
            Note(
                f"{returns:,} return(s) were taken off the sales of their period, but not below 0.",
                "returns",
            )
        )
    return units


def tabulate(
    units: pd.DataFrame, periods: pd.Series, labels: pd.Series | None, long: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Net sales by period and item, and where the table has a row at all.

    In a ``long`` table a label names the item. Otherwise each column of ``units`` is an item of it.
    """
    if labels is None:
        sums = units.groupby(periods).sum(min_count=1)
        return sums, pd.DataFrame(True, sums.index, sums.columns)
    order = labels.unique()
    length, items = periods.nunique(), len(order) * units.shape[1]
    if length * items > MOST_CELLS:
        raise ValueError(
            f"It has {length:,} periods of {items:,} items, {length * items:,} values in all, and "
            f"the limit is {MOST_CELLS:,}. Keep fewer items or years."
        )
    groups = units.groupby([periods, labels])
    sums, rows = groups.sum(min_count=1).unstack(), groups.size().unstack().notna()
    pairs = [(name, label) for label in order for name in units]
    names = [label if long else f"{label} / {name}" for name, label in pairs]
    return (
        sums[pairs].set_axis(names, axis=1),
        rows[[label for _, label in pairs]].set_axis(names, axis=1),
    )


def history(
    sums: pd.DataFrame, listed: pd.DataFrame, flagged: pd.Series, period: str, notes: list[Note]
) -> History:
    """Tell zero demand from demand that was not observed. ``flagged`` marks known closures.

    All three tables have a row for every period of the history.
    """
    recorded = sums.notna().any(axis=1)
    sold = sums.sum(axis=1)
    weekdays = _closed_weekdays(sold) if period == "day" else ()
    shut = (flagged | sold.index.day_of_week.isin(weekdays)) & (sold == 0)
    closed = shut | (
        recorded & _closures(sold[recorded & ~shut], period).reindex(sold.index, fill_value=False)
    )
    absent = ~recorded & ~closed
    # A file that never writes a zero, for goods that often sell nothing, lists only the sales.
    sparse = sold[sold > 0].median() < _FEW or absent.sum() > recorded.sum()
    skips_zeros = sparse and not (recorded & ~closed & (sold == 0)).any()
    if weekdays:
        days = " and ".join(f"{calendar.day_name[day]}s" for day in weekdays)
        notes.append(
            Note(
                f"Nothing sells on {days}, so the shop is taken to be closed then.",
                "closed_weekdays",
            )
        )
    if (others := closed & ~sold.index.day_of_week.isin(weekdays)).any():
        notes.append(
            Note(
                f"{_count(others, period)} had no sales at all, and count as closed.",
                "closed_periods",
            )
        )
    if absent.any():
        fate = "no demand" if skips_zeros else "closed or unknown, and not as zero demand"
        notes.append(
            Note(f"{_count(absent, period)} have no entry, and count as {fate}.", "missing_periods")
        )

    is_open = ~closed & (recorded | skips_zeros)
    demand = _fill(sums[is_open], listed[is_open] & recorded[is_open].to_numpy()[:, None], notes)
    demand = _from_first_sale(demand, period, notes)
    stopped = _stopped(demand, period, notes)
    if slow := [name for name in demand.columns[demand.median() == 0] if name not in stopped]:
        notes.append(
            Note(
                f"These sell nothing in most {period}s, so an order may be 0: {listing(slow)}.",
                "slow_movers",
            )
        )
    return History(demand.reindex(sold.index), closed, weekdays, stopped)


def _count(marked: pd.Series, period: str) -> str:
    return f"{marked.sum():,} {period}(s), the last on {marked[marked].index[-1]:%Y-%m-%d},"


def _closed_weekdays(sold: pd.Series) -> tuple[int, ...]:
    selling = sold > 0
    weeks = selling.groupby([sold.index.to_period("W"), sold.index.day_of_week]).max().unstack()
    weeks = weeks[weeks.eq(True).any(axis=1)].astype(float)
    busy = sold[selling].median() >= _FEW and weeks.mean().max() >= 0.9
    closed = []
    for day, column in weeks.items():
        seen = column.dropna()
        if busy:
            # One special opening in two months does not make the day a working day.
            shut = len(seen) >= 2 and seen.iloc[-8:].mean() <= 1 / 8
        else:
            chance = (1 - min(weeks.drop(columns=day).mean().mean(), 0.9)) ** len(seen)
            shut = not seen.any() and chance < 1e-3
        if shut:
            closed.append(int(day))
    return tuple(closed)


def _closures(sold: pd.Series, period: str) -> pd.Series:
    """The periods without a sale, if those are too rare and too abrupt to be chance."""
    quiet = sold == 0
    run = quiet.groupby((~quiet).cumsum()).transform("sum").where(quiet, 0)
    short = quiet[run < 7]
    if not (sold[~quiet].median() >= _FEW and short.mean() < 0.1 and quiet.mean() < 0.5):
        return quiet & False
    # A long silence that has not ended is the end of the sales, and no holiday.
    unended = (~quiet)[::-1].cumsum()[::-1] == 0
    return quiet & ~(unended & (run >= 2 * STOPPED_AFTER[period]))


def _fill(sums: pd.DataFrame, listed: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Put zeros where the table's way to write "none sold" is to write nothing."""
    present = sums.notna()
    alive = present.cummax() & present[::-1].cummax()[::-1]
    zeros = sums == 0
    unlisted, blank = ~listed, listed & ~present
    omitted = (unlisted & alive).to_numpy().sum()
    zero = unlisted & bool(omitted > zeros.to_numpy().sum() or not zeros.to_numpy().any())
    rare = (sums.median() < _FEW) | ((blank & alive).sum() > present.sum())
    zero |= blank & (rare & ~zeros.any())
    if count := (zero & alive).to_numpy().sum():
        notes.append(
            Note(
                f"Where an item has no entry ({count:,} times), it counts as none sold.",
                "filled_zeros",
            )
        )
    if (unknown := (~present & ~zero & alive).sum()).any():
        where = listing(list(unknown.index[unknown > 0]))
        notes.append(
            Note(
                f"{unknown.sum():,} missing value(s) in {where} count as unknown, not as 0.",
                "unknown_values",
            )
        )
    return sums.mask(zero, 0.0)


def _from_first_sale(demand: pd.DataFrame, period: str, notes: list[Note]) -> pd.DataFrame:
    """Forget the zeros from before an item was on sale. A slow mover's first few are real."""
    begun = (demand > 0).cummax()
    wait = (~begun).sum()
    first_sale = demand.where(demand > 0).bfill().iloc[0]
    late = begun.any() & ((wait >= 2 * STOPPED_AFTER[period]) | (first_sale >= _FEW))
    if names := list(demand.columns[late & (wait >= STOPPED_AFTER[period])]):
        notes.append(
            Note(
                f"These start late, and count from their first sale: {listing(names)}.",
                "late_start",
            )
        )
    demand = demand.mask(~begun & late)
    return demand.fillna(dict.fromkeys(demand.columns[~begun.any()], 0.0))


def _stopped(demand: pd.DataFrame, period: str, notes: list[Note]) -> tuple[str, ...]:
    stopped = list(demand.columns[stopped_so_far(demand, period).iloc[-1]])
    if stopped:
        notes.append(
            Note(
                f"These have not sold for so long that they count as stopped: {listing(stopped)}.",
                "stopped",
            )
        )
    return tuple(stopped)
