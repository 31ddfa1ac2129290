import pandas as pd

from credal.experiments import stored
from credal.experiments.scorecard import civilcomments, housing, newsvendor


def verdicts(module, load=stored):
    return pd.DataFrame(module.entries(load)).set_index(["section", "item"])["verdict"]


def spoiled(study, columns):
    """Open the stored results with LV's costs doubled in one study."""

    def load(name):
        results = stored(name)
        if name == study:
            results.rows.loc[results.rows["method"] == "LV", columns] *= 2
        return results

    return load


def test_newsvendor_verdicts_follow_the_results():
    key = ("newsvendor", "LV has the lowest MSD at 20% spikes")
    assert verdicts(newsvendor)[key] == "reproduced"
    assert verdicts(newsvendor, spoiled("newsvendor", ["mean", "sd"]))[key] == "differs"


def test_housing_verdicts_follow_the_results_and_times_get_none():
    true, false = verdicts(housing), verdicts(housing, spoiled("housing", ["mae"]))
    assert (true["housing table", "LV|MAE"], false["housing table", "LV|MAE"]) == (
        "reproduced",
        "differs",
    )
    assert true.index.is_unique
    assert set(true[true == "not run"].index.get_level_values(0)) == {"housing times"}


def test_nothing_on_the_full_civilcomments_data_counts_as_run():
    assert {entry.verdict for entry in civilcomments.entries()} == {"not run"}
