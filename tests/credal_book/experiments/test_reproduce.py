import dataclasses
import json

import pytest
from toy_experiment import TOY

from credal_book.experiments import read, reproduce, run, store
from credal_book.timing import SUITES


def test_the_command_knows_exactly_what_is_stored():
    studies = {study.name: study for group in reproduce.groups().values() for study in group}
    timings = {f"benchmark_{suite}" for suite in SUITES}  # `make benchmark` measures these
    assert {path.parent.name for path in store.HOME.glob(f"*/{store.TABLE}")} == {
        *studies,
        *timings,
    }
    for name, study in studies.items():
        results = store.stored(name)
        assert results.parameters == json.loads(json.dumps(dataclasses.asdict(study.parameters)))
        assert (results.replications, results.manifest["seed"]) == (study.replications, 0)
        assert results.rows["replication"].nunique() == study.replications


def test_the_stored_results_fit_in_ten_megabytes():
    assert sum(path.stat().st_size for path in store.HOME.rglob("*") if path.is_file()) <= 10e6


@pytest.fixture
def command(tmp_path, monkeypatch):
    """The command, for a book whose only stored study is the toy."""
    run(TOY, tmp_path / "book", workers=1, progress=False)
    monkeypatch.setattr(store, "HOME", tmp_path / "book")

    def call(studies, *arguments):
        monkeypatch.setattr(reproduce, "groups", lambda: {"main": studies})
        return reproduce.main(["--out", str(tmp_path / "new"), "--workers", "1", *arguments])

    return call


def test_agreement_is_reported(command, tmp_path, capsys):
    assert command([TOY], "main") == 0
    assert "agrees with the stored results" in capsys.readouterr().out
    assert read(tmp_path / "new" / "toy").manifest["command"].endswith("reproduce toy")


def test_a_changed_study_fails(command, capsys):
    def shifted(settings, rng, data):
        return [row | {"value": row["value"] + 1} for row in TOY.replicate(settings, rng, data)]

    assert command([dataclasses.replace(TOY, replicate=shifted)]) == 1
    assert "toy: value is outside" in capsys.readouterr().err


def test_missing_data_fails_one_study_and_the_rest_still_run(command, capsys):
    def absent():
        raise FileNotFoundError("Put the file there.")

    assert command([dataclasses.replace(TOY, name="first", load=absent), TOY]) == 1
    printed = capsys.readouterr()
    assert "first: Put the file there." in printed.err
    assert "agrees" in printed.out


def test_an_unknown_study_is_named(command, capsys):
    with pytest.raises(SystemExit):
        command([TOY], "toys")
    assert "no study 'toys'" in capsys.readouterr().err
