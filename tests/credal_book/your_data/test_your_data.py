import csv

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import credal
from credal_book.cli import main
from credal_book.your_data import analysis, output
from credal_book.your_data.observations import observe
from credal_orders.forecasting.protection import Problems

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


def test_years_identifiers_prices_and_totals_are_not_ordered(saved):
    table, days = demand(800, ["a", "store"]).round(), pd.date_range("2021-01-01", periods=800)
    others = {"Year": days.year, "m": days.month, "customer id": np.arange(800) * 7 % 31}
    others |= {"unit price": 2.5, "both": table.a + table.store, "when": days.strftime("%Y%m%d")}
    file = saved(table.assign(date=days, **others))
    data = observe(file)
    assert data.listed == ["a", "store"]
    assert all(repr(name) in " ".join(data.notes) for name in others)
    with pytest.raises(ValueError, match="columns names 'Year'"):
        observe(file, columns=["a", "Year"])
    assert observe(saved(table.assign(jahrgang=days.year))).listed == ["a", "store"]


@pytest.mark.parametrize("columns", [[], ["sold"], ["bread", "cake"]])
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("label", ["item", "what"])
def test_a_long_file_is_never_pooled(saved, label, dated, columns):
    wide = demand(40, ["bread", "cake"]).set_index(pd.date_range("2024-01-01", periods=40))
    long = wide.rename_axis("date").melt(var_name=label, value_name="sold", ignore_index=False)
    data = observe(saved(long.reset_index(drop=not dated)), columns=columns)
    assert data.names == ["bread", "cake"]
    np.testing.assert_array_equal(data.rows, wide)


def test_items_without_dates_or_equal_rows_are_refused(saved):
    with pytest.raises(ValueError, match="must not share one order"):
        observe(saved(demand(40, ["sold"]).assign(item=["a"] * 25 + ["b"] * 15)))


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (lambda days: 1, []),
        (lambda days: 1 + (days.day_of_week == 6), ["on Sundays"]),
        (lambda days: np.linspace(1, 2, len(days)), ["trend or a season"]),
        (lambda days: 1 + (days.month > 9), ["trend or a season"]),
    ],
)
def test_patterns_are_pointed_out(saved, factor, words):
    days = pd.date_range("2024-01-01", periods=500)
    table = demand(500, ["a", "b"]).assign(date=days)
    patterns = observe(saved(table.assign(b=table.b * factor(days)))).patterns
    assert len(patterns) == len(words)
    assert all(w in p and "'a'" not in p for w, p in zip(words, patterns, strict=True))


def test_costs_set_the_quantile_of_a_regression(saved):
    data = observe(saved(demand(40, ["a", "b"])), target="b")
    assert analysis.task_loss(data, 1, 19, None).quantile == 0.95
    assert isinstance(analysis.make_loss(data, 3.0, 8.0, None), credal.AbsoluteError)
    with pytest.raises(ValueError, match="either them or quantile"):
        analysis.task_loss(data, 1, None, 0.5)
    with pytest.raises(ValueError, match=r"Set quantile=0\.95"):
        analysis.make_loss(data, 1, 19, None)


def test_costs_by_name_and_options_without_a_file(saved):
    data = observe(saved(demand(40, ["a", "b"])))
    assert analysis.task_loss(data, {"b": 2, "a": 1}, None, None).holding.tolist() == [1, 2]
    with pytest.raises(ValueError, match="sheet is for reading a file"):
        observe(None, sheet="Data")


def test_a_label_of_the_rows_is_a_feature_only_if_named(saved):
    for ids in (range(40), range(0, 400, 10)):
        file = saved(demand(40, ["a", "b"]).assign(id=ids)[["id", "a", "b"]])
        assert observe(file, target="b").names == ["a", "b"]
        assert observe(file, columns=["id"], target="b").names == ["id", "b"]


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
def test_a_shift_in_the_last_rows_refutes_bounds_and_does_not_choose_the_tolerance(saved, shift):
    table = demand(1200, ["a", "b"])
    table.iloc[900:] += shift
    data, loss = observe(saved(table)), credal.Newsvendor(3, 8)
    trial = analysis.try_tolerances(data, loss, [0, 0.05, 0.25], 0.25, **SETTINGS)
    assert (trial.mismatch > 0) == trial.changed == analysis.refuted(1e9, trial, 0) == bool(shift)
    assert analysis.refuted(100, trial, 0)
    assert analysis.choose(trial.scores, 0.03) == 0.05
    costs = [
        loss(np.quantile(before, 8 / 11, axis=0, method="inverted_cdf"), after[:300])
        for before, after in (np.split(data.rows, [start]) for start in (300, 600, 900))
    ]
    assert trial.nominal["held_out_mean"] == pytest.approx(np.mean(costs), 1e-3)


def test_growth_does_not_push_the_tolerance_over_the_cliff(saved):
    data = observe(saved(demand(400, ["a"]).add(np.arange(400), axis=0)))
    loss = credal.Newsvendor(1, 9)
    grid = analysis.default_epsilons(data, loss)
    scores = analysis.try_tolerances(data, loss, grid, 0.25, **SETTINGS).scores
    assert scores["epsilon"][scores["held_out_mean"].idxmin()] >= 0.08
    assert 0 < analysis.choose(scores, 0.02) <= 0.05


