import csv

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import credal
from credal.cli import main
from credal.your_data import analysis, output
from credal.your_data.observations import observe

AWKWARD = ["$a$ \\frac{", "=1+1", "<b>x</b>", "a|b", "`c`", 'it\'s "d"', "@e"]
SETTINGS = {"center": "empirical", "gamma": 0.05, "delta": 0.05, "seed": 0}


def demand(rows, names):
    values = np.random.default_rng(0).gamma(20, 5, (rows, len(names))).round(1)
    return pd.DataFrame(values, columns=names)


@pytest.fixture
def saved(tmp_path):
    def saved(table):
        table.to_csv(tmp_path / "mine.csv", index=False)
        return str(tmp_path / "mine.csv")

    return saved


def test_every_row_and_column_left_out_is_accounted_for(saved):
    table = demand(40, ["a", "b"]).assign(
        day=pd.date_range("2024-01-01", periods=40)[::-1],
        week=range(7, 47),
        shop="north",
        fixed=4,
        sparse=[1.5] + [np.nan] * 39,
    )
    table.loc[[3, 5], "b"] = np.nan
    data = observe(saved(table))
    np.testing.assert_array_equal(data.rows, table[["a", "b"]].dropna()[::-1])
    assert (data.listed, data.constants) == (["a", "b", "fixed"], {"fixed": 4})
    for word in ("'day'", "'week'", "'shop'", "'fixed'", "'sparse'", "2 of 40 rows", "sorted"):
        assert word in " ".join(data.notes)


def test_costs_and_orders_follow_the_items_around_a_constant_column(saved):
    data = observe(saved(demand(40, ["a", "b", "c"]).assign(b=7)))
    assert analysis.make_loss(data, [1, 2, 3], 8, None).holding.tolist() == [1, 3]
    result = analysis.decision_table(data, np.array([10, 30]), np.array([9, 29]))
    assert result.to_numpy().tolist() == [["a", 10, 9], ["b", 7, 7], ["c", 30, 29]]


def test_an_item_that_rarely_sells_is_pointed_out(saved):
    (note,) = observe(saved(demand(40, ["a"]).assign(b=[3] + [0] * 39))).notes
    assert "rarely vary" in note and "'b'" in note


def test_the_target_goes_last(saved):
    file = saved(demand(40, ["a", "2024", "c"]))
    assert observe(file, target=2024).names == ["a", "c", "2024"]
    assert observe(file, columns=["c"], target="a").names == ["c", "a"]
    assert observe(file, "regression").names == ["a", "2024", "c"]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (40, {"task": "forecast"}, "task='forecast'"),
        (40, {"task": "ordering", "target": "a"}, "target='a'"),
        (40, {"target": "shop"}, "target names 'shop'"),
        (40, {"target": "tea"}, "target names 'tea'"),
        (40, {"columns": ["shop"]}, "columns names 'shop'"),
        (40, {"target": "fixed"}, "same 'fixed'"),
        (40, {"columns": ["a"], "target": "a"}, "no column of numbers"),
        (11, {}, "at least 12"),
    ],
)
def test_refusals(saved, rows, options, message):
    with pytest.raises(ValueError, match=message):
        observe(saved(demand(rows, ["a"]).assign(shop="north", fixed=1)), **options)


@pytest.mark.parametrize(
    ("rows", "items", "geometry"),
    [(200, 1, "interval"), (200, 8, "an ellipsoid"), (600, 25, "3 ellipsoids"), (200, 25, "box")],
)
def test_geometry_keeps_the_guarantee_asked(saved, rows, items, geometry):
    data = observe(saved(demand(rows, [f"item {j}" for j in range(items)])))
    fitted = analysis.fit(data, data.rows, **SETTINGS)
    assert geometry in fitted.geometry
    assert (fitted.bulk.certificate.gamma, fitted.cautions) == (0.05, [])


@pytest.mark.parametrize("shift", [0, 60])
def test_a_shift_in_the_last_rows_is_flagged_and_raises_the_tolerance(saved, shift):
    table = demand(1200, ["a", "b"])
    table.iloc[900:] += shift
    data, loss = observe(saved(table)), credal.Newsvendor(3, 8)
    trial = analysis.try_tolerances(data, loss, [0, 0.3], 0.25, **SETTINGS)
    assert (trial.mismatch > 0) == analysis.too_many_outside(trial) == bool(shift)
    assert analysis.choose(trial.scores, 0) == (0.3 if shift else 0)
    order = np.quantile(data.rows[:900], 8 / 11, axis=0, method="inverted_cdf")
    assert trial.nominal["held_out_mean"] == pytest.approx(
        loss(order, data.rows[900:]).mean(), 1e-3
    )


def test_outline_is_the_shadow_of_the_bulk():
    bulk = credal.Ellipsoid([0, 5, 0], np.diag([1e6, 1, 4]), 2)
    x, y = analysis.outline(bulk, (0, 2)).T
    np.testing.assert_allclose((x / 2000) ** 2 + (y / 4) ** 2, 1)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_name_in_a_note_is_only_ever_code(name):
    (inline,) = [t for t in MarkdownIt().parse(output.bullets([f"See {name!r}."])) if t.children]
    assert [token.type for token in inline.children] == ["text", "code_inline", "text"]
    assert inline.children[1].content == name


def test_results_never_replace_the_input(tmp_path):
    (tmp_path / "decision.csv").write_text("mine")
    with pytest.raises(ValueError, match="overwrite"):
        output.write_tables({"decision.csv": demand(1, ["a"])}, tmp_path, tmp_path / "decision.csv")
    assert (tmp_path / "decision.csv").read_text() == "mine"


@pytest.mark.parametrize("task", ["ordering", "regression"])
def test_notebook_on_a_small_table_with_awkward_names(saved, tmp_path, capsys, task):
    table = demand(60, AWKWARD)
    options = ["-p", "path", saved(table), "-p", "task", task, "-p", "epsilon", "0.05"]
    assert not main(["run", "your_data", *options, "--out", str(tmp_path / "out")])
    assert "The sample is too small" in capsys.readouterr().out
    with (tmp_path / "out" / "decision.csv").open(encoding="utf-8-sig", newline="") as stream:
        names, values, _ = zip(*list(csv.reader(stream))[1:], strict=True)
    last = "'@e" if task == "ordering" else "(intercept)"
    assert list(names) == [AWKWARD[0], "'=1+1", *AWKWARD[2:-1], last]
    if task == "ordering":
        assert (np.array(values, float) > table.median()).all()
