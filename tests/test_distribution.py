"""The package as users install it: from a wheel or a git URL, far from any checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from credal._sources import ROOT

BOOK = ["book", "notebooks", "_config.yml", "_toc.yml"]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def call(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_under(root, names):
    found = (file for name in names for file in [root / name, *(root / name).rglob("*")])
    return {
        file.relative_to(root).as_posix()
        for file in found
        if file.is_file()
        and file.suffix not in (".pyc", ".ipynb")
        and not any(part.startswith(".") for part in file.relative_to(root).parts)
    }


def install(requirement, folder):
    """Install into a new environment that borrows only this one's dependencies."""
    venv.create(folder, symlinks=os.name == "posix")
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    scripts, packages = Path(paths["scripts"]), Path(paths["purelib"])
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = scripts / "python"
    call(python, *PIP[1:], "install", "--ignore-installed", *OFFLINE, requirement, cwd=folder)
    root = call(python, "-c", "from credal._sources import ROOT; print(ROOT)", cwd=folder).strip()
    assert Path(root).is_relative_to(folder.resolve())
    return scripts / "credal", Path(root)


def test_a_wheel_holds_the_whole_book_and_builds_it(tmp_path):
    call(*PIP, "wheel", *OFFLINE, ROOT, cwd=tmp_path)
    (wheel,) = tmp_path.glob("credal_compendium-*.whl")
    assert "credal/py.typed" in zipfile.ZipFile(wheel).namelist()
    credal, root = install(wheel, tmp_path / "environment")
    assert files_under(root, BOOK) == files_under(ROOT, BOOK)

    # `make book` executes every chapter from the same files, so one is enough here.
    for file in [*root.glob("book/**/*.md"), *root.glob("notebooks/*.py")]:
        if file.stem not in ("introduction", "bibliography"):
            file.unlink()
    (root / "_toc.yml").write_text(
        "format: jb-book\nroot: notebooks/introduction\nchapters: [file: book/bibliography]\n"
    )
    with (root / "_config.yml").open("a") as config:
        config.write("    suppress_warnings: [ref.doc]\n")
    call(credal, "book", "--out", "site", cwd=tmp_path)
    assert (tmp_path / "site" / "index.html").exists()
    assert "<figure" in (tmp_path / "site/notebooks/introduction.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_an_install_from_a_git_url_runs_a_chapter(tmp_path):
    repository = tmp_path / "repository"
    for name in files_under(ROOT, [*BOOK, "credal", "pyproject.toml", "README.md", "LICENSE"]):
        (repository / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, repository / name)
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        call(*git, *command, cwd=repository)

    credal, _ = install(f"git+{repository.as_uri()}", tmp_path / "environment")
    shutil.rmtree(repository, ignore_errors=True)
    call(credal, "run", "your_data", "--profile", "quick", "--out", "run", cwd=tmp_path)
    assert (tmp_path / "run" / "your_data.ipynb").exists()
    assert list((tmp_path / "run").glob("*.csv"))
