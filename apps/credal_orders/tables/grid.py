"""A file's cells as text, before anything is known about their meaning."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import pyarrow as pa

# A row's number, counted from 1 as a spreadsheet shows it, and its cells.
Row = tuple[int, list[str]]
# A row of these characters alone is empty.
BLANK = " \t\xa0\x00\x1a"


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, about how many they are, and the delimiter of a text file.

    ``block(row)`` is the quick way to that row and all below it. It gives them as
    columns of text if they form a rectangle, and otherwise None. ``header`` is the row of the
    column names, where the format fixes it.
    """

    rows: Generator[Row, None, None]
    height: int
    delimiter: str | None
    block: Callable[[Row], pa.Table | None] = lambda row: None
    header: int | None = None
