"""Write results so that a spreadsheet opens them without running a formula, and nothing is lost."""

import codecs
import csv
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")


def as_csv(table: pd.DataFrame) -> bytes:
    r"""The table with its text quoted, ISO dates, and numbers to ten digits.

    Text that a spreadsheet would take for a formula gets an apostrophe in front.

    >>> as_csv(pd.DataFrame({"item": ["=1+1"], "order": [2.0]}))
    b'"item","order"\n"\'=1+1",2\n'
    """
    cells = {}
    for place, (_, column) in enumerate(table.items()):
        # A long table repeats few values, and each is converted once.
        codes, values = pd.factorize(column, use_na_sentinel=False)
        cells[place] = np.array([_cell(value) for value in values], dtype=object)[codes]
    text = pd.DataFrame(cells, dtype=object).to_csv(
        index=False,
        header=[_cell(str(name)) for name in table],
        quoting=csv.QUOTE_NONNUMERIC,
        lineterminator="\n",
    )
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    return (b"" if text.isascii() else codecs.BOM_UTF8) + text.encode(errors="replace")


def _cell(value: object) -> object:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    number = float(value)  # type: ignore[arg-type]
    return int(number) if number.is_integer() else float(f"{number:.10g}")


def refuse_to_overwrite(
    files: Iterable[Path], sources: Iterable[str | os.PathLike[str] | None]
) -> None:
    """Raise if one of the `files` to be written is one of the user's `sources`."""
    inputs = [Path(source).expanduser() for source in sources if source is not None]
    for file in files:
        if file.parent.is_file():
            raise ValueError(f"--out {file.parent} is a file. Name a folder.")
        for source in inputs:
            if file.exists() and source.exists() and file.samefile(source):
                raise ValueError(
                    f"The results would overwrite {source}. Choose another --out folder."
                )


def write_files(folder: str | os.PathLike[str], contents: Mapping[str, bytes]) -> None:
    """Write every file in full before any of them replaces an earlier one."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    drafts = {name: Path(folder, f"{name}.unfinished") for name in contents}
    try:
        for name, draft in drafts.items():
            draft.write_bytes(contents[name])
        for name, draft in drafts.items():
            draft.replace(Path(folder, name))
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
