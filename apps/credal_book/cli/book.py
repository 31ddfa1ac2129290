"""``credal book``: execute the notebooks, let Jupyter Book render them, and deliver the pages."""

import shutil
import tempfile
from pathlib import Path

import yaml

from credal_book.cli import render
from credal_book.cli.cache import Cache, files_under
from credal_book.cli.chapters import execute_chapters
from credal_book.cli.repository import link_to_source
from credal_book.sources import ROOT

_MARKERS = ("_static/book.css", "index.html")  # They tell an earlier build from anything else.
_GENERATED = ("_downloads", "_images", "_sources", "_static")


def build_book(
    out: Path, root: Path = ROOT, *, repository: str | None = None, fresh: bool = False
) -> None:
    """Build the book under ``root`` with warnings as errors, and put its pages in ``out``.

    The work happens in a temporary folder, so the sources may be read-only and a failed build
    leaves an earlier one as it was. What earlier builds kept is used again, unless ``fresh``.
    """
    out, root = out.resolve(), root.resolve()
    is_earlier_build = all((out / name).exists() for name in _MARKERS)
    if out.is_file() or (any(out.glob("[!.]*")) and not is_earlier_build):
        raise ValueError(f"--out {out} holds something else; name a new or empty folder.")
    out.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory() as temporary:
        stage = Path(temporary, "stage").resolve()
        _stage(root, stage, repository)
        sources = sorted((root / "notebooks").glob("[!.]*.py"))
        cache = Cache.of(root)
        cache.clear(but=[] if fresh else [render.ENTRY, *(file.name for file in sources)])
        execute_chapters(sources, stage / "notebooks", cache, fresh)
        _deliver(render.render(root, stage, cache, fresh), out)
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


def _deliver(pages: Path, out: Path) -> None:
    """Replace an earlier build in ``out``, and leave the files that no build wrote."""
    # Sphinx keeps the source of each page, which tells its pages from a user's own.
    old = [Path(name).with_suffix(".html").as_posix() for name in files_under(out / "_sources")]
    old += [f"{folder}/{name}" for folder in _GENERATED for name in files_under(out / folder)]
    new = files_under(pages)
    for name in old:
        if not (pages / name).exists():
            (out / name).unlink(missing_ok=True)
    # The markers go first, so that the next build knows a folder that this one left unfinished.
    for name in sorted(new, key=lambda name: name not in _MARKERS):
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(pages / name, out / name)
