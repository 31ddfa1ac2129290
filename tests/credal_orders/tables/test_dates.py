"""Dates as people write them."""

import pandas as pd
import pytest

from credal_orders.tables import read_table


@pytest.fixture
def dates(tmp_path):
    def dates(*cells, name="when"):
        pd.DataFrame({name: cells, "sold": 5}).to_csv(file := tmp_path / "t.csv", index=False)
        return read_table(file).reset_index()[name].tolist()

    return dates


@pytest.mark.parametrize(
    "written",
    [
        "Di, 5. März 2024",
        "mardi 5 mars 2024",
        "mar, 5 de marzo de 2024",
        "5 mrt 2024",
        "Tuesday, March 5th, 2024",
        "05-Mar-24",
        "Di. 05.03.2024",
        "5. 3. 2024",
        "2024/3/5",
        "2024年3月5日",
    ],
)
def test_ways_to_write_a_day(dates, written):
    assert dates(written, "2024-03-06") == list(pd.date_range("2024-03-05", periods=2))


@pytest.mark.parametrize(
    ("clock", "expected"),
    [("9:05", "09:05"), ("12:05 AM", "00:05"), ("12:05 pm", "12:05"), ("1:05:30 PM", "13:05:30")],
)
def test_times_of_day(dates, clock, expected):
    assert dates(f"25.03.2024 {clock}", "26.03.2024") == [
        pd.Timestamp(f"2024-03-25 {expected}"),
        pd.Timestamp("2024-03-26"),
    ]


def test_a_change_to_summer_time_keeps_the_local_clock(dates):
    stamps = ["2024-03-30 23:30", "2024-03-31 23:30"]
    assert dates(f"{stamps[0]}+01:00", f"{stamps[1]}+02:00") == list(pd.to_datetime(stamps))


@pytest.mark.parametrize(
    "cells",
    [
        ["Set 12", "Set 13", "Mayo 10"],
        ["Jan-01", "Jan-02", "Jan-03"],
        # A spreadsheet took 12/01 for the first of December, and could not convert 13/01.
        ["2024-12-01", "13/01/2024", "14/01/2024"],
    ],
)
def test_what_is_no_sure_date_stays_text(dates, cells):
    assert dates(*cells) == cells
