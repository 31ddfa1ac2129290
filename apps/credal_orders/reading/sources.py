"""A file or a DataFrame as a plain table: text for column names, and rows numbered from 0."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from credal.errors import DataWarning
from credal_orders.reading.columns import DEMAND, MOST_LEVELS, is_numeric
from credal_orders.reading.periods import find_dates
from credal_orders.reading.vocabulary import kind_of, listing
from credal_orders.tables.cells import is_gap, quoted, readings
from credal_orders.tables.numeric import AmbiguousNumber, NotNumbers
from credal_orders.tables.packing import SeveralFiles
from credal_orders.tables.table import column_names, read_table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_SAVING = "delimiter|encoding|header"


def is_label(name: str) -> bool:
    """Whether the name is that of a column of labels or dates, which must stay as written."""
    return kind_of(name) in ("item", "shop", "id", "date")


def load(
    source: Source,
    notes: list[str],
    text: Callable[[str], bool],
    dialect: Mapping[str, Any] | None = None,
    *,
    sales: bool = False,
) -> pd.DataFrame:
    """Read a table. The columns that ``text`` picks become numbers only if nothing is lost.

    A path may end in ``:SHEET``. The ``dialect`` is that of the file of ``sales``, and any other
    file takes only its decimal mark, if its own cells leave the mark open.
    """
    if isinstance(source, pd.DataFrame):
        table = source
    else:
        path, sheet = _file_and_sheet(source)
        given = {key: value for key, value in (dialect or {}).items() if value not in ("", None)}
        options = (given if sales else {}) | ({"sheet": sheet} if sheet else {})
        doubts: list[str] = []
        try:
            try:
                table = (_stacked if sales else _read)(path, text, options, doubts)
            except AmbiguousNumber:
                if "decimal" not in given:
                    raise
                table = _read(path, text, options | {"decimal": given["decimal"]}, doubts)
        except ValueError as error:
            error.args = (_for_the_command(str(error), sales),)
            raise
        notes += [_for_the_command(doubt, sales) for doubt in doubts]
        for name in (n for n, kind in table.dtypes.items() if kind.kind == "O" and not text(n)):
            table[name] = _without_unit(table[name])
        for name in filter(text, table):
            codes, cells = pd.factorize(table[name].fillna("").str.strip())
            if cells.str.fullmatch(r"|0|-?[1-9]\d{0,14}").all() and any(cells):
                table[name] = pd.to_numeric(cells.where(cells != ""))[codes]
    if table.empty:
        raise ValueError(f"{title(source)} has no rows of data.")
    return plain(table)


def _file_and_sheet(source: str | os.PathLike[str]) -> tuple[str, str]:
    whole = os.path.expanduser(source)
    file, _, sheet = whole.rpartition(":")
    return (file, sheet) if not os.path.isfile(whole) and os.path.isfile(file) else (whole, "")


def _for_the_command(message: str, sales: bool) -> str:
    """Advice about the arguments of ``read_table``, as advice that the command can follow."""
    message = re.sub(r", delete a row of totals, or set text=.*", ", or delete its row.", message)
    message = re.sub(r"\bdecimal='(.)'", r"--decimal \1", message).replace("path='", "'")
    if sales:
        return re.sub(rf"\b([Ss]et|or) (decimal|sheet|{_SAVING})\b(?:=(\d+))?", _flag, message)
    message = message.replace("Set decimal", "Set --decimal")
    message = message.replace("Set sheet to read another", "To read another, write FILE:SHEET")
    message = message.replace("Set sheet to one of", "Write FILE:NAME, where NAME is one of")
    return re.sub(rf"\bset ({_SAVING})\b[^.]*", "save it as a plain UTF-8 CSV file", message)


def _flag(found: re.Match[str]) -> str:
    return f"{found[1]} --{found[2]} {found[3] or ''}".rstrip()


def _stacked(
    path: str, text: Callable[[str], bool], options: dict[str, Any], doubts: list[str]
) -> pd.DataFrame:
    """The table, with any other sheets or packed files that continue it on other dates."""
    try:
        first = _read(path, text, options, doubts)
        names, refusal = first.attrs.get("sheets", []), None
    except SeveralFiles as error:
        names, refusal = error.names, error
    parts: dict[str, pd.DataFrame] = {}
    faults: dict[str, ValueError] = {}
    seen, said = pd.DatetimeIndex([]), list[str]()
    for name in names:
        own: list[str] = []
        try:
            part = plain(_read(path, text, options | {"sheet": name}, own))
            found = find_dates(part)
        except ValueError as error:
            faults[name] = error
            continue
        alike = _alike(part, next(iter(parts.values()), part))
        if found and alike and not found[0].isin(seen).any():
            parts[name], seen = part, seen.union(found[0].dropna().unique())
            said += own
    for name, fault in faults.items():
        # A month with a typing error must not pass for a sheet about something else.
        if "no rows of data" not in str(fault) and any(
            _alike(_names(path, options | {"sheet": name}), part) for part in parts.values()
        ):
            reason = str(fault).removeprefix(f"{title(path)}: ")
            fault.args = (f"{title(path)}, in {name!r}: {reason}",)
            raise fault
    if len(parts) < 2:
        if refusal:
            raise refusal
        return first
    doubts[:] = [*said, f"{title(path)}: {listing([*parts])} were read as one table."]
    if others := [name for name in names if name not in parts]:
        doubts.append(f"{title(path)}: {listing(others)} do not continue it, and were not read.")
    return pd.concat(parts.values(), ignore_index=True)


def _alike(names: Iterable[str], others: Iterable[str]) -> bool:
    return 2 * len({*names} & {*others}) > len({*names} | {*others})


def _names(path: str, options: dict[str, Any]) -> list[str]:
    try:
        return column_names(path, **options)
    except ValueError:
        return []


def _read(
    path: str, text: Callable[[str], bool], options: dict[str, Any], doubts: list[str]
) -> pd.DataFrame:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        table = _read_mixed(path, text, options)
    doubts += [str(doubt.message) for doubt in caught if doubt.category is DataWarning]
    return table


def _read_mixed(path: str, text: Callable[[str], bool], options: dict[str, Any]) -> pd.DataFrame:
    """The table, in which a feature may mix codes and numbers, and demand may say "closed"."""
    try:
        return read_table(path, text=text, gaps="keep", **options)
    except NotNumbers as error:
        places = error.places
    table = read_table(path, text=lambda n: text(n) or n in places, gaps="keep", **options)
    for name, place in places.items():
        kind, cells = kind_of(name), table[name].unique()
        if kind in (None, *DEMAND) or (kind in ("feature", "price") and len(cells) > MOST_LEVELS):
            values = {cell: _only_reading(cell) for cell in cells}
            for cell in (cell for cell in cells if np.isnan(values[cell])):
                if not is_gap(cell) and kind_of(cell) != "closed":
                    where = place if quoted(cell) in place else f"Column {name!r}: {quoted(cell)}"
                    advice = "Correct or empty the cell."
                    if cell == cells[0]:
                        row = re.findall(r"\d+", place)[0]
                        advice += (
                            f" Delete a row of units. If it holds the names, set header={row}."
                        )
                    elif not kind:
                        advice += " If the column names the items, call it item."
                    raise ValueError(f"{title(path)}: {where} is not a plain number. {advice}")
            table[name] = table[name].map(values).astype(float)
    return table


def _only_reading(cell: str) -> float:
    found = {value for value in readings(cell) if not np.isnan(value)}
    return found.pop() if len(found) == 1 else np.nan


def _without_unit(column: pd.Series) -> pd.Series:
    """Cells such as "2.5 kg" as numbers, if all have the same unit, and otherwise as they are."""
    cells = [cell for cell in column.dropna().unique() if not is_gap(str(cell))]
    if not cells or not (unit := re.search(r"(?<=\d) ?[^\d\s]{1,6}$", str(cells[0]))):
        return column
    values = {cell: _only_reading(str(cell).removesuffix(unit[0])) for cell in cells}
    return column if np.isnan([*values.values()]).any() else column.map(values).astype(float)


def plain(table: pd.DataFrame) -> pd.DataFrame:
    """The table with any labels of its rows back among the columns."""
    if isinstance(table.index, pd.PeriodIndex):
        table = table.to_timestamp()
    if isinstance(table.index, pd.DatetimeIndex) and table.index.name is None:
        table = table.rename_axis("date")
    named = any(name is not None and name not in table for name in table.index.names)
    table = table.reset_index(drop=not named).rename(columns=str)
    if table.columns.has_duplicates:
        raise ValueError(f"Two columns are named {table.columns[table.columns.duplicated()][0]!r}.")
    if infinite := [n for n in table if is_numeric(table[n]) and np.isinf(table[n]).any()]:
        raise ValueError(f"Column {infinite[0]!r} holds an infinite value. Correct or empty it.")
    return table


def title(source: Source) -> str:
    """What a message calls the source."""
    return (
        "The table" if isinstance(source, pd.DataFrame) else Path(_file_and_sheet(source)[0]).name
    )


@contextmanager
def blaming(source: Source, *others: Source | None) -> Iterator[None]:
    """Start every complaint with the name of ``source``, unless it names one of the files."""
    names = tuple(title(file) for file in (source, *others) if file is not None)
    try:
        yield
    except ValueError as error:
        if type(error) is not ValueError or str(error).startswith(names):
            raise
        raise ValueError(f"{title(source)}: {error}") from None