def test_dirty_rows_are_named_and_outliers_sets_them_aside(saved):
    table, loss = demand(600, ["a", "b", "c"]).round(), credal.Newsvendor(3, 8)
    clean = analysis.fit(data := observe(saved(table)), data.rows, **SETTINGS)
    table.iloc[np.random.default_rng(0).choice(600, 30, replace=False)] *= 10
    data = observe(saved(table))
    assert "outliers=" in " ".join(analysis.fit(data, data.rows, **SETTINGS).cautions)
    robust = analysis.fit(data, data.rows, **SETTINGS, outliers=0.05)
    worst = [analysis.worst_in_bulk(loss, np.full(3, 110), fit) for fit in (clean, robust)]
    assert worst[1] == pytest.approx(worst[0], rel=0.25)
    trial = analysis.try_tolerances(data, loss, [0], 0.25, **SETTINGS, outliers=0.05)
    assert not trial.changed and max(trial.nominal["held_out_mean"], trial.last_means[0]) < 300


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


def test_advice_about_an_unclear_long_file_works(saved):
    days = pd.date_range("2024-01-01", periods=40).repeat(2)
    file = saved(demand(80, ["sold"]).assign(date=days, a=["x", "y"] * 40, b=["u", "v"] * 40))
    with pytest.raises(ValueError, match=r"-p item a$"):
        observe(file)
    assert observe(file, item="a").names == ["x", "y"]


def test_dates_across_the_columns_are_no_items(saved):
    wide = demand(40, ["bread", "cake"]).set_index(pd.date_range("2024-01-01", periods=40).date)
    data = observe(saved(wide.T.reset_index(names="item")))
    assert data.names == ["bread", "cake"]
    np.testing.assert_array_equal(data.rows, wide)


@pytest.mark.parametrize("premium", [0, 0.002, 0.02, 1])
@pytest.mark.parametrize("costs", [(3.0, 8.0), (5.0, 1.0)])
def test_the_tolerance_is_the_one_that_credal_order_would_choose(saved, costs, premium):
    data = observe(saved(demand(401, ["a"])))
    fitted = analysis.fit(data, data.rows, **SETTINGS)
    edges = (np.array([sign * fitted.bulk.support([sign])]) for sign in (-1, 1))
    scenarios = np.sort(data.rows[fitted.bulk.contains(data.rows)].T)
    theirs = Problems(scenarios, *edges, np.array([False]), *np.array(costs)[:, None])
    ours = analysis.affordable_epsilon(credal.Newsvendor(*costs), fitted, premium)
    assert ours == pytest.approx(theirs.affordable_epsilon(premium)[0], rel=5e-3)
    assert (ours > 0) == (premium > 0)


def test_a_regression_pays_no_more_than_the_premium():
    data, loss = observe(None, "regression"), credal.Pinball(0.8)
    fitted = analysis.fit(data, data.rows, **SETTINGS)
    rows = data.rows[fitted.bulk.contains(data.rows)]
    epsilon = analysis.affordable_epsilon(loss, fitted, 0.02)
    sets = [credal.LV(e, fitted.bulk) for e in (0, epsilon, epsilon + 0.2 / 64)]
    plain, chosen, larger = (loss(d.x, rows).mean() for d in credal.sweep(loss, rows, sets))
    assert plain < chosen <= 1.02 * plain < larger


def test_a_long_file_is_refused_in_the_names_of_parameters(saved):
    days = pd.date_range("2024-01-01", periods=40).repeat(2)
    file = saved(demand(80, ["qty", "units"]).assign(date=days, item=["x", "y"] * 40))
    with pytest.raises(ValueError, match=r"^mine.csv: .* -p columns qty$") as unclear:
        observe(file)
    assert observe(file, **{unclear.value.setting: unclear.value.value}).names == ["x", "y"]
    file = saved(demand(80, ["qty"]).assign(date=days, item=["x", "y"] * 40))
    with pytest.raises(ValueError, match=": columns names 'tea'"):
        observe(file, columns=["tea"])


def test_undated_items_keep_their_columns_and_negative_values(saved):
    table = demand(40, ["a", "b"]).assign(item=["y", "x"] * 20)
    table.loc[0, "a"] = -5
    data = observe(saved(table))
    assert data.names == ["y / a", "y / b", "x / a", "x / b"]
    np.testing.assert_array_equal(data.rows, table[["a", "b"]].to_numpy().reshape(20, 4))


def test_undated_rows_that_name_no_item_are_accounted_for(saved):
    data = observe(saved(demand(40, ["sold"]).assign(item=["a", ""] * 20)))
    assert data.names == ["a"]
    assert "20 row(s) name no item" in " ".join(data.notes)


def test_the_notes_say_which_sheets_were_read(tmp_path):
    days = pd.date_range("2024-01-01", periods=40).repeat(2)
    table = demand(80, ["qty"]).assign(date=days, item=["x", "y"] * 40)
    with pd.ExcelWriter(file := tmp_path / "mine.xlsx") as book:
        for name, part in {"1": table[:40], "2": table[40:], "3": demand(9, ["a", "b"])}.items():
            part.to_excel(book, sheet_name=name, index=False)
    data = observe(str(file))
    kinds = [getattr(note, "kind", None) for note in data.notes]
    assert len(data.rows) == 40
    assert [kind for kind in kinds if kind] == ["joined_sheets", "unread_sheets"]
