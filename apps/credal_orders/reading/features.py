"""Columns that may help to forecast demand, as numbers by period."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from credal_orders.reading.columns import MOST_LEVELS, is_numeric
from credal_orders.reading.roles import FEATURES
from credal_orders.tables.cells import is_gap

_YES = frozenset({"yes", "y", "true", "x", "1", "ja", "wahr", "oui", "si", "sí"})
_NO = frozenset({"no", "n", "false", "0", "nein", "falsch", "non", ""})
_PROMOTION = re.compile("promo|discount|rabatt|markdown|offer|campaign|aktion|event", re.I)


@dataclass
class Features:
    """Series by period that all items share, tables by period and label, and known closures.

    The features in ``events`` come from a list of special days, and are 0 for an item not in it.
    """

    shared: dict[str, pd.Series] = field(default_factory=dict)
    by_label: dict[str, pd.DataFrame] = field(default_factory=dict)
    closed: list[pd.Series] = field(default_factory=list)
    events: set[str] = field(default_factory=set)

    def add(
        self,
        table: pd.DataFrame,
        kinds: dict[str, str],
        periods: pd.Series,
        labels: pd.Series | None,
        every: pd.DatetimeIndex | None = None,
    ) -> dict[str, str]:
        """Take the features among these columns, and say what was left out or filled in.

        If the table lists only special days, ``every`` holds all periods. A flag or a promotion is
        0 on the rest, and a price holds until the next.
        """
        said = {}
        for name in (name for name, kind in kinds.items() if kind in FEATURES):
            numbers = _encode(table[name], listed=every is not None)
            if numbers is None:
                said[name] = "free text, left out"
                continue
            if kinds[name] in ("closed", "open") and numbers.shape[1] == 1:
                is_open = numbers.iloc[:, 0].eq(0) == (kinds[name] == "closed")
                self.closed.append(~is_open[numbers.iloc[:, 0].notna()].groupby(periods).any())
                continue
            flags = bool(numbers.isin([0, 1]).to_numpy().all())
            events = every is not None and (flags or bool(_PROMOTION.search(name)))
            groups = numbers.groupby(periods)
            shared = labels is None or (every is None and groups.nunique().to_numpy().max() <= 1)
            if not shared:
                groups = numbers.groupby([periods, labels])
                if not events and kinds[name] != "price" and groups.nunique().to_numpy().max() > 1:
                    said[name] = "a detail of each sale, left out"
                    continue
            values = groups.max() if events else groups.mean()
            found = {str(n): values[n] if shared else values[n].unstack() for n in values}
            if events:
                found = {n: v.reindex(every).fillna(0.0) for n, v in found.items()}
                self.events |= set(found)
                said[name] = "a feature, and 0 on every date that is not listed"
            elif every is not None and kinds[name] == "price":
                found = {n: v.reindex(v.index.union(every)).ffill() for n, v in found.items()}
                said[name] = "a feature, which holds until the next date that is listed"
            if not any(np.any(v.max() > v.min()) for v in found.values()):
                said[name] = "the same at all times, left out"
            else:
                (self.shared if shared else self.by_label).update(found)
        return said


def _encode(column: pd.Series, listed: bool) -> pd.DataFrame | None:
    """A column as numbers: text gives a column of 0 and 1 for each of its values."""
    if is_numeric(column):
        # Where only the ones are written, an empty cell is a zero.
        marks = column.dropna().eq(1).all()
        return (column.fillna(0) if marks else column).astype(float).to_frame()
    codes, found = pd.factorize(column.astype(object).fillna("").astype(str))
    levels = np.array(["" if is_gap(level) else level.strip().casefold() for level in found])
    text = pd.Series(levels[codes], index=column.index, name=column.name)
    blank = text == ""
    if set(levels) <= _YES | _NO:
        flag = text.isin(_YES).astype(float)
        return (flag.mask(blank) if set(levels) & _NO - {""} else flag).to_frame()
    if listed or blank.mean() > 0.5:
        return (~text.isin(_NO)).astype(float).to_frame()
    if len(set(levels)) > MOST_LEVELS:
        return None
    flags = {f"{column.name} = {level}": text == level for level in sorted(set(levels) - {""})}
    return pd.DataFrame(flags).astype(float).mask(blank, axis=0)
