"""``credal order`` and its notebook, from a file to the three that they write."""

import nbformat
import numpy as np
import pandas as pd
import pytest
from browser import find_browser
from bs4 import BeautifulSoup
from playwright.sync_api import sync_playwright

from credal_book.cli import main, order, parameters
from credal_book.cli.kernel import read_notebook
from credal_book.sources import ROOT

NAMES = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "=SUM(A1:A9)",
    "{{ 7 * 7 }} $x^$ *b*",
    "Käse 🧀",
    "007",
    "W" * 90,
]


def write_sales(path, names=("bun", "tart"), days=40):
    dates = pd.date_range("2024-01-01", periods=days)
    rows = pd.MultiIndex.from_product([dates, names], names=["date", "item"])
    quantity = np.random.default_rng(0).poisson(30, len(rows))
    pd.DataFrame({"quantity": quantity}, rows).to_csv(path)
    return str(path)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A folder with the command's files for one day and for a week, on items with odd names."""
    folder = tmp_path_factory.mktemp("order")
    sales = write_sales(folder / "sales.csv", NAMES)
    assert main(["order", sales, "--out", str(folder / "day")]) == 0
    assert main(["order", sales, "--horizon", "7", "--out", str(folder / "week")]) == 0
    return folder


def test_the_tables_have_their_columns_and_names_stay_text(written):
    orders, backtest = (
        pd.read_csv(written / "day" / name, dtype={"item": str})
        for name in ("orders.csv", "backtest.csv")
    )
    assert list(orders)[:4] == ["date", "item", "order", "forecast"]
    assert list(backtest)[:5] == ["date", "item", "method", "order", "demand"]
    assert set(orders["date"]) == {"2024-02-10"} and orders["order"].between(28, 42).all()
    safe = [name.replace("=SUM", "'=SUM") for name in NAMES]
    assert list(orders["item"]) == list(backtest["item"].unique()) == safe


@pytest.fixture(scope="module")
def chromium():
    if (executable := find_browser()) is None:
        pytest.skip("No Chromium or Chrome found: install one, or name it in CREDAL_BROWSER.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize("run", ["day", "week"])
def test_the_report_fits_the_screen_and_needs_nothing_else(written, chromium, run, width):
    page, requests = chromium.new_page(viewport={"width": width, "height": 800}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address := (written / run / "report.html").as_uri())
    assert requests == [address] and page.locator("script, img, pre, code").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("#orders tbody th a").all_text_contents() == NAMES
    assert page.locator("figure h3").all_text_contents() == NAMES
    first = page.locator("#orders td.order").first.bounding_box()
    assert first["y"] < 800 and first["x"] + first["width"] <= width
    orders = pd.read_csv(written / run / "orders.csv")["order"].to_numpy().reshape(-1, len(NAMES))
    shown = page.locator("#orders td.order").all_text_contents()
    assert list(map(int, shown)) == orders.T.ravel().tolist()
    assert all(band.bounding_box()["width"] > 200 for band in page.locator("path.band").all())
    text = page.inner_text("main")
    for part in ("Plain quantile", "Weekday quantile", "Quantile regression", "no protection"):
        assert part in text
    assert "too little history for a guarantee" in text and "nan" not in text.split()


def test_the_notebook_has_the_flags_as_parameters():
    known = parameters.defaults(read_notebook(ROOT / "notebooks" / "ordering.py"))
    assert set(known) == {"path", "out", *order.NAMES}


def test_the_notebook_writes_the_same_files_and_keeps_names_as_text(written):
    out = written / "notebook"
    assert (
        main(["run", "ordering", "-p", "path", str(written / "sales.csv"), "--out", str(out)]) == 0
    )
    for name in ("orders.csv", "backtest.csv", "report.html"):
        assert (out / name).read_bytes() == (written / "day" / name).read_bytes()
    cells = nbformat.read(out / "ordering.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert "alert(1)" in "".join(output.get("text", "") for output in outputs)
    assert not any("alert(1)" in str(output.get("data")) for output in outputs)
    copy = BeautifulSoup((out / "ordering.html").read_bytes(), "html.parser")
    assert not copy.select("[onerror]")
    assert not any("alert(1)" in script.text for script in copy.select("script"))


def test_without_a_file_it_orders_for_a_labelled_example(tmp_path, capsys):
    assert main(["order", "--out", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    assert "synthetic" in shown and "synthetic" in (tmp_path / "report.html").read_text("utf-8")
    assert max(map(len, shown.splitlines()[:-1])) <= 80
    assert "Recommended orders" in shown and "long-run rate" in " ".join(shown.split())


@pytest.mark.parametrize("days", [1, 2, 3])
def test_a_few_days_still_give_all_three_files(tmp_path, capsys, days):
    assert main(["order", write_sales(tmp_path / "s.csv", days=days), "--out", str(tmp_path)]) == 0
    assert "too little history" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "orders.csv")["order"].between(20, 50).all()
    assert len(pd.read_csv(tmp_path / "backtest.csv")) == {1: 0, 2: 10, 3: 20}[days]
    assert "too little history" in (tmp_path / "report.html").read_text("utf-8")


def test_costs_and_a_budget_reach_the_orders(tmp_path, capsys):
    (costs := tmp_path / "costs.csv").write_text("item,backorder,price\ntart,40,2\nbun,4,1.5\n")
    flags = ["--costs", str(costs), "--budget", "90", "--out", str(tmp_path)]
    assert main(["order", write_sales(tmp_path / "s.csv", days=20), *flags]) == 0
    bun, tart = pd.read_csv(tmp_path / "orders.csv")["order"]
    assert 88.5 < 1.5 * bun + 2 * tart <= 90 and tart > 30 > bun
    assert "The budget is 90 a day" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--holding 0", "holding"),
        ("--backorder nan", "backorder"),
        ("--epsilon 2", "epsilon"),
        ("--premium -1", "premium"),
        ("--horizon 0", "horizon"),
        ("--horizon 400", "at most 366"),
        ("--budget -5", "budget"),
        ("--quantity amount", "amount"),
        ("--costs absent.csv", "absent.csv"),
        ("--out orders.csv", "is a file"),
        ("--out .", "would overwrite"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    write_sales(sales := tmp_path / "orders.csv", days=10)
    before = sales.read_bytes()
    assert main(["order", "orders.csv", *flags.split()]) in (1, 2)
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [sales] and sales.read_bytes() == before
