"""Opening a public data set's file, which may come in an archive and without a header."""

import gzip
import posixpath
import re
import shutil
import tarfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from credal_orders.tables.table import column_names, read_table

LARGEST_BYTES = 10**9


def extract(archive: Path, member: str, target: Path) -> None:
    """Copy the regular file ``member`` of a tar archive to ``target``.

    No path, link or permission that the archive names reaches the disk.
    """
    problem = f"{archive} is not an intact archive of {member}"
    try:
        with tarfile.open(archive) as entries:
            found = next((e for e in entries if posixpath.normpath(e.name) == member), None)
            if found is None or not found.isfile() or found.size > LARGEST_BYTES:
                raise ValueError(problem)
            with entries.extractfile(found) as source, target.open("wb") as copy:  # type: ignore[union-attr]
                shutil.copyfileobj(source, copy)
    except (tarfile.TarError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(problem) from error


def read_columns(file: Path, columns: Sequence[str]) -> pd.DataFrame:
    """``columns``, by name if the file has a header and else by position. Gaps drop their rows."""
    names = column_names(file)
    if names == [f"column {j + 1}" for j in range(len(columns))]:
        table = read_table(file, columns=names, header=False, gaps="drop")
    else:
        spelled = {re.sub(r"[-. ]", "_", name.casefold()): name for name in names}
        table = read_table(file, columns=[spelled.get(c, c) for c in columns], gaps="drop")
    return table.set_axis(columns, axis="columns")
