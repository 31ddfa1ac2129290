"""One table reads the same in every format and every packing."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from pandas.testing import assert_frame_equal

from credal_orders.tables import cells, delimited, limits, numeric, read_table
from credal_orders.tables import table as reader

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TABLE = pd.DataFrame(
    {
        "day": pd.date_range("2024-01-01", periods=4, unit="us"),
        "café": [1.234, 2.5, np.nan, 0.1 + 0.7],
        "thirds": [1.125, 2.375, 3.625, 4.875],
        "bread": [1200, -980, 0, 7],
        "shop": ["Köln", "NA", "a, b", "x"],
    }
).round({"café": 12})


def xls(table):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD.MM.YYYY")
    for i, row in enumerate([list(table), *table.astype(object).to_numpy()]):
        for j, value in enumerate(row):
            if not pd.isna(value):
                sheet.write(i, j, value, *[dated] * isinstance(value, pd.Timestamp))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def excel(table, engine):
    table.to_excel(stream := io.BytesIO(), index=False, engine=engine)
    return stream.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("data/sales")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()


FORMATS = {
    "csv": lambda table: table.to_csv(index=False).encode(),
    "xlsx": lambda table: excel(table, "openpyxl"),
    "ods": lambda table: excel(table, "odf"),
    "xls": xls,
    "parquet": lambda table: table.to_parquet(),
}
PACKINGS = {
    "plain": bytes,
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped({"d/": "", "d/a": content, "__MACOSX/d/._a": "x", "README": "x"}),
    "tar": tarred,
}
CSV = FORMATS["csv"](TABLE)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "table.dat").write_bytes(content)
        return read_table(tmp_path / "table.dat", gaps="keep", **options)

    return read


@pytest.mark.parametrize("pack", PACKINGS.values(), ids=PACKINGS)
@pytest.mark.parametrize("save", FORMATS.values(), ids=FORMATS)
def test_every_format_in_every_packing(read, save, pack):
    assert_frame_equal(read(pack(save(TABLE))), TABLE.set_index("day"), check_exact=True)


@pytest.mark.parametrize("save", FORMATS.values(), ids=FORMATS)
def test_options_work_in_every_format(read, save):
    table = read(save(TABLE), columns=["bread", "thirds"], text=["bread"])
    assert table.to_dict("list") == {"bread": ["1200", "-980", "0", "7"], "thirds": [*TABLE.thirds]}


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls", "parquet"])
def test_decimal_leaves_stored_numbers_alone(read, kind):
    assert read(FORMATS[kind](TABLE), decimal=",").thirds.tolist() == TABLE.thirds.tolist()


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls", "parquet"])
def test_a_cut_file_is_refused_by_name(read, kind):
    with pytest.raises(ValueError, match=r"^table.dat: It is (damaged|not an intact)"):
        read(FORMATS[kind](TABLE)[:1500])


@pytest.mark.parametrize("pack", list(PACKINGS)[1:])
def test_a_cut_or_huge_archive_is_refused(read, pack, monkeypatch):
    with pytest.raises(ValueError, match="damaged"):
        read(PACKINGS[pack](CSV)[:-30])
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)
    with pytest.raises(ValueError, match="limit is 20,000"):
        read(PACKINGS[pack](CSV * 1000))


def test_parquet_keeps_its_index_and_numeric_names(read):
    table = TABLE.set_index("day")[["bread"]].set_axis(["1001"], axis=1)
    assert_frame_equal(read(table.to_parquet()), table, check_freq=False)
    assert list(read(table.reset_index(drop=True).iloc[[0, 1, 3]].to_parquet())) == ["1001"]


def test_sheet_picks_one_of_several_packed_files(read):
    content = zipped({"day.csv": CSV, "hour.csv": "a\n1\n2\n"})
    with pytest.raises(ValueError, match=r"Set sheet to one of \['day.csv', 'hour.csv'\]"):
        read(content)
    assert list(read(content, sheet="hour.csv")) == ["a"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({}), "holds no table"),
        (b"7z\xbc\xaf\x27\x1c", "7z archive"),
        (b"<html><table><tr><td>1</td></tr></table></html>", "web page"),
    ],
    ids=["empty", "7z", "html"],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("name", ["Date", "Order date", "day", "Woche", "timestamp"])
@pytest.mark.parametrize("save", FORMATS.values(), ids=FORMATS)
def test_day_numbers_are_dates(read, save, name):
    table = read(save(pd.DataFrame({name: [45292, 45293.75, 45294], "a": [5, 7, 6]})))
    assert list(map(str, table.index))[:2] == ["2024-01-01 00:00:00", "2024-01-02 18:00:00"]


def test_amounts_of_the_size_of_day_numbers_stay_numbers(read):
    table = read(b"sales per day,invoice\n45292,45001\n31877,45002\n52004,45003\n")
    assert table.dtypes.tolist() == [np.int64] * 2


def test_dates_may_name_the_columns(read):
    table = read(b"item,2024-01-01,2024-01-02\nbun,3,4\ntart,5,6\n")
    assert table.to_dict("list") == {
        "item": ["bun", "tart"],
        "2024-01-01": [3, 5],
        "2024-01-02": [4, 6],
    }


@pytest.mark.parametrize("mark", ".,")
def test_a_column_at_once_is_read_as_its_cells_are(mark):
    rng = np.random.default_rng(0)
    pieces = (
        ["", "-", "+"],
        ["", "0", "7", "12", "012", "345", "6789"],
        ["", ".", ".5", ".250", ".1e2", ".1e-2", ".1234"],
    )
    for _ in range(300):
        texts = ["".join(map(rng.choice, pieces)).replace(".", mark) for _ in range(3)]
        if values := numeric._read_plain(pa.array(texts)):
            expected = [cells.readings(text) for text in texts]
            np.testing.assert_array_equal(np.c_[values["."], values[","]], expected, str(texts))


def test_the_quick_parser_agrees_with_the_strict_one(read, monkeypatch):
    def outcome(content):
        try:
            table = read(content)
        except (ValueError, UserWarning) as error:
            return str(error)
        return table.to_csv(), table.attrs

    def strict(*arguments):
        return replace(delimited.delimited_grid(*arguments), block=lambda row: None)

    rng = np.random.default_rng(0)
    odd = [
        "",
        ",",
        " , ",
        "3",
        "3,x,y",
        '3,"x',
        '3,"x\ny"',
        '3,"x""y"',
        ",x",
        "Total,",
        "NA,NA",
        '"p\nq",r',
    ]
    for line in odd:
        for at in (0, 1, 60, 115, 121):
            lines = ["a,b", *(f"{i % 7},w{i}" for i in range(120))]
            lines.insert(at, line)
            content = (end := "\r\n"[rng.integers(2) :]).join(lines) + end * int(rng.integers(3))
            quick = outcome(content.encode())
            with monkeypatch.context() as patch:
                patch.setattr(reader, "delimited_grid", strict)
                assert outcome(content.encode()) == quick, (line, at)
