"""``credal book``: execute the notebooks side by side, then let Jupyter Book render them."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import joblib
import yaml

from credal_book.cli.errors import CommandFailed
from credal_book.cli.kernel import execute, read_notebook
from credal_book.cli.repository import link_to_source
from credal_book.sources import ROOT

_MARKER = Path("_static", "book.css")  # Tells an earlier build from anything else.
_MOST_KERNELS = 4  # Each may hold a few hundred megabytes.


def build_book(out: Path, root: Path = ROOT, *, repository: str | None = None) -> None:
    """Build the book under ``root`` with warnings as errors, and put its pages in ``out``.

    The work happens in a temporary folder, so the sources may be read-only and a failed build
    leaves an earlier one as it was.
    """
    out = out.resolve()
    if out.is_file() or (any(out.glob("[!.]*")) and not (out / _MARKER).exists()):
        raise ValueError(f"--out {out} holds something else; name a new or empty folder.")
    out.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory() as temporary:
        stage = Path(temporary)
        _stage(root, stage, repository)
        # The longest sources go first, so that no kernel is left working alone at the end.
        sources = sorted((root / "notebooks").glob("*.py"), key=lambda file: -file.stat().st_size)
        workers = min(joblib.cpu_count(), _MOST_KERNELS, len(sources))
        jobs = (joblib.delayed(_execute_chapter)(file, stage / "notebooks") for file in sources)
        with joblib.Parallel(workers, return_as="generator_unordered", batch_size=1) as parallel:
            for done, report in enumerate(parallel(jobs), start=1):
                print(f"[{done}/{len(sources)}] {report}", flush=True)

        print("Rendering the pages", flush=True)
        launch = "from jupyter_book.cli.main import main; main()"
        render = subprocess.run(
            [sys.executable, "-c", launch, "build", ".", "-W", "--keep-going", "-q"],
            cwd=stage,
            stdout=subprocess.DEVNULL,
            check=False,
        )
        if render.returncode:
            raise CommandFailed("Jupyter Book reported the problems above.")
        shutil.copytree(stage / "_build" / "html", out, dirs_exist_ok=True)
    print(f"The book is built. Open {(out / 'index.html').as_uri()}")


def _stage(root: Path, stage: Path, repository: str | None = None) -> None:
    """Copy the prose, with a configuration that takes the notebooks as already executed."""
    for file in [root / "_toc.yml", *(root / "book").rglob("*")]:
        if file.is_file():
            copy = stage / file.relative_to(root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    (stage / "notebooks").mkdir()
    config = yaml.safe_load((root / "_config.yml").read_bytes())
    config["execute"]["execute_notebooks"] = "off"
    config["sphinx"]["config"]["include_patterns"].append("notebooks/*.ipynb")
    link_to_source(config, root, repository)
    (stage / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


def _execute_chapter(source: Path, folder: Path) -> str:
    start = time.perf_counter()
    # The book shows stored results where data is absent, and never downloads.
    os.environ["CREDAL_OFFLINE"] = "1"
    if data := os.environ.get("CREDAL_DATA"):
        os.environ["CREDAL_DATA"] = str(Path(data).expanduser().absolute())
    try:
        # A reader who downloads the notebook has none of the project's files beside it.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
            target = folder / f"{source.stem}.ipynb"
            execute(read_notebook(source), target, cwd=empty, request_save_on_cell_execute=False)
    except CommandFailed as error:
        details = "\n".join(getattr(error, "__notes__", [str(error)]))
        raise CommandFailed(f"{source.name} failed.\n{details}") from None
    return f"{source.stem} ({time.perf_counter() - start:.0f} s)"
