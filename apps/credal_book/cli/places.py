"""Where on a page something went wrong, with the text that stands there."""

import itertools
import re
import textwrap
from pathlib import Path

from nbformat import NotebookNode

_MOST_LINES = 12


def cell_place(source: Path, notebook: NotebookNode, index: int, offset: int = 0) -> str:
    """Name a cell of a py:percent file, and the line that is ``offset`` lines into the cell."""
    lines = source.read_text(encoding="utf-8-sig").splitlines()
    marks = [number for number, line in enumerate(lines, 1) if re.match(r"# %%(\s|$)", line)]
    if len(marks) != len(notebook.cells):  # some cell has no mark
        return f"cell {index + 1}"
    return f"cell {index + 1} (line {marks[index] + 1 + offset})"


def paragraph(text: str, offset: int) -> str:
    """The lines of ``text`` from number ``offset``, counted from 0, to the next blank one."""
    return "\n".join(itertools.takewhile(str.strip, text.splitlines()[max(offset, 0) :]))


def quoted(text: str) -> str:
    """The start of a text, set off from the message around it."""
    lines = [line[:300] for line in text.splitlines()]
    shown = lines if len(lines) <= _MOST_LINES else [*lines[:_MOST_LINES], "..."]
    return textwrap.indent("\n".join(shown), "    | ", lambda line: True)
