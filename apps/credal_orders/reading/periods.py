"""A table's dates, and the days, weeks or months that they stand for."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from credal_orders.reading.vocabulary import kind_of, words
from credal_orders.tables.advice import (
    to_set,
)
from credal_orders.tables.cells import is_date, is_gap, is_summary
from credal_orders.tables.dates import are_day_numbers, interpretations
from credal_orders.tables.days import month_of
from credal_orders.tables.messages import TableError

_PARTS = {
    "year": {"year", "yr", "jahr", "annee", "ano", "anno", "jaar"},
    "month": {"month", "mnth", "monat", "mois", "mes", "mese", "maand"},
    "week": {"week", "wk", "kw", "woche", "semaine", "semana"},
    "day": {"day", "tag", "jour", "dia", "giorno", "dag"},
}
_WEEK_WORD = r"(?:week|wk|cw|kw|w|woche|semaine|semana)\.?"
_WEEKS = (
    rf"^(?P<year>(?:19|20)\d\d)[-/ ]*{_WEEK_WORD} ?(?P<week>\d\d?)$",
    rf"^{_WEEK_WORD} ?(?P<week>\d\d?)[-/,. ]+(?P<year>(?:19|20)\d\d)$",
)
# Without a word for it, 2024-05 is a week only in a column that is named so.
_BARE_WEEKS = (
    r"^(?P<year>(?:19|20)\d\d)[-/. ]?(?P<week>\d\d?)$",
    r"^(?P<week>\d\d?)[-/. ](?P<year>(?:19|20)\d\d)$",
)
_RANGE = r"(?<=\d)(?: (?:-|–|to|bis) |/(?=\d{4}-)).*"


@dataclass(frozen=True)
class Calendar:
    """Periods of one length: ``period`` is its word, and ``freq`` its name in pandas."""

    period: str
    freq: str

    def label(self, stamps: pd.Series) -> pd.Series:
        """The date that names each stamp's period."""
        days = stamps.dt.normalize()
        if self.period == "month":
            first = days - pd.to_timedelta(days.dt.day - 1, unit="D")
            return first + pd.offsets.MonthEnd(0) if self.freq == "ME" else first
        if self.period == "day":
            return days
        anchor = pd.date_range("2024-01-01", periods=1, freq=self.freq)[0].day_of_week
        ahead = (anchor - days.dt.day_of_week) % 7
        if stamps.dt.day_of_week.eq(anchor).mean() > 0.5:
            # A weekly entry that was made a day early or late belongs to the nearest week.
            ahead = ahead.where(ahead <= 3, ahead - 7)
        elif anchor < 4:
            # A week is named by its first day, or by its last if that is a Friday or later.
            ahead = -(-ahead % 7)
        return days + pd.to_timedelta(ahead, unit="D")

    def span(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        """Every period from one label to another."""
        return pd.date_range(first, last, freq=self.freq, name="date", unit="us")


def find_calendar(stamps: pd.Series) -> Calendar:
    """Whether the stamps stand for days, weeks or months."""
    days = pd.DatetimeIndex(stamps.dropna().dt.normalize().unique()).sort_values()
    gaps = pd.Series((days[1:] - days[:-1]).days)
    if gaps.empty:
        return Calendar("day", "D")
    usual = int(gaps.mode().iloc[0])
    if usual == 7 and (gaps >= 5).mean() >= 0.9 and (gaps % 7 == 0).mean() >= 0.7:
        weekday = days.day_name().value_counts().index[0]
        return Calendar("week", f"W-{weekday[:3].upper()}")
    if 28 <= usual <= 35 and (gaps >= 25).mean() >= 0.9:
        return Calendar("month", "ME" if days.is_month_end.mean() > 0.5 else "MS")
    if usual > 7 and len(gaps) > 2 and (abs(gaps - usual) <= 2).mean() >= 0.9:
        raise ValueError(
            f"Its dates are about {usual} days apart. Give sales by the day, the week or the "
            "month, or use `credal run your_data` for one order that serves every period."
        )
    return Calendar("day", "D")


def find_dates(table: pd.DataFrame, date: str | None = None) -> tuple[pd.Series, list[str]] | None:
    """Each row's time stamp, NaT where it has none, and the columns that it came from."""
    if date is not None:
        if (stamps := _as_dates(table[date], named=True)) is not None:
            return stamps, [date]
        if (assembled := _from_parts(table)) and date in assembled[1]:
            return assembled
        raise TableError(
            f"Column {date!r} does not hold dates. Write them like 2024-01-31, or "
            f"{to_set('date', then='to another column')}.",
            kind="bad_setting",
            setting="date",
            value=date,
        )
    found = {
        name: stamps
        for name in table
        if (stamps := _as_dates(table[name], kind_of(name) in ("date", "calendar"))) is not None
    }
    if not found:
        return _from_parts(table) or _from_numbers(table)
    # The day of an export, or the week that a day lies in, has far fewer values than the date.
    days = {name: stamps.dt.normalize().nunique() for name, stamps in found.items()}
    fine = [name for name in found if 2 * days[name] >= max(days.values())]
    name = max(fine, key=lambda name: kind_of(name) == "date")
    return found[name], [name]


def _as_dates(column: pd.Series, named: bool) -> pd.Series | None:
    if column.dtype.kind == "M":
        return column.dt.tz_localize(None).dt.as_unit("us")
    if column.dtype.kind in "ifub" and not named:
        return None
    codes, values = pd.factorize(column)
    texts = pd.Index([str(value).strip().removesuffix(".0") for value in values], dtype=object)
    if not len(texts) or not (named or 2 * sum(map(is_date, texts[:40])) > len(texts[:40])):
        return None
    worded = [text for text in texts if not (text[:1] + text[-1:]).isdigit()]
    dated = ~texts.isin([text for text in worded if is_gap(text) or is_summary(text)])
    weekly = bool(_PARTS["week"].intersection(words(str(column.name))))
    readings = _readings(texts[dated], weekly)
    if not readings:
        if any(map(is_date, texts[:40])):
            wrong = _first_unreadable(texts[dated], weekly)
            if _readings(pd.Index([wrong]), weekly):
                raise ValueError(
                    f"Column {column.name!r} writes {wrong!r} in another way than the dates above "
                    "it. A spreadsheet may have swapped some days and months. Write all the dates "
                    "like 2024-01-31."
                )
            raise ValueError(
                f"Column {column.name!r} holds {wrong!r}, which is not a date like the others. "
                "Correct it, or delete its row."
            )
        return None
    stamps = np.full(len(texts) + 1, np.datetime64("NaT", "us"))
    stamps[:-1][dated] = _likeliest(readings, column.name, texts[dated]).as_unit("us")
    return pd.Series(stamps[codes], index=column.index)


def _readings(texts: pd.Index, weekly: bool = False) -> list[pd.DatetimeIndex]:
    if texts.empty:
        return []
    if re.search(_RANGE, texts[0]):  # A period that is written as a range is named by its start.
        texts = texts.str.replace(_RANGE, "", regex=True)
    for pattern in _WEEKS + (_BARE_WEEKS if weekly else ()):
        if re.match(pattern, texts[0], re.IGNORECASE):
            parts = texts.str.extract(pattern, re.IGNORECASE).astype(float)
            mondays = pd.DatetimeIndex(_mondays(parts["year"], parts["week"]))
            return [] if mondays.hasnans else [mondays]
    if _all_match(texts, r"1\d{9}(\d{3})?"):
        return [pd.to_datetime(texts.str[:10].astype("int64"), unit="s")]
    if _all_match(texts, r"(19|20)\d\d[/.M]?(0[1-9]|1[0-2])"):
        return [pd.to_datetime(texts.str[:4] + texts.str[-2:], format="%Y%m")]
    if _all_match(texts, r"(0?[1-9]|1[0-2])[-/.](19|20)\d\d"):
        return [pd.to_datetime(texts.str[-4:] + "-" + texts.str[:-5], format="%Y-%m")]
    if is_date(texts[0]) or re.fullmatch(r"\d{5}([.,]\d+)?|\d{8}( .*)?", texts[0]):
        return interpretations(pa.array(texts, pa.string()))
    return []


def _all_match(texts: pd.Index, pattern: str) -> bool:
    return all(map(re.compile(pattern).fullmatch, texts))


def _mondays(years: pd.Series, weeks: pd.Series) -> pd.Series:
    text = years.map("{:.0f}".format) + weeks.map("-{:.0f}-1".format)
    return pd.to_datetime(text, format="%G-%V-%u", errors="coerce")


def _first_unreadable(texts: pd.Index, weekly: bool) -> str:
    """The first entry that cannot be read in the same way as those before it."""
    readable, unreadable = 0, len(texts)
    while unreadable - readable > 1:
        middle = (readable + unreadable) // 2
        if _readings(texts[:middle], weekly):
            readable = middle
        else:
            unreadable = middle
    return str(texts[readable])


def _likeliest(readings: list[pd.DatetimeIndex], name: object, texts: pd.Index) -> pd.DatetimeIndex:
    """Of the ways to read dates such as 01/02/2024, the one that leaves the fewest holes."""

    def longest_hole(dates: pd.DatetimeIndex) -> float:
        gaps = np.diff(np.unique(dates.normalize())) / np.timedelta64(1, "D")
        return float(gaps.max() / np.median(gaps)) if len(gaps) else 1.0

    if len(readings) == 1:
        return readings[0]
    best, *others = sorted(readings, key=longest_hole)
    for other in others:
        if not other.equals(best) and longest_hole(other) < 2 * longest_hole(best):
            i = (other != best).argmax()
            raise ValueError(
                f"In column {name!r}, {texts[i]!r} may be {best[i]:%d %B %Y} or "
                f"{other[i]:%d %B %Y}, and the other dates do not settle it. Write the dates "
                "with the year first, like 2024-01-31."
            )
    return best


def _from_numbers(table: pd.DataFrame) -> tuple[pd.Series, list[str]] | None:
    """Dates such as 20240131, or a spreadsheet's day numbers, in a first column of any name."""
    column = table.iloc[:, 0]
    if column.dtype.kind not in "if" or table.shape[1] == 1 or kind_of(table.columns[0]):
        return None
    coded = column.dropna().between(19000101, 21001231).all() or are_day_numbers(column)
    stamps = _as_dates(column, named=True) if coded else None
    return None if stamps is None else (stamps, [table.columns[0]])


def _from_parts(table: pd.DataFrame) -> tuple[pd.Series, list[str]] | None:
    """Dates from a column of years and one of months or weeks, and perhaps one of days."""
    names = {
        part: name
        for name in reversed(table.columns)
        for part, spellings in _PARTS.items()
        if kind_of(name) == "calendar" and spellings.intersection(words(name)[:1])
    }
    parts = {part: pd.to_numeric(table[name], errors="coerce") for part, name in names.items()}
    if "year" not in parts or not parts["year"].dropna().between(1900, 2200).all():
        return None
    if "month" in parts and parts["month"].isna().all() and table[names["month"]].dtype.kind == "O":
        parts["month"] = table[names["month"]].map(month_of, na_action="ignore").astype(float)
    if {"month", "day"} <= set(parts) and parts["day"].notna().any():
        used = ["year", "month", "day"]
    elif "day" not in parts and (unit := next((p for p in ("week", "month") if p in parts), None)):
        used = ["year", unit]
    else:
        return None
    if "week" in used:
        stamps = _mondays(parts["year"], parts["week"])
    else:
        fields = pd.DataFrame({"day": 1} | {part: parts[part] for part in used})
        stamps = pd.to_datetime(fields, errors="coerce")
    return (stamps.dt.as_unit("us"), [names[p] for p in used]) if stamps.notna().any() else None


def strays(stamps: pd.Series) -> pd.Series:
    """The stamps that lie far from all the others, as one with a mistyped year does."""
    days = pd.Series(stamps.dropna().dt.normalize().unique()).sort_values(ignore_index=True)
    gaps = days.diff().dt.days
    stretch = (gaps > max(180, 20 * gaps.median())).cumsum()
    alone = stretch.map(stretch.value_counts()) <= min(2, len(days) // 10)
    return stamps.dt.normalize().isin(days[alone])
