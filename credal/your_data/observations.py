"""From a user's table to the rows of numbers that a decision is made from."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from credal._checks import Array
from credal.datasets import read_table

TASKS = ("ordering", "regression")
FEWEST_ROWS = 12
MOST_FEATURES = 200


@dataclass(frozen=True)
class Observations:
    """Complete rows, oldest first, of the columns that vary. In regression the target is last.

    ``listed`` names the items or features in the table's order, those in ``constants`` included.
    """

    task: str
    names: list[str]
    rows: Array
    listed: list[str]
    constants: dict[str, float]
    notes: list[str]


def observe(
    path: str | None, task: str = "", columns: Sequence[str] = (), target: str = "", **dialect: Any
) -> Observations:
    """Read ``path``, or generate an example. ``dialect`` holds options of ``read_table``."""
    target = "" if target is None else str(target)
    task = task or ("regression" if target else "ordering")
    if task not in TASKS:
        raise ValueError(f"task={task!r} is unknown. Use 'ordering' or 'regression'.")
    if target and task == "ordering":
        raise ValueError(f"target={target!r} has no use in ordering. Set columns to the items.")
    named = [str(name) for name in (columns if isinstance(columns, list | tuple) else [columns])]
    wanted = list(dict.fromkeys([*named, target] if target and named else named))
    if path is None:
        table = example(task)
    else:
        given = {option: value for option, value in dialect.items() if value not in ("", None)}
        with warnings.catch_warnings():
            # The page lists the reader's notes, which hold everything that it warns of.
            warnings.simplefilter("ignore", UserWarning)
            table = read_table(path, columns=wanted or None, gaps="keep", **given)
    notes = list(table.attrs.get("notes", ()))
    if table.attrs.get("rows_with_gaps"):
        notes.pop()  # Gaps are counted below, in the columns that are used.

    numeric = list(table.select_dtypes("number"))
    for name in [*wanted, target] if target else wanted:
        if name not in numeric:
            raise ValueError(
                f"{'target' if name == target else 'columns'} names {name!r}, which is not a "
                f"column of numbers. Use any of {_listing(numeric)}."
            )
    used = wanted or _usable(table, target, notes)
    if task == "regression" and not target and used:
        target = used[-1]
        notes.append(f"The last column, {target!r}, is the target. Set target to change that.")
    listed = [name for name in used if name != target]
    if not listed:
        raise ValueError(
            f"The table has no column of numbers to decide from among {_listing(list(table))}. "
            "Check the file, or set columns, delimiter or header."
        )
    table = _complete(_oldest_first(table, task, notes)[listed + [target] * bool(target)], notes)
    constants = {name: float(table[name].iloc[0]) for name in table if table[name].nunique() == 1}
    _check_what_varies(listed, target, constants)
    if constants:
        fate = "ordered at that amount" if task == "ordering" else "given the coefficient 0"
        notes.append(f"Columns that never change are {fate}: {_listing(list(constants))}.")
    if task == "ordering" and (negative := list(table.columns[(table < 0).any()])):
        notes.append(f"Some demand is negative in {_listing(negative)}. Orders never are.")
    table = table.drop(columns=list(constants))
    if rare := list(table.columns[(table == table.median()).mean() > 0.9]):
        notes.append(
            f"Columns that rarely vary can stretch the bulk set for the others: {_listing(rare)}"
            ". Set columns to leave them out."
        )
    return Observations(task, list(table), table.to_numpy(float), listed, constants, notes)


def example(task: str) -> pd.DataFrame:
    """Two synthetic years at a bakery. In the last months, one day in eight is a busy one."""
    rng = np.random.default_rng(0)
    days = 730
    busy = (np.arange(days) >= 550) & (rng.random(days) < 1 / 8)
    if task == "ordering":
        shocks = 0.7 * rng.standard_t(5, (days, 1)) + 0.7 * rng.standard_t(5, (days, 3))
        demand = np.array([120, 80, 30]) + np.array([14, 12, 5]) * (shocks + 3 * busy[:, None])
        return pd.DataFrame(demand.clip(0).round(), columns=["loaves", "croissants", "cakes"])
    visitors, temperature = rng.normal(400, 60, days), rng.normal(14, 7, days)
    revenue = 300 + 2 * visitors - 6 * temperature + 50 * rng.standard_t(5, days)
    # On a busy day the street is full of people who buy nothing.
    return pd.DataFrame(
        {
            "passers-by": visitors + 170 * busy,
            "temperature (°C)": temperature,
            "revenue ($)": revenue,
        }
    )


def _usable(table: pd.DataFrame, target: str, notes: list[str]) -> list[str]:
    left_out: dict[str, list[str]] = {}
    used: list[str] = []
    for name, column in table.items():
        if name == target:
            reason = None
        elif column.dtype.kind not in "if":
            reason = "Text and dates are"
        elif column.isna().mean() > 0.5:
            reason = "Columns that are mostly gaps are"
        elif len(column) >= FEWEST_ROWS and (column.diff().iloc[1:] == 1).all():
            reason = "Columns that count the rows are"
        else:
            reason = None
        (left_out.setdefault(reason, []) if reason else used).append(name)
    notes += [f"{reason} left out: {_listing(names)}." for reason, names in left_out.items()]
    return used


def _oldest_first(table: pd.DataFrame, task: str, notes: list[str]) -> pd.DataFrame:
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.hasnans:
        return table
    if task == "ordering" and table.index.has_duplicates:
        notes.append(
            "Some dates repeat. Each row counts as one period with one column an item, so pivot a "
            "table that has a row for each item and date."
        )
    if not table.index.is_monotonic_increasing:
        notes.append("The rows were sorted by date.")
    return table.sort_index(kind="stable")


def _complete(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    complete = table.dropna()
    if dropped := len(table) - len(complete):
        holed = _listing(list(table.columns[table.isna().any()]))
        notes.append(f"{dropped:,} of {len(table):,} rows are left out for gaps in {holed}.")
    if len(complete) < FEWEST_ROWS:
        raise ValueError(
            f"The table has {len(complete)} complete rows of {len(table):,}, and at least "
            f"{FEWEST_ROWS} are needed. Add rows, fill gaps, or set columns to those without gaps."
        )
    return complete


def _check_what_varies(listed: list[str], target: str, constants: dict[str, float]) -> None:
    if target in constants or set(listed) <= set(constants):
        still = _listing([target] if target in constants else listed)
        raise ValueError(f"Every row has the same {still}. Use columns that vary.")
    if target and len(listed) > MOST_FEATURES:
        raise ValueError(
            f"The table has {len(listed):,} features, and the limit is {MOST_FEATURES}. Set "
            "columns to fewer, or use credal.LVRegressor."
        )


def _listing(names: Sequence[str], most: int = 10) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more or "none"
