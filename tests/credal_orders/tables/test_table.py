import datetime
import gzip
import re
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from credal_book.datasets import DataUnavailable
from credal_orders.tables import limits, read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLEAN = "café,bread\n12.5,1200\n1011.75,-980\n9.25,12000\n"
TABLE = pd.DataFrame({"café": [12.5, 1011.75, 9.25], "bread": [1200, -980, 12000]})
SHEET = [["café", "bread"], [12.5, 1200], [1011.75, -980], [9.25, 12000]]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        file = tmp_path / "table.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(file, **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return workbook


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(CLEAN.encode()),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "spaces": CLEAN.replace(",", "   "),
    "pipes": CLEAN.replace(",", "|"),
    "spaces before quotes": 'café, "bread"\n12.5, "1,200"\n1011.75, -980\n9.25, "12,000"\n',
    "German": "café;bread\n12,5;1.200\n1.011,75;-980\n9,25;12.000\n",
    "French": "café;bread\n12,5;1\u202f200\n1\xa0011,75;−980\n9,25;12 000\n",
    "Swiss": "café;bread\n12.5;1'200\n1’011.75;980-\n9.25;12'000\n",
    "accounts": 'café,bread\n$12.50,"1,200"\n"$1,011.75",(980)\n$9.25,"12,000"\n',
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": "Sales of the bakery\n\n" + CLEAN,
    "long preamble": "Exported by the till\n" * 20 + CLEAN,
    "padded title": "Sales,\n,\n" + CLEAN,
    "title with a comma": "Sales, by day\n" + CLEAN.replace(",", ";").replace(".", ","),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,\n  \n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "pandas index": TABLE.to_csv(),
    "pandas index saved twice": TABLE.to_csv(index_label="Unnamed: 0"),
    "named counter": TABLE.set_axis([1, 2, 3]).to_csv(index_label="No."),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_clean_table(read, content):
    assert_frame_equal(read(content), TABLE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252"),
        (CLEAN + "\nSource: the till\n", "Row 6 .* footnote"),
        (CLEAN + "Total,12220\n", r"Row 5 \('Total'\)"),
        ("Year,2024\n\n" + CLEAN, "above row 3"),
        ("# Sales, by day, in units\n" + CLEAN, "above row 2"),
        ("Report,Sales\n\n" + CLEAN, "above row 3"),
        (CLEAN.replace("bread", "bread,milk"), "'milk' is empty"),
    ],
)
def test_gives_the_clean_table_and_says_what_it_assumed(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert_frame_equal(read(content), TABLE)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["Größe", "Preis €"]),
        ("cp1252", ["smørbrød", "m³", "price £", "año"]),
        ("cp1250", ["Sprzedaż bułek", "Ilość mąki"]),
        ("cp1251", ["Продажи хлеба", "Молоко"]),
        ("cp932", ["今日のパンの売上", "お店で売れた牛乳の本数", "これはメモです"]),
    ],
)
def test_code_pages(read, page, names):
    content = (";".join(names) + "\n" + ";".join("7" * len(names)) + "\n").encode(page)
    with pytest.warns(UserWarning, match="set encoding"):
        assert list(read(content)) == names
    assert list(read(content, encoding=page)) == names


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('a,b\n5,7\n6,"1,234"\n', "Row 3, column 'b': '1,234' is ambiguous"),
        ("a;b\n5;1.234\n6;7\n", "Row 2, column 'b': '1.234' is ambiguous"),
        ("a\n1,234\n2,345\n", "Row 2, column 'a': '1,234' is ambiguous"),
        ("a;b\n1,5;1\n2,5;2\n3.5;3\n", "Row 4, column 'a': '3.5' is not a number with"),
        ("Title\n\na,b\n1,2\n\n3,ca. 4\n5,6\n", "Row 6, column 'b': 'ca. 4' is not a number"),
        ("a,b\nx,oops\ny,2\nz,3\n", "Row 2, column 'b': 'oops'"),
        ('a,b\n"two\nlines",1\nx,#DIV/0!\ny,3\n', "Row 3, column 'b': '#DIV/0!'"),
        ("sep=;\na;b\n1;2\n3;inf\n", "Row 4, column 'b': 'inf'"),
        ("a,b\n1,2\n3,1e999\n", "Row 3, column 'b'"),
        ("a,b\n1,2\n3,20_24\n", "Row 3, column 'b'"),
        ("a,b\n1,2\n3,10²\n", "Row 3, column 'b'"),
        ("a,b\n1,2\n3,4\nb,a\n5,6\n7,8\n", "Row 4, column 'a'"),
        ("a,b\nkg,l\n1,2\n3,4\n", "Row 2, column 'a'.* units"),
        ("a,b\n$1,2\n€3,4\n", "mixes"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Row 3 has 3 cells"),
        ('a,b\n1,x\n2,"y\n3,z\n', "Row 3 has a quote"),
        ("day,b\n2024-01-01,1\nQ1,1\n2024-04-01,2\n", "Row 3, column 'day': 'Q1' is not a date"),
        ("é,è,à\n1,2,3\n".encode() + b"4,5,\xe9\n", "Line 3 holds the byte 0xe9"),
        ("", "empty"),
        ("a,b\n", "no rows"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "not an intact xls"),
        (np.random.default_rng(0).bytes(4000), "neither text nor"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_refusal_names_the_file_and_the_place(read, content, message):
    with pytest.raises(ValueError, match=f"^table.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    "option",
    [
        {"gaps": "fill"},
        {"header": 0},
        {"header": 9},
        {"decimal": ";"},
        {"delimiter": "ab"},
        {"encoding": "klingon"},
        {"sheet": "Data"},
        {"columns": ["tea"]},
        {"columns": []},
        {"text": ["tea"]},
    ],
    ids=str,
)
def test_bad_option_is_named(read, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read(CLEAN, **option)


def test_missing_file(tmp_path):
    with pytest.raises(DataUnavailable, match="not a file"):
        read_table(tmp_path / "absent.csv")


def test_decimal_settles_an_ambiguous_number(read):
    assert read("a;b\n1,234;5\n", decimal=",").a[0] == 1.234
    assert read("a;b\n1,234;5\n", decimal=".").a[0] == 1234
    with pytest.warns(UserWarning, match="read as 1.234"):
        assert read("a\tb\n1.234\t5\n").a[0] == 1.234


def test_one_column_with_decimal_commas(read):
    assert read("Bakery\n\nbread\n12,5\n13,25\n").to_dict("list") == {"bread": [12.5, 13.25]}


def test_an_empty_row_in_one_column_is_reported(read):
    with pytest.warns(UserWarning, match="1 empty row"):
        assert read("Bakery\nSales\n\nbread\n1\n\n3\n4\n5\n").bread.tolist() == [1, 3, 4, 5]


def test_percentages_lakhs_and_long_integers(read):
    table = read("a;b;c\n12.5%;1,23,456;9007199254740993\n")
    assert table.to_dict("list") == {"a": [0.125], "b": [123456], "c": [9007199254740993]}


def test_gaps_are_counted_and_never_dropped_silently(read):
    content = "a,b,note\n1,2,\n3,,NA\n\nn/a,NaN,x\n7\n9,10,y\n"
    with pytest.warns(UserWarning, match=r"3 of 5 rows have gaps \(3 in 'b', 1 in 'a'.* row 3"):
        table = read(content)
    assert table.b.isna().tolist() == [False, True, True, True, False]
    assert table.note.tolist() == ["", "NA", "x", "", "y"]
    assert read(content, gaps="keep").attrs["rows_with_gaps"] == 3
    with pytest.warns(UserWarning, match="3 of 5 .* dropped"):
        assert read(content, gaps="drop").a.to_dict() == {0: 1, 1: 9}
    with pytest.raises(ValueError, match="none is left"):
        read("a,b\n1,\n,2\n", gaps="drop")


def test_text_columns_are_verbatim_and_others_unchecked(read):
    table = read('t,x,n\nNA,1,1\n007,2,2\n" a\nb ",oops,3\n,4,4\n', columns=["n", "t"], text=["t"])
    assert list(table) == ["n", "t"]
    assert table.t.tolist() == ["NA", "007", " a\nb ", ""]


@pytest.mark.parametrize(
    "pattern", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y/%m/%d", "%d.%m.%y"]
)
def test_dates_become_the_index(read, pattern):
    days = pd.to_datetime(["2024-01-02", "2024-01-03", "2024-01-13"])
    table = read(TABLE.assign(day=days.strftime(pattern)).to_csv(index=False))
    assert list(table.index) == list(days)
    assert_frame_equal(table.reset_index(drop=True), TABLE)


def test_ambiguous_dates_stay_text_and_serial_numbers_are_dates(read):
    assert list(read("day,a\n01/02/2024,1\n01/03/2024,2\n").index) == ["01/02/2024", "01/03/2024"]
    assert read("Date,a\n45292,1\n").index[0] == pd.Timestamp("2024-01-01")


def test_a_named_column_that_counts_is_data(read):
    assert list(read("a,b\n1,5\n2,7\n3,6\n")) == ["a", "b"]


def test_headers(read):
    with pytest.warns(UserWarning, match="set header=1"):
        assert read("1,2\n3,4\n").shape == (2, 2)
    assert list(read("1001,1002\n3,4\n", header=1)) == ["1001", "1002"]
    assert list(read("date,1001,1002\n2024-01-01,3,4\n2024-01-02,5,6\n")) == ["1001", "1002"]
    assert list(read("0,1,2\n5,6,7\n")) == ["0", "1", "2"]
    assert list(read("a,a,a (2)\n1,2,3\n")) == ["a", "a (2) (2)", "a (2)"]


def test_an_unlabeled_total_is_pointed_out(read):
    with pytest.warns(UserWarning, match="Row 6 is the sum"):
        assert len(read("a,b\n1,5\n2,7\n3,6\n4,1\n10,19\n")) == 5


def test_workbook_with_a_cover_a_title_a_margin_and_dates(workbook):
    days = ["day", *(datetime.date(2024, 1, day) for day in (1, 2, 3))]
    rows = [[None, day, *row] for day, row in zip(days, SHEET, strict=True)]
    table = read_table(workbook(Cover=[["Read me"]], Data=[["Sales"], [], *rows]))
    assert table.index[2] == pd.Timestamp("2024-01-03")
    assert_frame_equal(table.reset_index(drop=True), TABLE)


def test_workbook_sheets(workbook):
    file = workbook(North=SHEET, South=[["tea"], [1], [2]])
    with pytest.warns(UserWarning, match="Set sheet"):
        assert_frame_equal(read_table(file), TABLE)
    assert list(read_table(file, sheet="South")) == ["tea"]
    with pytest.raises(ValueError, match=re.escape("['North', 'South']")):
        read_table(file, sheet="East")


def test_workbook_numbers_typed_as_text(workbook):
    file = workbook(Data=[["a", "b"], [1.234, "1,234"], [2.5, 7]])
    with pytest.raises(ValueError, match="Row 2, column 'b'"):
        read_table(file)
    assert read_table(file, decimal=",").iloc[0].tolist() == [1.234, 1.234]
    assert read_table(workbook(Data=[["a"], [1.234], [5]])).a[0] == 1.234
    with pytest.raises(ValueError, match=r"'1\.200' is ambiguous"):
        read_table(workbook(Data=[["a"], ["1.200"], [5]]))


def test_workbook_side_calculation_is_left_out(workbook):
    with pytest.warns(UserWarning, match="Column 4 has no name"):
        table = read_table(workbook(Data=[*SHEET[:2], [*SHEET[2], None, 42], SHEET[3]]))
    assert_frame_equal(table, TABLE)


def test_limits_are_named(read, tmp_path, workbook, monkeypatch):
    with pytest.raises(ValueError, match="limit is 16,384"):
        read("a," * limits.COLUMNS + "a\n" + "1," * limits.COLUMNS + "1\n")
    with pytest.raises(ValueError, match="limit of 131,072"):
        read("a,b\n1," + "x" * 200_000)
    with pytest.raises(ValueError, match="limit is 100,000,000"):
        read("a," * 999 + "a\n" + "1," * 999 + "1\n" + "1,1\n" * 100_000, header=1, delimiter=",")
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    for content in (CLEAN * 100, gzip.compress(CLEAN.encode() * 100)):
        with pytest.raises(ValueError, match="limit is 1,000"):
            read(content)
    monkeypatch.undo()
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacked, and the limit is 1,000"):
        read_table(workbook(Data=SHEET))


def test_a_formula_saved_without_a_value_is_not_lost(tmp_path):
    file = tmp_path / "formulas.xlsx"
    pd.DataFrame({"a": [1, 2, 3], "=b": [4, 5, 6]}).to_excel(file, index=False)
    assert list(read_table(file)) == ["a", "=b"]
    pd.DataFrame({"a": [1, 2, 3], "b": [4, "=A3*2", 6]}).to_excel(file, index=False)
    with pytest.raises(ValueError, match=r"=A3\*2"):
        read_table(file)


def test_a_repeated_header_is_skipped(read):
    with pytest.warns(UserWarning, match="repeat the header.*row 4"):
        assert read("a,b\n1,2\n3,4\na,b\n5,6\n").to_numpy().tolist() == [[1, 2], [3, 4], [5, 6]]


def test_details_in_a_table_of_their_own_are_no_header(read):
    details = "shop,till\n12,3\n\n"
    with pytest.warns(UserWarning, match="above row 4"):
        assert_frame_equal(read(details + CLEAN), TABLE)
