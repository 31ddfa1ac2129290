import pytest

NOTEBOOK = """\
# ---
# jupyter:
#   kernelspec: {display_name: Elsewhere, language: python, name: not-installed}
# ---

# %% [markdown]
# # Echo

# %% tags=["parameters"]
seed = 0
epsilons = [0.1]
label: str = "a"
path = None
fail = False
out = None

# %%
import json, pathlib, sys

if fail:
    raise ValueError("asked to fail")
seen = dict(seed=seed, epsilons=epsilons, label=label, python=sys.executable)
seen["content"] = path and pathlib.Path(path).read_text()
if out:
    pathlib.Path(out, "seen.json").write_text(json.dumps(seen))
"""


@pytest.fixture
def echo(tmp_path, monkeypatch):
    """A notebook that reports its parameters, with two profiles, in a new working folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notebooks" / "params").mkdir(parents=True)
    (tmp_path / "notebooks" / "params" / "echo.yml").write_text(
        "quick: {seed: 1e1, epsilons: [0.5]}\npaper: {sede: 2}\n"
    )
    source = tmp_path / "notebooks" / "echo.py"
    source.write_text(NOTEBOOK)
    return source
