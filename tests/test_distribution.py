"""The package as users install it: from a wheel or a git URL, far from any checkout."""

import importlib.metadata
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from packaging.requirements import Requirement

from credal_book.sources import ROOT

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


def install(requirement, folder, dependencies=None):
    """Install into a new environment that borrows this one's packages, or those in a folder."""
    venv.create(folder, symlinks=os.name == "posix")
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    scripts, packages = Path(paths["scripts"]), Path(paths["purelib"])
    (packages / "dependencies.pth").write_text(str(dependencies or sysconfig.get_path("purelib")))
    python = scripts / "python"
    pip = [*PIP, "--python", python] if dependencies else [python, *PIP[1:]]
    call(*pip, "install", "--ignore-installed", *OFFLINE, requirement, cwd=folder)
    root = call(
        python, "-c", "from credal_book.sources import ROOT; print(ROOT)", cwd=folder
    ).strip()
    assert Path(root).is_relative_to(folder.resolve())
    return scripts / "credal", Path(root)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(*PIP, "wheel", *OFFLINE, ROOT, cwd=folder)
    return next(folder.glob("credal_compendium-*.whl"))


def borrow(requirements, folder):
    """Link into ``folder`` these installed packages, those that they require, and no others."""
    for requirement in map(Requirement, requirements):
        if requirement.marker and not requirement.marker.evaluate({"extra": ""}):
            continue
        package = importlib.metadata.distribution(requirement.name)
        assert package.version in requirement.specifier
        tops = {file.parts[0] for file in package.files} - {"..", "__pycache__"}
        if new := [top for top in tops if not (folder / top).exists()]:
            for top in new:
                (folder / top).symlink_to(package.locate_file(top))
            borrow(package.requires or [], folder)


LIGHT_USES = [
    """
import importlib.util, numpy, credal
assert not any(map(importlib.util.find_spec, ["torch", "pandas", "sklearn", "matplotlib"]))
demand = numpy.random.default_rng(0).normal(30, 5, (1600, 2))
problem = credal.Newsvendor(3, 8), demand, credal.LV(0.2, credal.calibrate(demand, rng=0))
fast, conic = credal.minimize(*problem), credal.minimize(*problem, solver="CLARABEL")
assert abs(fast.risk - conic.risk) < 1e-4 * fast.risk
assert credal.minimize(*problem, constraints=lambda x: [sum(x) <= 50]).x.sum() < 50.001
""",
    """
import numpy, pandas, credal, credal_orders.tables
X = numpy.random.default_rng(0).normal(size=(1600, 2))
y = X @ [2, 1] + numpy.cos(range(1600))
pandas.DataFrame(X, columns=["a", "b"]).to_csv("table.csv")
table = credal_orders.tables.read_table("table.csv")
assert credal.LVRegressor(0.05).fit(table, y).score(table, y) > 0.8
""",
]


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
def test_the_light_install_of_the_manual_is_enough_for_the_library(wheel, tmp_path):
    manual = (ROOT / "book/manual/install.md").read_text(encoding="utf-8")
    section = manual.partition("## The library alone")[2].partition("\n## ")[0]
    steps = [shlex.split(line) for line in re.findall(r'(?m)^pip install (".*)', section)]
    (packages := tmp_path / "packages").mkdir()
    borrow(steps[0], packages)
    credal, _ = install(wheel, tmp_path / "environment", packages)
    for requirements, use in zip(steps, LIGHT_USES, strict=True):
        borrow(requirements, packages)
        call(credal.with_name("python"), "-c", use, cwd=tmp_path)
    with pytest.raises(AssertionError, match="commands need the full install"):
        call(credal, "run", "quickstart", cwd=tmp_path)


def test_a_wheel_holds_the_whole_book_and_builds_it(wheel, tmp_path):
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
    call(credal, "book", "--out", "site", "--repository", "git@github.com:a/b.git", cwd=tmp_path)
    assert (tmp_path / "site" / "index.html").exists()
    pages = tmp_path / "site" / "notebooks"
    page = BeautifulSoup((pages / "introduction.html").read_bytes(), "html.parser")
    assert page.select("article figure")
    source = page.select_one("a.btn-source-file-button")["href"]
    assert source.startswith("https://github.com/a/b/blob/HEAD/notebooks/introduction.py?")

    # The page's download button gives a notebook that runs by itself, with the installed package.
    (downloads := tmp_path / "downloads").mkdir()
    shutil.copy(pages / page.select_one("a.btn-download-source-button")["href"], downloads)
    shutil.rmtree(tmp_path / "site")
    call(credal, "run", "introduction.ipynb", "--out", "run", cwd=downloads)
    assert "<figure" in (downloads / "run" / "introduction.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_an_install_from_a_git_url_runs_a_chapter(tmp_path):
    repository = tmp_path / "repository"
    for name in files_under(
        ROOT, [*BOOK, "credal", "apps", "pyproject.toml", "README.md", "LICENSE"]
    ):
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
