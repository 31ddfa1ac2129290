"""The cells of a workbook: xlsx through openpyxl, and xls, xlsb and ods through calamine."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from credal_orders.tables.advice import offered, spelled
from credal_orders.tables.cells import is_number
from credal_orders.tables.grid import Grid, Row
from credal_orders.tables.messages import Report, TableError


@dataclass(frozen=True)
class _Sheet:
    title: str
    visible: bool
    values: Callable[[], Iterable[Sequence[Any]]]


def workbook_grid(
    content: bytes, kind: str, sheet: str | None, decimal: str | None, report: Report
) -> Grid:
    """Open the named sheet, or else the first visible one that holds a table of numbers."""
    from python_calamine import CalamineError

    damage = (zipfile.BadZipFile, zlib.error, LookupError, SyntaxError, TypeError, OSError)
    try:
        with _xlsx_sheets(content) if kind == "xlsx" else _other_sheets(content) as sheets:
            rows = _rows(_choose(sheets, sheet, report).values(), decimal or ".")
    except (*damage, CalamineError) as error:
        raise ValueError(
            f"It is not an intact {kind} workbook, or it has a password ({error}). Save it again "
            "without one, as xlsx or CSV."
        ) from error
    width = max((len(cells) for _, cells in rows), default=0)
    padded = ((number, cells + [""] * (width - len(cells))) for number, cells in rows)
    return Grid(padded, len(rows), None)


@contextmanager
def _xlsx_sheets(content: bytes) -> Iterator[list[_Sheet]]:
    # calamine would turn an error such as #DIV/0!, or a formula without a value, into a gap.
    import openpyxl

    load = partial(openpyxl.load_workbook, read_only=True)
    with warnings.catch_warnings():
        # openpyxl warns about the styles and extensions that it would lose on saving.
        warnings.simplefilter("ignore", UserWarning)
        with (
            closing(load(io.BytesIO(content), data_only=True)) as book,
            closing(load(io.BytesIO(content))) as typed,
        ):
            yield [
                _Sheet(s.title, s.sheet_state == "visible", partial(_values, s, typed[s.title]))
                for s in book.worksheets
            ]


@contextmanager
def _other_sheets(content: bytes) -> Iterator[list[_Sheet]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def values(name: str) -> Iterable[Sequence[Any]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        yield [
            _Sheet(s.name, s.visible == SheetVisibleEnum.Visible, partial(values, s.name))
            for s in book.sheets_metadata
            if s.typ == SheetTypeEnum.WorkSheet
        ]


def _choose(sheets: list[_Sheet], name: str | None, report: Report) -> _Sheet:
    if name is not None:
        by_name = {sheet.title: sheet for sheet in sheets}
        if name not in by_name:
            raise TableError(
                f"It has no sheet {name!r}. Use one of {list(by_name)}.",
                kind="bad_setting",
                setting="sheet",
                value=name,
            )
        return by_name[name]
    visible = [sheet for sheet in sheets if sheet.visible]
    tables = [sheet for sheet in visible if _holds_numbers(sheet)] or visible[:1]
    if len(tables) > 1:
        report.sheets.extend(sheet.title for sheet in tables)
        advice = f"Set {spelled('sheet')}" if offered("sheet") else "Write FILE:SHEET"
        report.doubt(
            f"Of the sheets {report.sheets}, the first was read. {advice} to read another.",
            "several_sheets",
            "sheet",
            tables[0].title,
        )
    return tables[0]


def _holds_numbers(sheet: _Sheet) -> bool:
    rows = _rows(islice(sheet.values(), 100), ".")
    return sum(any(map(is_number, cells)) for _, cells in rows) > 1


def _values(sheet: Any, typed: Any) -> Iterator[list[Any]]:
    """Each row's values. A formula that was saved without one gives its text, never a gap."""
    # Some programs record a wrong size, and openpyxl would cut the sheet to it.
    sheet.reset_dimensions()
    typed.reset_dimensions()
    formulas = enumerate(typed.iter_rows(values_only=True))  # read only as far as is needed
    for number, cells in enumerate(sheet.iter_rows()):
        values = [cell.value for cell in cells]
        # A formula whose value is the empty string has another type, and is a gap.
        if empty := [i for i, c in enumerate(cells) if c.value is None and c.data_type == "n"]:
            row = next(row for at, row in formulas if at == number)
            for i in empty:
                values[i] = row[i]
        yield values


def _rows(table: Iterable[Sequence[Any]], decimal: str) -> list[Row]:
    rows = []
    for number, values in enumerate(table, start=1):
        cells = [_text(value, decimal) for value in values]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def _text(value: object, decimal: str) -> str:
    """A cell as a CSV file would hold it, so that both kinds of file share every later step."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))  # xls and ods store every number as a float.
    if isinstance(value, float):
        # A fourth decimal keeps a true number from looking like the ambiguous text "1.234".
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(value)).replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
