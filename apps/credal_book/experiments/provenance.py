"""What a manifest records about the data, the software and the machine."""

import hashlib
import json
import os
import platform
import re
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_PACKAGES = (
    "credal-compendium",
    "numpy",
    "scipy",
    "pandas",
    "cvxpy",
    "clarabel",
    "scikit-learn",
    "torch",
)


def checksum(data: Any) -> str:
    """Return the SHA-256 of a table's values, whatever file or layout they came from.

    A table of numbers is hashed as an array. One with text is hashed row by row, with its header.
    """
    if _has_text(data):
        digest = hashlib.sha256(json.dumps(list(data)).encode())
        for row in data.itertuples(index=False, name=None):
            digest.update(json.dumps(row, default=str).encode())
        return digest.hexdigest()
    values = np.ascontiguousarray(data, dtype="<f8")
    return hashlib.sha256(str(values.shape).encode() + values.tobytes()).hexdigest()


def earlier_checksums(data: Any) -> list[str]:
    """Return the other checksums by which a manifest of release 0.1.0 may name a table."""
    if not _has_text(data):
        return []
    as_csv = data.to_csv(index=False, lineterminator="\n").encode()
    ranks = data.apply(lambda column: column.factorize(sort=True)[0])
    return [hashlib.sha256(as_csv).hexdigest(), checksum(ranks)]


def _has_text(data: Any) -> bool:
    try:
        np.asarray(data, dtype=float)
    except (ValueError, TypeError):
        return isinstance(data, pd.DataFrame)
    return False


def versions() -> dict[str, str]:
    """Return the versions of Python and of the installed packages that shape results."""
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def hardware() -> dict[str, Any]:
    """Describe the machine without identifying it."""
    processor = platform.processor()
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = model[1]
    system = f"{platform.system()} {platform.machine()}"
    return {"processor": processor, "cores": os.cpu_count(), "system": system}


def peak_megabytes() -> float:
    """Return the most memory that this process has held, or 0 where the system does not say."""
    if sys.platform == "win32":
        return 0.0
    with suppress(OSError, IndexError):  # Linux's other count starts at the parent's peak
        return int(re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
