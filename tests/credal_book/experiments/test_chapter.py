import dataclasses

from toy_experiment import TOY

from credal_book.experiments import stored
from credal_book.experiments.chapter import Source
from credal_book.experiments.newsvendor.studies import MAIN


def test_default_parameters_give_the_stored_results():
    assert Source(settings={"spikes": None}).results(MAIN).manifest == stored(MAIN.name).manifest


def test_a_parameter_is_never_ignored_and_writes_nothing_without_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = Source(workers=1, settings={"sizes": [7], "label": None, "of_another_study": 1})
    assert source.results(TOY).parameters == {"sizes": [7], "label": "NA"}
    assert not list(tmp_path.iterdir())


def test_a_deterministic_study_is_not_repeated(tmp_path):
    source = Source(out=str(tmp_path), replications=4, workers=1)
    assert source.results(dataclasses.replace(TOY, replications=1)).replications == 1
    assert source.results(dataclasses.replace(TOY, name="many", replications=100)).replications == 4
