"""A kept notebook is used again only if a new run would read the same."""

import importlib.metadata
import os
import tempfile
import zipfile
from pathlib import Path

import nbformat
import pytest

from credal_book.cli.cache import Cache
from credal_book.cli.chapters import execute_chapters
from credal_book.datasets import sources

CHAPTER = """\
# %%
import pathlib, subprocess, sys, uuid
import helper

home = pathlib.Path(helper.__file__).parent
subprocess.run([sys.executable, "-c", "import of_a_worker"], check=True)
(home / "page.jinja").read_text(), sorted((home / "results").iterdir())
with open(home / "log", "a+") as log:
    log.write("ran")
(home / "log").read_text()
print(uuid.uuid4())
"""


@pytest.fixture
def data(tmp_path, monkeypatch):
    """An empty folder for data, and an empty one for downloads."""
    monkeypatch.delenv("CREDAL_DATA", raising=False)
    monkeypatch.setattr(sources.platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "user")
    for name in ("data", "user"):
        (tmp_path / name).mkdir()
    return tmp_path / "data"


def output(source):
    folder = Path(tempfile.mkdtemp(dir=source.parent))
    execute_chapters([source], folder, Cache.of(source.parent), fresh=False)
    return nbformat.read(folder / f"{source.stem}.ipynb", 4).cells[0].outputs[0].text


def test_a_notebook_runs_again_after_a_change_to_anything_that_it_read(tmp_path, data, monkeypatch):
    code = tmp_path / "code"
    (code / "results").mkdir(parents=True)
    monkeypatch.setenv("PYTHONPATH", str(code), prepend=os.pathsep)
    for name in ("helper.py", "of_a_worker.py", "page.jinja", "unused.py"):
        (code / name).write_text("")
    (source := tmp_path / "chapter.py").write_text(CHAPTER)
    first = output(source)
    (code / "unused.py").write_text("changed = True")
    (code / "new.py").write_text("")
    os.utime(code / "page.jinja", (0, 0))
    assert output(source) == first

    seen = {first}
    for name in ("helper.py", "of_a_worker.py", "page.jinja", "results/new", "../chapter.py"):
        with (code / name).open("a") as file:
            file.write("# An edit\n")
        new = output(source)
        assert new not in seen, name
        seen.add(new)


def test_an_edit_during_a_run_is_a_change(tmp_path, data):
    (table := tmp_path / "table").write_text("old")
    (new := tmp_path / "new").write_text("new")
    (source := tmp_path / "chapter.py").write_text(
        f"# %%\nimport os\nprint(open({str(table)!r}).read())\n"
        f"if os.path.exists({str(new)!r}):\n    os.replace({str(new)!r}, {str(table)!r})\n"
    )
    assert [output(source), output(source)] == ["old\n", "new\n"]


def test_data_that_appears_changes_or_vanishes_is_a_change(tmp_path, data, monkeypatch):
    settings = [Cache.of(tmp_path).setting]

    def is_new():
        settings.append(Cache.of(tmp_path).setting)
        return settings[-1] not in settings[:-1]

    assert not is_new()
    (tmp_path / "user" / "adult.data").write_text("downloaded")
    assert is_new()
    (data / "adult.data").write_text("1")
    monkeypatch.setenv("CREDAL_DATA", str(data))
    assert is_new()
    (data / "adult.data").write_text("2")
    assert is_new()
    (data / "adult.data").unlink()
    assert is_new()


def test_another_version_of_a_package_is_a_change(tmp_path, data, monkeypatch):
    (package := tmp_path / "site" / "solver.dist-info").mkdir(parents=True)
    settings = {Cache.of(tmp_path).setting}
    monkeypatch.syspath_prepend(package.parent)
    for version in ("1", "2"):
        (package / "METADATA").write_text(f"Name: solver\nVersion: {version}\n")
        assert importlib.metadata.version("solver") == version
        settings.add(Cache.of(tmp_path).setting)
    assert len(settings) == 3


@pytest.fixture
def kept(tmp_path):
    (tmp_path / "made").mkdir()
    (tmp_path / "made" / "page").write_text("the content")
    kept = Cache(tmp_path / "cache", "setting")
    kept.keep("entry", "key", {}, tmp_path / "made")
    return kept


def test_an_entry_serves_only_its_own_key_and_setting(kept, tmp_path):
    assert not kept.restore("entry", "another", tmp_path / "out")
    assert not Cache(kept.folder, "another").restore("entry", "key", tmp_path / "out")
    assert kept.restore("entry", "key", tmp_path / "out")


def test_no_damage_to_an_entry_gives_a_wrong_page(kept, tmp_path):
    entry = kept.folder / "entry.zip"
    whole = entry.read_bytes()
    assert zipfile.is_zipfile(entry)
    for at in range(len(whole)):
        entry.write_bytes(whole[:at])
        assert not kept.restore("entry", "key", tmp_path / "cut")
        entry.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        if kept.restore("entry", "key", out := tmp_path / str(at)):  # a date, say
            assert {file.name: file.read_text() for file in out.iterdir()} == {
                "page": "the content"
            }


def test_a_cache_that_cannot_be_written_stops_nothing(kept, tmp_path, capsys):
    blocked = Cache(tmp_path / "made" / "page" / "cache", "setting")
    blocked.clear()
    blocked.keep("entry", "key", {}, tmp_path / "made")
    assert "entry is not kept" in capsys.readouterr().err
    assert not blocked.restore("entry", "key", tmp_path / "out")
