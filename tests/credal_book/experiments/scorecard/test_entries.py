import pandas as pd
import pytest

from credal_book.experiments import stored
from credal_book.experiments.scorecard import civilcomments, housing, newsvendor, rule
from credal_book.experiments.scorecard.headlines import headlines


@pytest.fixture(scope="module")
def entries():
    return pd.DataFrame([*newsvendor.entries(stored), *housing.entries(stored)])


def verdicts(entries):
    return pd.DataFrame(entries).set_index(["section", "item"])["verdict"]


def spoiled(study, columns, method="LV"):
    """Open the stored results with a method's costs doubled in one study."""

    def load(name):
        results = stored(name)
        if name == study:
            results.rows.loc[results.rows["method"] == method, columns] *= 2
        return results

    return load


def test_newsvendor_verdicts_follow_the_results(entries):
    key = ("newsvendor", "LV has the lowest MSD at 20% spikes")
    assert verdicts(entries)[key] == "reproduced"
    assert verdicts(newsvendor.entries(spoiled("newsvendor", ["mean", "sd"])))[key] == "differs"


def test_housing_verdicts_follow_the_results_and_times_get_none(entries):
    true, false = verdicts(entries), verdicts(housing.entries(spoiled("housing", ["mae"])))
    assert (true["housing table", "LV|MAE"], false["housing table", "LV|MAE"]) == (
        "reproduced",
        "differs",
    )
    assert true.index.is_unique
    assert set(true[true == "not run"].index.get_level_values(0)) == {
        "housing times",
        "newsvendor times",
    }


def test_nothing_on_the_full_civilcomments_data_counts_as_run():
    assert {entry.verdict for entry in civilcomments.entries()} == {"not run"}


def test_baselines_and_our_own_questions_are_not_the_papers_claims(entries):
    kinds = entries.set_index("item")["kind"]
    assert set(kinds.filter(like="fast path")) == {rule.OURS}
    assert set(kinds.filter(regex=r"^(ERM|Ridge)\|")) == {rule.BASELINE}
    assert set(kinds.filter(regex="^Oracle parameter|blocks$")) == {rule.OPEN}


def test_a_main_verdict_follows_its_entries_and_its_rival(entries):
    assert headlines(entries, stored)[0].verdict == "Holds, but a simpler rule matches it"
    weak_rival = spoiled("newsvendor_rivals", ["mean", "sd"], "Raised quantile")
    changed = entries.copy()
    changed.loc[changed["item"].str.contains("lowest RMSE"), "verdict"] = rule.DIFFERS
    spikes, validated, *_ = headlines(changed, weak_rival)
    assert (spikes.verdict, validated.verdict) == ("Holds", "Does not hold")
