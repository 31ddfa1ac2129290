"""From a file to the bytes of its table, through any compression or archive."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from credal_orders.tables import limits
from credal_orders.tables.advice import offered, spelled
from credal_orders.tables.messages import Report, TableError

_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_UNSUPPORTED = {b"7z\xbc\xaf": "7z", b"Rar!": "rar", b"\x28\xb5\x2f\xfd": "Zstandard"}
_WORKBOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_BESIDE_THE_TABLE = re.compile(r"(readme|licen[cs]e).*|.*\.(md|pdf|png|jpe?g|ini|db)", re.I)
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_MOST_LAYERS = 4
_BLOCK = 1 << 24


class SeveralFiles(TableError):
    """An archive holds more than one table. ``names`` are their paths in it."""

    kind = "several_files"

    def __init__(self, text: str, names: list[str] | None = None) -> None:
        super().__init__(text, setting="sheet")
        self.names = names or []


def unpack(file: Path, sheet: str | None, report: Report) -> tuple[bytes, str, str | None]:
    """The table's bytes, their format, and ``sheet`` unless it picked a file from an archive.

    The format is "text", "parquet" or that of a workbook. It goes by content, never by the name.
    """
    _check_size(file.stat().st_size)
    content = file.read_bytes()
    try:
        for _ in range(_MOST_LAYERS):
            if opener := next(
                (o for start, o in _STREAMS.items() if re.match(start, content)), None
            ):
                content = _read(opener(io.BytesIO(content)))
            elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                with zipfile.ZipFile(io.BytesIO(content)) as archive:
                    if kind := _workbook_kind(archive):
                        return content, kind, sheet
                    files = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
                    name, sheet = _choose(files, sheet, report)
                    content = _read(archive.open(name))
            elif content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:257]:
                with tarfile.open(fileobj=io.BytesIO(content)) as tar:
                    name, sheet = _choose([m.name for m in tar if m.isfile()], sheet, report)
                    content = _read(tar.extractfile(name))
            else:
                return content, _kind(content), sheet
    except _DAMAGE as error:
        raise ValueError(f"It is damaged ({error}). Get a new copy.") from error
    except RuntimeError as error:
        raise ValueError(
            "It has a password, or a kind of compression that cannot be read. Unpack it first."
        ) from error
    raise ValueError("It holds archives within archives. Unpack it first.")


def _check_size(size: int) -> None:
    remedy = "Keep fewer rows or columns in the file."
    limits.check_limit(size, limits.FILE_BYTES, "bytes or more", remedy)


def _read(stream: Any) -> bytes:
    unpacked = io.BytesIO()
    with stream:
        while block := stream.read(_BLOCK):
            _check_size(unpacked.tell() + len(block))
            unpacked.write(block)
    return unpacked.getvalue()


def _workbook_kind(archive: zipfile.ZipFile) -> str | None:
    kind = next((_WORKBOOKS[name] for name in archive.namelist() if name in _WORKBOOKS), None)
    if kind or "[Content_Types].xml" in archive.namelist():
        size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(size, limits.WORKBOOK_BYTES, "bytes once unpacked", "Save it as CSV.")
        return kind or "xlsx"
    return None


def _kind(content: bytes) -> str:
    if packer := _UNSUPPORTED.get(content[:4]):
        raise ValueError(f"It is a {packer} archive. Unpack it first, or pack it as zip.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    return "parquet" if re.match(rb"PAR1[\x00-\x08\x10-\x1f]", content) else "text"


def _choose(files: list[str], sheet: str | None, report: Report) -> tuple[str, str | None]:
    """The archive's one table, or the one that ``sheet`` names, and what is left of ``sheet``."""
    names = {path: PurePosixPath(path).name for path in files}
    if named := [path for path in files if path == sheet] or [
        p for p in files if names[p] == sheet
    ]:
        tables, sheet = named, None
    else:
        tables = [
            path
            for path, name in names.items()
            if not name.startswith((".", "~$")) and not _BESIDE_THE_TABLE.fullmatch(name)
        ]
    if not tables:
        raise ValueError("The archive holds no table. Pack a CSV file or a workbook into it.")
    if len(tables) > 1:
        advice = (
            f"Set {spelled('sheet')} to" if offered("sheet") else "Write FILE:NAME, where NAME is"
        )
        raise SeveralFiles(
            f"The archive holds several files. {advice} one of {tables[:30]}.", tables
        )
    report.note(f"{tables[0]!r} was read from the archive.", "unpacked")
    return tables[0], sheet
