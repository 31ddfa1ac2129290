"""The first step of a build: execute the notebooks side by side, except those that are kept."""

import importlib
import os
import shutil
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import joblib
from nbformat import NotebookNode

from credal_book.cli import inputs
from credal_book.cli.cache import Cache, checksum
from credal_book.cli.errors import CommandFailed
from credal_book.cli.kernel import execute, read_notebook
from credal_book.cli.places import cell_place, quoted
from credal_book.cli.terminal import without_colors

_MOST_KERNELS = 4  # Each may hold a few hundred megabytes.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def execute_chapters(sources: Sequence[Path], folder: Path, cache: Cache, fresh: bool) -> None:
    """Put each notebook, executed, into ``folder``. One that fails does not stop the others."""
    stale = [file for file in sources if fresh or not cache.restore(file.name, _key(file), folder)]
    if kept := len(sources) - len(stale):
        print(f"{kept} of {len(sources)} notebooks are unchanged since they ran", flush=True)
    if not stale:
        return
    # Matplotlib lists the fonts on first use and warns if that takes long, so no chapter is first.
    importlib.import_module("matplotlib.font_manager")
    # The longest sources go first, so that no kernel is left working alone at the end.
    stale.sort(key=lambda file: -file.stat().st_size)
    environment = _environment()
    jobs = (joblib.delayed(_chapter)(file, folder, cache, environment) for file in stale)
    workers = min(joblib.cpu_count(), _MOST_KERNELS, len(stale))
    failures = []
    with joblib.Parallel(workers, return_as="generator_unordered", batch_size=1) as parallel:
        for done, (report, failure) in enumerate(parallel(jobs), start=1):
            print(f"[{done}/{len(stale)}] {report}", flush=True)
            if failure:
                failures.append(failure)
    if failures:
        count = f"{len(failures)} of {len(sources)} notebooks failed, and the others are kept."
        raise CommandFailed("\n\n".join([*sorted(failures), count]))


def _key(source: Path) -> str:
    return checksum(inputs.digest(source))


def _environment() -> dict[str, str]:
    # The book shows stored results where data is absent, and never downloads. On one thread, a
    # sum has the same digits however many cores there are, and no thread waits for a busy core.
    environment = os.environ | {"CREDAL_OFFLINE": "1"} | dict.fromkeys(_THREADS, "1")
    if data := environment.get("CREDAL_DATA"):
        environment["CREDAL_DATA"] = str(Path(data).expanduser().absolute())
    return environment


def _chapter(
    source: Path, folder: Path, cache: Cache, environment: dict[str, str]
) -> tuple[str, str | None]:
    """Execute and keep one notebook. Returns a line of progress, and the failure if it failed."""
    start, key, notebook = time.perf_counter(), _key(source), read_notebook(source)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        scratch = Path(temporary)
        (made := scratch / "made").mkdir()
        target = made / f"{source.stem}.ipynb"
        if fault := _first_fault(notebook, target, scratch, environment):
            index, summary, details = fault
            where = f"in {cell_place(source, notebook, index)}"
            heading = f"notebooks/{source.name} failed {where}: {summary}"
            return heading, f"{heading}\n{quoted(notebook.cells[index].source)}\n{details}".strip()
        cache.keep(source.name, key, inputs.recorded(scratch), made)
        shutil.copy(target, folder)
    return f"{source.stem} ({time.perf_counter() - start:.0f} s)", None


def _first_fault(
    notebook: NotebookNode, target: Path, scratch: Path, environment: dict[str, str]
) -> tuple[int, str, str] | None:
    """Execute, and return the cell at fault, if any, with a summary and the offending text."""
    # A reader who downloads the notebook has none of the project's files beside it.
    (empty := scratch / "empty").mkdir()
    started = [0]
    try:
        executed = execute(
            notebook,
            target,
            inputs.recording(scratch, environment) | {"IPYTHONDIR": str(scratch / "tmp")},
            cwd=str(empty),
            request_save_on_cell_execute=False,
            on_cell_start=lambda cell, cell_index: started.append(cell_index),
        )
    except CommandFailed as error:
        return started[-1], str(error).partition("\n")[0], "".join(getattr(error, "__notes__", []))
    for index, cell in enumerate(executed.cells):
        texts = [item.text for item in cell.get("outputs", ()) if item.get("name") == "stderr"]
        if texts and "remove-stderr" not in cell.metadata.get("tags", ()):
            return index, "it wrote to standard error", without_colors("".join(texts))
    return None
