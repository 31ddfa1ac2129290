"""A user's text on the page and in CSV files, where it must stay text."""

import ast
import csv
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from credal import figures

_QUOTED = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")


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
    files = {Path(out, name): table for name, table in tables.items()}
    for file in files:
        if source is not None and file.exists() and file.samefile(Path(source).expanduser()):
            raise ValueError(f"The results would overwrite {source}. Choose another --out folder.")
    Path(out).mkdir(parents=True, exist_ok=True)
    for file, table in files.items():
        unfinished = file.with_suffix(".unfinished")
        # Without the byte-order mark, Excel reads UTF-8 as the local code page.
        table.map(_inert).to_csv(
            unfinished, index=False, quoting=csv.QUOTE_NONNUMERIC, encoding="utf-8-sig"
        )
        unfinished.replace(file)


def _inert(cell: object) -> object:
    if isinstance(cell, str):
        return f"'{cell}" if _FORMULA.match(cell) else cell
    return float(f"{cell:.10g}")
