import shutil

import pytest

from credal_book.cli import main
from credal_book.cli.book import build_book
from credal_book.cli.errors import CommandFailed
from credal_book.sources import ROOT


@pytest.fixture
def root(echo, tmp_path, monkeypatch):
    """A book of one chapter, with the real configuration."""
    monkeypatch.setenv("CREDAL_OFFLINE", "1")
    shutil.copytree(ROOT / "book" / "_static", tmp_path / "book" / "_static")
    for name in ["_config.yml", "book/references.bib"]:
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: notebooks/echo\n")
    return tmp_path


def test_a_warning_fails_the_build_and_leaves_the_earlier_book(root, echo, capfd):
    echo.write_text(echo.read_text() + "\n# %% [markdown]\n# See {doc}`absent`.\n")
    shutil.copytree(root / "book" / "_static", root / "out" / "_static")
    (root / "out" / "index.html").write_text("earlier")
    with pytest.raises(CommandFailed):
        build_book(root / "out", root)
    assert "absent" in capfd.readouterr().err
    assert (root / "out" / "index.html").read_text() == "earlier"


def test_a_failing_chapter_is_named_with_its_traceback(root, echo):
    echo.write_text(echo.read_text().replace("fail = False", "fail = True"))
    with pytest.raises(CommandFailed, match=r"(?s)echo\.py failed.*Traceback.*asked to fail"):
        build_book(root / "out", root)


def test_a_folder_of_other_files_is_refused(tmp_path, capsys):
    (tmp_path / "index.html").write_text("mine")
    assert main(["book", "--out", str(tmp_path)]) == 2
    assert "new or empty folder" in capsys.readouterr().err
    assert (tmp_path / "index.html").read_text() == "mine"
