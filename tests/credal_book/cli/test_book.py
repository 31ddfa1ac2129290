import re
import shutil

import pytest
import yaml
from papermill.clientwrap import PapermillNotebookClient

from credal_book.cli import main
from credal_book.cli.book import build_book
from credal_book.cli.errors import CommandFailed
from credal_book.cli.kernel import execute, read_notebook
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


def append(file, text):
    """Add to a file, and return the number of its last line."""
    file.write_text(file.read_text() + text)
    return len(file.read_text().splitlines())


def add_pages(root, *names):
    files = ", ".join(f"file: {name}" for name in names)
    (root / "_toc.yml").write_text(f"format: jb-book\nroot: notebooks/echo\nchapters: [{files}]\n")


def test_a_warning_shows_its_place_and_text_and_leaves_the_earlier_book(root, echo, capfd):
    line = append(echo, "\n# %% [markdown]\n# Fine.\n#\n# See {doc}`absent` for more.\n")
    append(echo, '\n# %%\nfrom credal_book.figures import say\n\nsay("{doc}`computed`")\n')
    (root / "book" / "prose.md").write_text("# Prose\n\nFine.\n\nRead {ref}`nowhere` first.\n")
    add_pages(root, "book/prose")
    shutil.copytree(root / "book" / "_static", root / "out" / "_static")
    (root / "out" / "index.html").write_text("earlier")
    with pytest.raises(CommandFailed):
        build_book(root / "out", root)
    shown = capfd.readouterr().err
    assert re.search(rf"echo\.py, cell 4 \(line {line}\): .*\n +\| See .*absent` for more", shown)
    assert re.search(r"(?s)echo\.py, cell 5 \(line \d+\): [^\n]*computed.*\| say\(", shown)
    assert re.search(r"(?m)^book.prose\.md:5: .*\n +\| Read .*nowhere` first", shown)
    assert (root / "out" / "index.html").read_text() == "earlier"


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("raise ValueError('asked ' + 'to fail')", "Traceback.*asked to fail"),
        ("print('out of ' + 'place', file=sys.stderr)", "out of place"),
        ("import os; os._exit(1)", "os._exit"),
    ],
    ids=["exception", "standard error", "dead kernel"],
)
def test_a_failing_chapter_shows_its_cell_and_the_offending_text(root, echo, code, text):
    line = append(echo, f"\n# %%\n{code}\n")
    append(echo, "\n# %%\nlast = True\n")
    place = rf"(?s)echo\.py failed in cell 4 \(line {line}\).*{text}"
    with pytest.raises(CommandFailed, match=place):
        build_book(root / "out", root)
    assert not list(root.glob("_build/cache/*"))


def test_a_build_resumes_and_follows_its_sources(root, echo, capfd):
    def build(**options):
        capfd.readouterr()
        build_book(out, root, **options)
        printed = capfd.readouterr().out
        return re.findall(r"(?m)^\[\d/\d\] (\w+)", printed), "Rendering" in printed

    out, other = root / "out", echo.with_name("other.py")
    other.write_text("# %% [markdown]\n# # Other\n\n# %%\n1 / 0\n")
    add_pages(root, "notebooks/other")
    with pytest.raises(CommandFailed, match="1 of 2 notebooks failed"):
        build()
    other.write_text(other.read_text().replace("1 / 0", "6 * 7"))
    assert build() == (["other"], True)
    pages = {file: file.read_bytes() for file in out.rglob("*.*")}
    shutil.rmtree(out)
    assert build() == ([], False)
    assert {file: file.read_bytes() for file in out.rglob("*.*")} == pages

    other.unlink()
    (root / "book" / "prose.md").write_text("# Prose\n")
    add_pages(root, "book/prose")
    (out / "notebooks" / "mine.html").write_text("mine")
    assert build() == ([], True)
    assert not list(root.rglob("other*"))
    assert (out / "notebooks" / "mine.html").exists()
    assert build(fresh=True) == (["echo"], True)


def test_a_kernel_may_start_and_answer_as_late_as_it_likes(echo, monkeypatch):
    limits = {}

    def record(client):
        limits.update(start=client.startup_timeout, output=client.iopub_timeout)
        assert client.timeout is None
        return run(client)

    run = PapermillNotebookClient.execute
    monkeypatch.setattr(PapermillNotebookClient, "execute", record)
    append(echo, "\n# %%\nprint(sys.stdout.flush_timeout)\n")
    executed = execute(read_notebook(echo), echo.with_suffix(".ipynb"))
    assert executed.cells[-1].outputs[0].text == "None\n"
    assert min(limits.values()) > 86_400
    assert yaml.safe_load((ROOT / "_config.yml").read_bytes())["execute"]["timeout"] == -1


def test_a_folder_of_other_files_is_refused(tmp_path, capsys):
    (tmp_path / "index.html").write_text("mine")
    assert main(["book", "--out", str(tmp_path)]) == 2
    assert "new or empty folder" in capsys.readouterr().err
    assert (tmp_path / "index.html").read_text() == "mine"


def test_the_folder_of_the_sources_is_not_taken_for_an_earlier_build(root):
    with pytest.raises(ValueError, match="new or empty folder"):
        build_book(root / "book", root)
