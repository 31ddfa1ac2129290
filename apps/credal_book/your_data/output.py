"""A user's text on the page and in CSV files, where it must stay text."""

import ast
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from credal_book import figures
from credal_orders.tables.writing import as_csv, refuse_to_overwrite, write_files

_QUOTED = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")


def bullets(notes: Iterable[str]) -> str:
    """A Markdown list of sentences in which whatever came from the user stands as its ``repr``."""
    return "\n".join(
        "- " + _QUOTED.sub(lambda found: figures.literal(ast.literal_eval(found[0])), note)
        for note in notes
    )


def amount(value: float) -> str:
    """A number to four digits, but never rounded to tens or more."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def axis_label(name: str, most: int = 28) -> str:
    """A column's name, short enough for an axis."""
    return figures.label(name if len(name) <= most else name[: most - 1] + "…")


def write_tables(tables: Mapping[str, pd.DataFrame], out: str, source: str | None) -> None:
    """Write each table into ``out`` as CSV that a spreadsheet opens without running a formula."""
    refuse_to_overwrite([Path(out, name) for name in tables], [source])
    write_files(out, {name: as_csv(table) for name, table in tables.items()})
