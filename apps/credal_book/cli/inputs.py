"""Record the files that a Python process reads: its modules, its data and its stored results.

The process loads a copy of this file as ``sitecustomize``, and so does each Python that it starts.
That is why the file imports only the standard library.
"""

import hashlib
import importlib.machinery
import importlib.util
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_SCRATCH = "CREDAL_BUILD_SCRATCH"
_LOG = "inputs.jsonl"
_WRITTEN = "written"
_NOT_FILES = ("/dev/", "/proc/", "/sys/")


def digest(path: str | os.PathLike[str]) -> str | None:
    """The checksum of a file's content or of the names in a folder, or None if there is neither."""
    with suppress(OSError):
        if os.path.isdir(path):
            names = sorted(set(os.listdir(path)) - {"__pycache__"})
            return hashlib.sha256(json.dumps(names).encode()).hexdigest()
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def recording(scratch: Path, environment: dict[str, str]) -> dict[str, str]:
    """Return an environment whose processes record what they read outside ``scratch``."""
    for name in ("startup", "tmp"):
        (scratch / name).mkdir()
    (scratch / "startup" / "sitecustomize.py").write_bytes(Path(__file__).read_bytes())
    search = filter(None, [str(scratch / "startup"), environment.get("PYTHONPATH")])
    return environment | {
        _SCRATCH: str(scratch),
        "PYTHONPATH": os.pathsep.join(search),
        "TMPDIR": str(scratch / "tmp"),
    }


def recorded(scratch: Path) -> dict[str, str | None]:
    """The digest that each input had when it was first read. What was also written is no input."""
    found: dict[str, str | None] = {}
    for line in (scratch / _LOG).read_bytes().splitlines():
        path, state = json.loads(line)
        if path not in found or state == _WRITTEN:
            found[path] = state
    return {path: state for path, state in found.items() if state != _WRITTEN}


def _record(scratch: str) -> None:
    ignored = (*_NOT_FILES, scratch + os.sep, os.path.realpath(scratch) + os.sep)
    seen: set[tuple[str, bool]] = set()

    def note(name: Any, written: bool) -> None:
        path = os.path.abspath(os.fsdecode(name))
        if path.endswith(".pyc") and not written:
            with suppress(ValueError):
                path = importlib.util.source_from_cache(path)
        if (path, written) in seen or (path + os.sep).startswith(ignored) or "__pycache__" in path:
            return
        seen.add((path, written))  # first, since the digest opens the file too
        # The digest is taken now, so that an edit during the run counts as a change.
        line = json.dumps([path, _WRITTEN if written else digest(path)])
        with open(os.path.join(scratch, _LOG), "ab") as log:
            log.write(f"{line}\n".encode())

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "os.listdir", "os.scandir"):
            return
        if not isinstance(arguments[0], str | bytes | os.PathLike):
            return
        with suppress(OSError, ValueError):  # the process gets its own error from the real call
            if event == "open":
                note(arguments[0], written=bool(arguments[2] & (os.O_WRONLY | os.O_RDWR)))
            # An import lists folders only to find a module, which it then opens.
            elif "importlib" not in sys._getframe(1).f_globals.get("__name__", ""):
                note(arguments[0], written=False)

    sys.addaudithook(hook)


def _run_the_hidden_sitecustomize() -> None:
    folder = os.path.dirname(__file__)
    others = [entry for entry in sys.path if entry != folder]
    spec = importlib.machinery.PathFinder.find_spec(__name__, others)
    if spec and spec.loader:
        spec.loader.exec_module(importlib.util.module_from_spec(spec))


if __name__ == "sitecustomize" and _SCRATCH in os.environ:
    _record(os.environ[_SCRATCH])
    _run_the_hidden_sitecustomize()
