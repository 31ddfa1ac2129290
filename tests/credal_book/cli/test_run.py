import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from credal_book.cli import main
from credal_book.cli.kernel import read_notebook
from credal_book.sources import ROOT


def test_typed_values_override_the_profile_and_arrive_unchanged(echo, tmp_path, monkeypatch):
    decoy = tmp_path / "jupyter" / "kernels" / "python3"
    decoy.mkdir(parents=True)
    (decoy / "kernel.json").write_text('{"argv": ["false"], "display_name": "Another Python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    Path("2024").write_text("relative")
    label = '"; print(1) # \\ {x} ε\n'

    typed = ["-p", "epsilons", "[0, 1e-3]", "-p", "label", label, "-p", "path", "2024"]
    assert main(["run", str(echo), "--profile", "quick", *typed, "--out", "a {b}"]) == 0

    assert json.loads(Path("a {b}/seen.json").read_text()) == {
        "seed": 10.0,
        "epsilons": [0, 0.001],
        "label": label,
        "python": sys.executable,
        "content": "relative",
    }
    assert nbformat.read("a {b}/echo.ipynb", as_version=4).cells[-1].execution_count


def test_a_failed_run_says_why_and_keeps_the_finished_notebook(echo, capsys):
    finished = Path("runs/echo/echo.ipynb")
    finished.parent.mkdir(parents=True)
    finished.write_text("earlier")
    assert main(["run", str(echo), "-p", "fail", "true"]) == 1
    assert "ValueError: asked to fail" in capsys.readouterr().err
    assert finished.read_text() == "earlier"
    assert finished.with_suffix(".unfinished.ipynb").exists()
    assert "asked to fail" in finished.with_suffix(".unfinished.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "epsilon", "0.1"], "no parameter 'epsilon'. Did you mean 'epsilons'?"),
        (["--profile", "paper"], "no parameter 'sede'"),
        (["--profile", "gpu"], "no profile 'gpu'. Choose from: quick, paper"),
        (["-p", "out", "x"], "Use --out"),
        (["-p", "seed", "many"], "seed got 'many'; give a number"),
        (["--out", "notebooks/echo.py"], "is a file"),
        (["--out", str(ROOT / "book" / "results")], "stored results"),
        (["--out", str(ROOT / "notebooks" / ".." / "book" / "results" / "new")], "stored results"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(echo, capsys, arguments, message):
    assert main(["run", str(echo), *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not Path("runs").exists()


@pytest.mark.parametrize("name", ["quickstrat", "elsewhere/quickstart.py"])
def test_an_unknown_notebook_lists_the_chapters(capsys, name):
    assert main(["run", name]) == 2
    assert "Did you mean 'quickstart'?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "encoding", "message"),
    [("seed = 0", "seed = = 0", "utf-8-sig", "seed = = 0"), ("Echo", "Écho", "utf-16", "UTF-8")],
)
def test_a_damaged_notebook_is_refused(echo, capsys, old, new, encoding, message):
    echo.write_text(echo.read_text().replace(old, new), encoding=encoding)
    assert main(["run", str(echo)]) == 2
    assert message in capsys.readouterr().err


def test_a_downloaded_notebook_is_never_overwritten_and_a_damaged_one_is_named(echo, capsys):
    nbformat.write(read_notebook(echo), "echo.ipynb")
    assert main(["run", "echo.ipynb", "--out", "."]) == 2
    assert "holds echo.ipynb itself" in capsys.readouterr().err
    for content in ("<html>", "[]", "{}"):
        Path("echo.ipynb").write_text(content)
        assert main(["run", "echo.ipynb"]) == 2
        assert "not a notebook" in capsys.readouterr().err


def test_a_windows_code_page_and_an_equals_sign_disturb_nothing(tmp_path):
    (tmp_path / "own.py").write_text(
        '# %% tags=["parameters"]\nquery = "shop=1"\nlow, high = 1, 2\n\n'
        '# %%\nprint(query, high, "ε ≤ 0.2 █ café 茶")\n',
        encoding="utf-8",
    )
    launch = [sys.executable, "-c", "import sys, credal_book.cli; sys.exit(credal_book.cli.main())"]
    done = subprocess.run(
        [*launch, "run", "own.py", "-p", "query", "shop=2", "-p", "high", "3"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert "shop=2 3 epsilon <= 0.2 # café \\u8336" in done.stdout.decode("cp1252")
    assert "shop=2 3 ε ≤ 0.2 █ café 茶" in (tmp_path / "runs/own/own.html").read_text("utf-8")
