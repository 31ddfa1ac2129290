"""``credal run``: one notebook, with a profile and parameters."""

import itertools
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from credal_book.cli import parameters
from credal_book.cli.errors import CellFailed, CommandFailed
from credal_book.cli.kernel import execute, read_notebook, with_parameters
from credal_book.cli.page import is_page, write_page
from credal_book.sources import ROOT


def run_notebook(
    name: str, profile: str | None, typed: Sequence[Sequence[str]], out: Path | None
) -> None:
    """Execute a notebook in the current folder, and leave it and its results in ``out``."""
    source = locate(name)
    defaults = parameters.defaults(read_notebook(source))
    settable = [key for key in defaults if key != "out"]

    values = parameters.profile_values(source, profile) if profile else {}
    for key in [*values, *(key for key, _ in typed)]:
        if key not in settable:
            remedy = "Use --out DIR." if key == "out" else parameters.choices(key, settable)
            raise ValueError(f"{source.stem} takes no parameter {key!r}. {remedy}")
    values = {key: parameters.convert(key, value, defaults[key]) for key, value in values.items()}
    values |= {key: parameters.parse(key, text, defaults[key]) for key, text in typed}

    out = (out or Path("runs", f"{source.stem}-{profile}" if profile else source.stem)).resolve()
    print(f"Running {source.stem} into {out}", flush=True)
    try:
        executed, page = execute_into(source, values, out)
    except CommandFailed as error:
        unfinished = out / f"{source.stem}.unfinished.ipynb"
        raise CommandFailed(f"{error}\nThe notebook up to this point is {unfinished}") from None
    for cell in executed.cells:
        for output in cell.get("outputs", ()):
            if set(output.get("data", ())) == {"text/markdown"}:
                print(f"\n{output.data['text/markdown']}")
    print(f"\nThe executed notebook is {out / source.stem}.ipynb")
    print(f"To read it in a browser, with its figures and tables, open {page}")


def execute_into(source: Path, values: Mapping[str, Any], out: Path) -> tuple[NotebookNode, Path]:
    """Execute a notebook with these parameters, and save it in ``out``, as HTML too.

    What it prints reaches the terminal at once. Returns the executed notebook and the page's path.
    """
    out = out.resolve()
    if ("book", "results") in itertools.pairwise(out.parts):
        raise ValueError(
            f"--out {out} is where the book keeps its stored results; choose another folder."
        )
    if out.is_file():
        raise ValueError(f"--out {out} is a file; name a folder.")
    if source.resolve() == out / f"{source.stem}.ipynb":
        raise ValueError(f"--out {out} holds {source.name} itself; choose another folder.")
    out.mkdir(parents=True, exist_ok=True)
    notebook = read_notebook(source)
    if "out" in parameters.defaults(notebook):
        values = {**values, "out": str(out)}

    # A run that fails must not replace the notebook of one that finished.
    unfinished = out / f"{source.stem}.unfinished.ipynb"
    unfinished_page = unfinished.with_suffix(".html")
    streams: dict[str, Any] = {"stdout_file": sys.stdout, "stderr_file": sys.stderr}
    try:
        executed = execute(with_parameters(notebook, values), unfinished, **streams)
    except CellFailed:
        write_page(nbformat.read(unfinished, as_version=4), unfinished_page)
        raise
    finished = unfinished.replace(out / f"{source.stem}.ipynb")
    if is_page(unfinished_page):
        unfinished_page.unlink()
    return executed, write_page(executed, finished.with_suffix(".html"))


def locate(name: str) -> Path:
    """Return the file of a chapter, or of the user's own notebook."""
    path = Path(name)
    if path.suffix in (".py", ".ipynb") and path.is_file():
        return path
    chapters = {file.stem: file for file in sorted((ROOT / "notebooks").glob("*.py"))}
    # A missing file elsewhere is a mistake, even if a chapter has its name.
    if path.parent in (Path(), Path("notebooks")) and path.stem in chapters:
        return chapters[path.stem]
    raise ValueError(f"There is no notebook {name!r}. {parameters.choices(path.stem, chapters)}")
