"""Results on disk: a folder with a JSON manifest and a gzipped CSV table.

While a run is under way, each finished replication is a file in ``replications/``. The table
replaces them at the end. Every file is written whole or not at all.
"""

import gzip
import hashlib
import io
import json
import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from credal_book.sources import ROOT

FORMAT = 1
MANIFEST = "manifest.json"
TABLE = "rows.csv.gz"
PARTS = "replications"
IDENTITY = ("experiment", "parameters", "seed", "data_sha256")
HOME = ROOT / "book" / "results"

_TYPES = {"b": "boolean", "i": "integer", "u": "integer", "f": "number"}
_DTYPES = {"boolean": "bool", "integer": "int64", "number": "float64", "string": "str"}


class DamagedFile(ValueError):
    """A results file is missing, or does not hold what was written to it."""


@dataclass(frozen=True, eq=False)
class Results:
    """A finished run: its tidy ``rows``, and the ``manifest`` that says how they were made."""

    rows: pd.DataFrame
    manifest: dict[str, Any]

    @property
    def parameters(self) -> dict[str, Any]:
        """The experiment's parameters, by name."""
        return self.manifest["parameters"]

    @property
    def replications(self) -> int:
        """The number of replications."""
        return self.manifest["replications"]


def stored(name: str) -> Results:
    """Open the results that ship with the book, from a checkout or an installed package."""
    names = sorted(path.parent.name for path in HOME.glob(f"*/{MANIFEST}"))
    if name not in names:
        raise ValueError(f"name={name!r} has no stored results. Choose one of {names}.")
    return read(HOME / name)


def read(folder: str | os.PathLike[str]) -> Results:
    """Open the finished run in ``folder``."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    if manifest is None:
        raise ValueError(f"folder={str(folder)!r} has no {MANIFEST}. Give the folder of one run.")
    if not manifest["finished"]:
        raise ValueError(f"The run in {folder} is unfinished. Start it again, and it resumes.")
    path = folder / TABLE
    content = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(content).hexdigest() != manifest["rows_sha256"]:
        raise DamagedFile(f"{path} is missing or damaged. Run the experiment again to rebuild it.")
    return Results(_decode(content, manifest["columns"]), manifest)


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return the folder's manifest, or None if it has none. An unknown format is refused."""
    path = folder / MANIFEST
    if not path.is_file():
        return None
    damaged = DamagedFile(f"{path} is damaged. Run the experiment again to rebuild it.")
    try:
        manifest = json.loads(path.read_bytes())
    except ValueError:
        raise damaged from None
    version = manifest.get("format") if isinstance(manifest, dict) else None
    if version != FORMAT:
        raise ValueError(
            f"{path} has format version {version!r}, and this release reads version {FORMAT}. "
            "Upgrade credal-compendium, or choose another folder."
        )
    table = ("columns", "rows_sha256") if manifest.get("finished") else ()
    if not {*IDENTITY, "replications", "finished", *table} <= manifest.keys():
        raise damaged
    return manifest


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    """Write the manifest, with each entry on one line."""
    entries = {"format": FORMAT, **manifest}.items()
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries)
    _write_atomically(folder / MANIFEST, f"{{\n{lines}\n}}\n".encode())


def part_path(folder: Path, replication: int) -> Path:
    """Return the file that holds one replication of an unfinished run."""
    return folder / PARTS / f"{replication:05d}.json.gz"


def write_part(folder: Path, part: dict[str, Any]) -> None:
    """Save one finished replication."""
    path = part_path(folder, part["replication"])
    path.parent.mkdir(exist_ok=True)
    _write_atomically(path, gzip.compress(json.dumps(part).encode(), mtime=0))


def read_part(folder: Path, replication: int) -> dict[str, Any] | None:
    """Return one saved replication, or None if it was never saved."""
    path = part_path(folder, replication)
    if not path.is_file():
        return None
    try:
        part = json.loads(gzip.decompress(path.read_bytes()))
        if part["replication"] == replication:
            return part
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
        pass
    raise DamagedFile(f"{path} is damaged.")


def remove_parts(folder: Path) -> None:
    """Delete the saved replications, and leave any file that the store did not write."""
    for path in (folder / PARTS).glob("[0-9]*.json.gz*"):
        path.unlink()
    if (folder / PARTS).is_dir() and not any((folder / PARTS).iterdir()):
        (folder / PARTS).rmdir()


def finish(folder: Path, manifest: dict[str, Any], rows: pd.DataFrame) -> Results:
    """Write the table, and only then mark the run as finished and drop its parts."""
    content, columns = _encode(rows)
    _write_atomically(folder / TABLE, content)
    digest = hashlib.sha256(content).hexdigest()
    table = {"finished": True, "columns": columns, "rows_sha256": digest}
    write_manifest(folder, {**manifest, **table})
    remove_parts(folder)
    return read(folder)


def as_stored(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows as they would read back from disk, rounding included."""
    return _decode(*_encode(rows))


def _encode(rows: pd.DataFrame) -> tuple[bytes, dict[str, str]]:
    columns = {str(name): _TYPES.get(dtype.kind, "string") for name, dtype in rows.dtypes.items()}
    # Seven digits resolve the solver's relative gap of 1e-6. More would only store its noise.
    text = rows.to_csv(index=False, float_format="%.7g", lineterminator="\r\n")
    return gzip.compress(text.encode(), mtime=0), columns


def _decode(content: bytes, columns: dict[str, str]) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(content),
        compression="gzip",
        dtype={name: _DTYPES[kind] for name, kind in columns.items()},
        keep_default_na=False,  # the label "NA" is text
        na_values={name: [""] for name, kind in columns.items() if kind == "number"},
    )


def _write_atomically(path: Path, content: bytes) -> None:
    # The runner's lock admits one writer a folder, so one scratch name is enough.
    scratch = path.with_name(path.name + ".tmp")
    with scratch.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    scratch.replace(path)
