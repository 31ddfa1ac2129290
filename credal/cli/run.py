"""``credal run``: one notebook, with a profile and parameters."""

import itertools
import sys
from collections.abc import Sequence
from pathlib import Path

from credal._sources import ROOT
from credal.cli import parameters
from credal.cli.errors import CommandFailed
from credal.cli.kernel import execute, read_notebook


def run_notebook(
    name: str, profile: str | None, typed: Sequence[Sequence[str]], out: Path | None
) -> None:
    """Execute a notebook in the current folder, and leave it and its results in ``out``."""
    source = _locate(name)
    notebook = read_notebook(source)
    defaults = parameters.defaults(notebook)
    settable = [key for key in defaults if key != "out"]

    values = parameters.profile_values(source, profile) if profile else {}
    for key in [*values, *(key for key, _ in typed)]:
        if key not in settable:
            remedy = "Use --out DIR." if key == "out" else parameters.choices(key, settable)
            raise ValueError(f"{source.stem} takes no parameter {key!r}. {remedy}")
    values = {key: parameters.convert(key, value, defaults[key]) for key, value in values.items()}
    values |= {key: parameters.parse(key, text, defaults[key]) for key, text in typed}

    out = (out or Path("runs", f"{source.stem}-{profile}" if profile else source.stem)).resolve()
    if ("book", "results") in itertools.pairwise(out.parts):
        raise ValueError(
            f"--out {out} is where the book keeps its stored results; choose another folder."
        )
    if out.is_file():
        raise ValueError(f"--out {out} is a file; name a folder.")
    out.mkdir(parents=True, exist_ok=True)
    if "out" in defaults:
        values["out"] = str(out)

    # A run that fails must not replace the notebook of one that finished.
    unfinished = out / f"{source.stem}.unfinished.ipynb"
    print(f"Running {source.stem} into {out}", flush=True)
    try:
        executed = execute(
            notebook, unfinished, parameters=values, stdout_file=sys.stdout, stderr_file=sys.stderr
        )
    except CommandFailed as error:
        raise CommandFailed(f"{error}\nThe notebook up to this point is {unfinished}") from None
    finished = unfinished.replace(out / f"{source.stem}.ipynb")

    for cell in executed.cells:
        for output in cell.get("outputs", ()):
            if set(output.get("data", ())) == {"text/markdown"}:
                print(f"\n{output.data['text/markdown']}")
    print(f"\nThe executed notebook, with its figures and tables, is {finished}")


def _locate(name: str) -> Path:
    path = Path(name)
    if path.suffix == ".py" and path.is_file():
        return path
    chapters = {file.stem: file for file in sorted((ROOT / "notebooks").glob("*.py"))}
    # A missing file elsewhere is a mistake, even if a chapter has its name.
    if path.parent in (Path(), Path("notebooks")) and path.stem in chapters:
        return chapters[path.stem]
    raise ValueError(f"There is no notebook {name!r}. {parameters.choices(path.stem, chapters)}")
