"""The design of the study, on made-up people, and the claims that its chapter makes in words."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from credal_book import datasets
from credal_book.experiments import adult_groups, recheck, stored
from credal_book.experiments.adult_groups import MAIN, SLICES, GroupSettings, difference, selected
from credal_book.experiments.civilcomments.methods import SHIFTED

SMALL = GroupSettings(methods=("LV-Group", "GroupDRO"), epsilons=(0.0, 0.5), epochs=1)
SIZE = 8000


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "age": rng.integers(18, 70, SIZE),
            "race": rng.choice(["White", "Black", "Other"], SIZE),
            "sex": rng.choice(["Female", "Male"], SIZE),
            "native_country": rng.choice(["United-States", "Peru"], SIZE),
            **{name: rng.exponential(9, SIZE) for name in ("capital_gain", "capital_loss")},
            "fnlwgt": 1,
        }
    )
    return table.assign(income=table["capital_gain"] + rng.normal(0, 4, SIZE) > 12)


def rows_of(people):
    return pd.DataFrame(adult_groups.replicate(SMALL, np.random.default_rng(1), people))


def test_test_rows_choose_nothing(people):
    test = np.random.default_rng(1).permutation(SIZE)[SIZE * 3 // 4 :]
    changed = people.copy()
    changed.loc[test, "income"] = ~changed.loc[test, "income"]
    changed.loc[test, "capital_gain"] *= 50
    before, after = rows_of(people), rows_of(changed)
    columns = ["method", "epsilon", "epoch", "val_mean", "val_worst"]
    pd.testing.assert_frame_equal(before[columns], after[columns])
    assert not before["test_mean"].equals(after["test_mean"])


def test_a_higher_threshold_trades_high_incomes_for_low_ones_and_zero_is_group_dro(people):
    rows = rows_of(people).set_index(["method", "epsilon"])
    assert rows["test_worst"].equals(rows[SLICES].min(axis=1))
    assert rows.loc[SHIFTED, 0].equals(rows.loc["GroupDRO", 0])
    steps = rows.loc[SHIFTED].diff().dropna()
    assert (steps[SLICES[::2]] >= 0).all(axis=None) and (steps[SLICES[1::2]] <= 0).all(axis=None)
    assert steps["test_mean"].any()


def table(*lines):
    columns = ["replication", "method", "epsilon", "val_worst", "test_worst"]
    return pd.DataFrame(lines, columns=columns)


def test_each_replication_chooses_on_its_own_validation_rows_and_a_tie_goes_to_zero():
    rows = table(
        *[(0, "A", -0.1, 0.6, 0.9), (0, "A", 0.0, 0.6, 0.1)],
        *[(1, "A", -0.1, 0.7, 0.1), (1, "A", 0.0, 0.6, 0.9)],
    )
    assert selected(rows)["epsilon"].tolist() == [0, -0.1]


@pytest.mark.parametrize(
    ("lead", "verdict"), [(0.05, "better"), (0.01, "too close to call"), (-0.05, "worse")]
)
def test_the_intervals_are_paired_and_the_corrected_one_gives_the_verdict(lead, verdict):
    rng = np.random.default_rng(0)
    second = rng.uniform(0, 0.9, 30)
    first = second + rng.normal(lead, 0.01, 30)
    scores = {"A": enumerate(first), "B": reversed(list(enumerate(second)))}
    found = difference(table(*((i, m, 0, 0, s) for m in scores for i, s in scores[m])), "A", "B")
    interval = scipy.stats.ttest_rel(first, second).confidence_interval()
    assert (found.mean - found.usual, found.mean + found.usual) == pytest.approx(interval)
    assert found.corrected == pytest.approx(4 * found.usual)  # the root of 1 + 30 / 2
    assert abs(found.mean) > found.usual and found.verdict == verdict


def test_an_unknown_grouping_is_named():
    with pytest.raises(ValueError, match="grouping='age'"):
        replace(SMALL, grouping="age")


@pytest.mark.parametrize("study", adult_groups.STUDIES, ids=lambda study: study.name)
def test_the_stored_results_bear_out_the_chapter(study):
    rows = stored(study.name).rows
    assert (rows["epsilon"] == 0).groupby([rows["replication"], rows["method"]]).any().all()
    for method in ("LV-Group", "LV-Exact"):
        lead = difference(rows, method, "GroupDRO")
        assert lead.verdict == "too close to call" and round(abs(lead.mean), 2) <= 0.01
        simpler = difference(rows, SHIFTED, method)
        assert simpler.mean > simpler.usual
    ends = rows.query("method == 'LV-Group'").groupby("epsilon")[SLICES].mean()
    change = ends.loc[1] - ends.loc[0]
    assert change[SLICES[1::2]].mean() < 0 < change[SLICES[::2]].mean()


@pytest.mark.skipif(not datasets.available("adult"), reason="the Adult file is not at hand")
def test_a_stored_replication_is_recomputed():
    report = recheck(MAIN, replication=1, parameters={"methods": ["LV-Group", "LV-Exact"]})
    assert report.loc["test_worst", "rows"] == 32
