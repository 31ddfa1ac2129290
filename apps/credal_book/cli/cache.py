"""What a build keeps for the next one: each executed notebook, and the rendered pages.

An entry is one zip file, which appears whole or not at all, and whose checksums reveal damage. It
holds the digest of each file that its step read, and serves only while they are all unchanged.
"""

import hashlib
import importlib.metadata
import json
import os
import sys
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import credal
from credal_book import datasets
from credal_book.cli.inputs import digest
from credal_book.datasets.sources import cache_folder, locate

_RECORD = ".record.json"
_BUILDERS = ("cache.py", "chapters.py", "inputs.py", "kernel.py", "render.py")


@dataclass(frozen=True)
class Cache:
    """The entries in ``folder``, for a build whose surroundings have the checksum ``setting``."""

    folder: Path
    setting: str
    _digests: dict[str, str | None] = field(default_factory=dict)

    @classmethod
    def of(cls, root: Path) -> "Cache":
        """A clone keeps its own cache. That of an installed book goes to the user's folder."""
        if root.name != "_book" and os.access(root, os.W_OK):
            return cls(root / "_build" / "cache", _setting())
        return cls(cache_folder() / "book" / checksum(str(root))[:16], _setting())

    def restore(self, name: str, key: str, target: Path) -> bool:
        """Unpack an entry into ``target``, if it is intact and nothing that made it has changed."""
        # Damage raises errors of many kinds, and each means only that the step must run again.
        with suppress(Exception), zipfile.ZipFile(self._path(name)) as archive:
            record = json.loads(archive.read(_RECORD))
            files = record["files"]
            if (
                record["key"] == [self.setting, key]
                and all(self._digest(path) == old for path, old in record["inputs"].items())
                and {*archive.namelist()} == {*files, _RECORD}
                and archive.testzip() is None
            ):
                archive.extractall(target, files)
                return True
        return False

    def keep(self, name: str, key: str, inputs: Mapping[str, str | None], source: Path) -> None:
        """Save the files under ``source``. A build that cannot do so says it, and goes on."""
        files = files_under(source)
        record = {"key": [self.setting, key], "inputs": inputs, "files": files}
        part = self.folder / f"{name}.{os.getpid()}.part"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with zipfile.ZipFile(part, "w", strict_timestamps=False) as archive:
                archive.writestr(_RECORD, json.dumps(record))
                for file in files:
                    archive.write(source / file, file)
            part.replace(self._path(name))
        except OSError as error:
            print(f"{name} is not kept for the next build: {error}", file=sys.stderr)

    def clear(self, but: Iterable[str] = ()) -> None:
        """Delete the entries, except those named."""
        entries = {*self.folder.glob("*.zip"), *self.folder.glob("*.part")}
        for file in entries - set(map(self._path, but)):
            with suppress(OSError):
                file.unlink()

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.zip"

    def _digest(self, path: str) -> str | None:
        if path not in self._digests:
            self._digests[path] = digest(path)
        return self._digests[path]


def checksum(value: Any) -> str:
    """The SHA-256 of anything that JSON can write."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def files_under(folder: Path) -> list[str]:
    """The relative paths of the files in a folder and below it."""
    files = (file for file in folder.rglob("*") if file.is_file())
    return sorted(file.relative_to(folder).as_posix() for file in files)


def _setting() -> str:
    """What can change a page although no file that it read has changed."""
    packages = {f"{item.name} {item.version}" for item in importlib.metadata.distributions()}
    # A chapter that finds no data opens no file, and compiled readers open theirs unseen.
    found = [locate(source) for sources in datasets.SOURCES.values() for source in sources]
    if folder := os.environ.get("CREDAL_DATA"):
        found.append(Path(folder).expanduser())
    return checksum(
        {
            "python": [sys.version, sys.prefix, os.environ.get("PYTHONPATH"), credal.__file__],
            "packages": sorted(packages),
            "data": [[os.path.abspath(path), digest(path)] for path in found if path],
            "build": [digest(Path(__file__).with_name(name)) for name in _BUILDERS],
        }
    )
