"""Random tables, written in random dialects, read back as they were."""

import csv
import gzip
import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from credal_orders.tables import read_table

NAMES = [
    "bread",
    "Café",
    "price $",
    "=A1",
    "<b>x</b>",
    "a|b",
    "`c`",
    "kg, net",
    'the "best"',
    "x;y",
]
WORDS = ["Köln", "north, east", "a;b", 'say "hi"', "two\nlines", "tab\there", "NA", "x"]
SEEDS = range(300)


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_table(rng):
    size = pick(rng, [3, 5, 30, 150])
    names = rng.permutation(NAMES).tolist()
    table = {}
    for name in names[: rng.integers(1, 6)]:
        values = rng.normal(1, 1, size) * 10.0 ** rng.integers(0, 7)
        # A fraction in the first row keeps the column's type the same after rounding.
        table[name] = pick(rng, [values.astype(int), np.r_[0.25, values[1:].round(2)]])
    if rng.random() < 0.4:
        table[names[-1]] = ["Köln", *(pick(rng, WORDS) for _ in range(size - 1))]
    table = pd.DataFrame(table)
    if table.shape[1] > 1 and size > 5 and rng.random() < 0.4:
        table[names[0]] = table[names[0]].mask(np.arange(size) == rng.integers(1, size))
    return table[rng.permutation(table.columns).tolist()]


def decorated(rng, table, spell):
    """The table's rows with what people put around them: labels, a title and empty rows."""
    rows = [list(table), *([spell(value) for value in row] for row in table.astype(object).values)]
    days = pd.date_range("2024-01-12", periods=len(table))
    labels = pick(
        rng,
        [
            None,
            ["", *map(str, range(len(table)))],
            ["day", *days.strftime(pick(rng, ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y"]))],
        ],
    )
    if labels:
        rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    width = len(rows[0])
    for _ in range(rng.integers(3)):
        rows.insert(rng.integers(2, len(rows) + 1), pick(rng, [[], [""] * width]))
    titles = [[], [["Sales report"], []], [["Sales report"] + [""] * (width - 1), []]]
    return pick(rng, titles + [[["Sales report"]]] * (width > 1)) + rows


def random_text_file(rng, table):
    """The bytes of a file, and its decimal mark."""
    decimal, delimiter, line_end = pick(rng, ".,"), pick(rng, ",;\t|"), pick(rng, ["\n", "\r\n"])
    # Between commas, a point that nothing in the file contradicts is a decimal point.
    other_mark = "," if decimal == "." else "." * (delimiter != ",")
    thousands = pick(rng, ["", "", "\xa0", "'", other_mark])
    gap = pick(rng, ["", "NA", "#N/A", "-"])

    def spell(value):
        if isinstance(value, str):
            return value
        marks = str.maketrans({",": thousands, ".": decimal})
        return gap if np.isnan(value) else f"{value:,}".translate(marks)

    stream = io.StringIO()
    stream.write(pick(rng, ["", "", f"sep={delimiter}{line_end}"]))
    quoting = pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows(decorated(rng, table, spell))
    content = stream.getvalue().encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return pick(rng, [content, content, gzip.compress(content)]), decimal


def read_back(file, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_table(file, **options)
    if any("ambiguous" in str(warning.message) for warning in caught):
        raise ValueError("ambiguous")
    return table.reset_index(drop=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_text_file_is_read_back_or_called_ambiguous(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    content, decimal = random_text_file(rng, table)
    file = tmp_path / "table.csv"
    file.write_bytes(content)
    try:
        result = read_back(file)
    except ValueError as error:
        assert "ambiguous" in str(error)
        # Any fraction would have shown which mark is the decimal one.
        assert table.select_dtypes(float).empty
        result = read_back(file, decimal=decimal)
    assert_frame_equal(result, table, check_exact=True)
    assert result.attrs["rows_with_gaps"] == table.isna().any(axis=1).sum()


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_workbook_is_read_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    book = openpyxl.Workbook()
    for row in decorated(rng, table, lambda value: None if pd.isna(value) else value):
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(tmp_path / "table.xlsx")
    assert_frame_equal(read_back(tmp_path / "table.xlsx"), table, check_exact=True)
