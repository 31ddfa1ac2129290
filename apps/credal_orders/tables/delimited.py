"""The cells of a CSV or TSV file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Generator
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from credal_orders.tables.cells import is_gap, is_number, is_value
from credal_orders.tables.encoding import as_utf8
from credal_orders.tables.grid import BLANK, Grid, Row
from credal_orders.tables.messages import Report

# In the order in which they win a tie: a comma is the likeliest to be part of a cell.
_DELIMITERS = "\t;,|"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*[\r\n]', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)\b", re.IGNORECASE)
_SAMPLE_BYTES = 1 << 18
_SAMPLE_ROWS = 100
# Stands for the delimiter of a file with one column. It is ASCII's unit separator.
ONE_COLUMN = "\x1f"


def delimited_grid(
    content: bytes, encoding: str | None, delimiter: str | None, report: Report
) -> Grid:
    """Open a text file, detecting the encoding and the delimiter unless they are given."""
    content = as_utf8(content, encoding, report)
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    if _MARKUP.match(sample):
        raise ValueError(
            "It is a web page or XML, whatever its name says. Open it in a spreadsheet program, "
            "and save it as CSV or xlsx."
        )
    if declared := _SEP_LINE.match(sample):
        delimiter = delimiter or declared[1]
    delimiter = delimiter or _detect(sample)
    spaced = _is_spaced(sample, delimiter)
    rows = _rows(content, delimiter, spaced, bool(declared))
    breaks = _count(content, "\n") or _count(content, "\r")
    if spaced or not delimiter.isascii():
        return Grid(rows, breaks, delimiter)
    return Grid(rows, breaks, delimiter, partial(_block, content, delimiter, breaks))


def _count(content: bytes, character: str) -> int:
    """What ``bytes.count`` gives, several times as fast."""
    codes, step = np.frombuffer(content, np.uint8), 1 << 20
    pieces = (codes[start : start + step] for start in range(0, len(codes), step))
    return sum(int(np.count_nonzero(piece == ord(character))) for piece in pieces)


def _block(content: bytes, delimiter: str, breaks: int, row: Row) -> pa.Table | None:
    first, cells = row
    names = [str(j) for j in range(len(cells))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=1 << 26, skip_rows=first - 1, column_names=names
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow passes over empty lines and unclosed quotes, so a row for each line is the proof.
    ending = content[-1000:][len(content[-1000:].rstrip(b"\r\n")) :]
    lines = breaks + 1 - (ending.count(b"\n") or ending.count(b"\r"))
    closed = b'"' not in content or _count(content, '"') % 2 == 0
    if not closed or table.num_rows != lines - first + 1:
        return None
    # A line break inside a name makes a row's number differ from that of its line.
    return table if [column[0].as_py() for column in table.columns[:50]] == cells[:50] else None


def _rows(
    content: bytes, delimiter: str, spaced: bool, sep_line: bool
) -> Generator[Row, None, None]:
    number = int(sep_line)
    with io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="") as stream:
        if sep_line:
            stream.readline()
        # Unless it is strict, the parser lets an unclosed quote swallow the rows below it.
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=spaced, strict=True)
        try:
            for cells in reader:
                number += 1
                if "".join(cells).strip(BLANK):
                    yield number, cells
        except csv.Error as error:
            raise ValueError(
                f"Row {number + 1} has a quote that does not close at the end of its cell, or a "
                f"cell past the limit of {csv.field_size_limit():,} characters ({error}). "
                'Correct that row; a quote inside a quoted cell is written "".'
            ) from None


def _is_spaced(sample: str, delimiter: str) -> bool:
    """Whether spaces stand between delimiters and opening quotes, and so belong to no cell."""
    return delimiter == " " or sample.count(f'{delimiter} "') > sample.count(f'{delimiter}"')


def _split(sample: str, delimiter: str) -> list[list[str]]:
    stream = io.StringIO(sample, newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    try:
        return list(islice((row for row in reader if "".join(row).strip()), _SAMPLE_ROWS))
    except csv.Error:
        return []


def _detect(sample: str) -> str:
    """The delimiter that gives rows of one width and cells that are values.

    Width alone, which ``csv.Sniffer`` goes by, cannot tell ``1,5;2,5`` from three columns.
    """
    lines = [row[0] for row in _split(sample, ONE_COLUMN)]
    first = next((i for i, line in enumerate(lines) if is_number(line)), 0)
    numbers = sum((is_number(line) or is_gap(line)) and "\t" not in line for line in lines[first:])
    if first and numbers > (len(lines) - first) / 2 and "," not in lines[first - 1]:
        return ONE_COLUMN
    fits = {mark: _fit(_split(sample, mark)) if mark in sample else 0 for mark in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    if fits[best] > 0:
        return best
    return " " if _fit(_split(sample, " ")) > 1.5 else ONE_COLUMN


def _fit(rows: list[list[str]]) -> float:
    """The share of rows with the usual width, raised by the share of values in the last ones."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if widths.total() < min(len(rows) / 3, 3) or not rows:
        return 0.0
    cells = [cell for row in rows[len(rows) // 2 :] for cell in row[:50] if cell.strip()]
    return max(widths.values()) / len(rows) * (1 + sum(map(is_value, cells)) / max(len(cells), 1))
