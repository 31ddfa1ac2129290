"""From a text file's bytes to UTF-8."""

import codecs
import io
import re

from credal_orders.tables.advice import offered, to_set
from credal_orders.tables.messages import Report, TableError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950)
]


def as_utf8(content: bytes, encoding: str | None, report: Report) -> bytes:
    """The text in UTF-8, without a byte-order mark. The encoding is detected unless it is given."""
    declared = encoding or _declared(content[:4096])
    if not declared and content.isascii():
        return content
    try:
        return _recoded(content, declared or "utf-8")
    except TableError:
        if declared:
            raise
        sample = _foreign_lines(content)
        intact = re.findall(r"[^\x00-\x7f]", sample.decode("utf-8", "ignore"))
        # Mostly valid UTF-8 is a damaged UTF-8 file, which a code page would only garble.
        if len(intact) > sample.decode("utf-8", "replace").count("\ufffd"):
            raise
    page = _code_page(sample)
    report.doubt(
        f"The file is not UTF-8 and was read as {page}. If names look wrong, {to_set('encoding')}.",
        "guessed_encoding",
        "encoding",
        page,
    )
    return _recoded(content, page)


def _declared(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50 or start[:5] == b"%PDF-":
        raise ValueError("It is neither text nor a workbook nor Parquet. Save it as CSV or xlsx.")
    return None


def _recoded(content: bytes, encoding: str) -> bytes:
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        advice = "Retype that character, or save the file as UTF-8"
        if offered("encoding"):
            advice = f"Retype that character, save the file as UTF-8, or {to_set('encoding')}"
        raise TableError(
            f"Line {line} holds the byte 0x{error.object[error.start]:02x}, which is not "
            f"{encoding} text. {advice}.",
            kind="wrong_encoding",
            setting="encoding",
            value=encoding,
        ) from None
    return (content if encoding == "utf-8" else text.encode()).removeprefix(codecs.BOM_UTF8)


def _foreign_lines(content: bytes, size: int = 1 << 16) -> bytes:
    """The lines that are not ASCII, since the digits between them tell a detector nothing."""
    sample, stream = bytearray(), io.BytesIO(content)
    while len(sample) < size and (line := stream.readline(1 << 20)):
        if not line.isascii():
            sample += line
    return bytes(sample)


def _code_page(sample: bytes) -> str:
    import charset_normalizer

    matches = charset_normalizer.from_bytes(sample, cp_isolation=_WINDOWS_PAGES, threshold=1.0)
    best = matches.best()
    if best is None:
        otherwise = f", or {to_set('encoding')}" if offered("encoding") else ""
        raise TableError(
            f"Its encoding is unknown. Save it as UTF-8{otherwise}.",
            kind="unknown_encoding",
            setting="encoding",
        )
    # A header is too short for the detector to tell Latin pages apart, so the most common page
    # wins if it reads as Western text does: no long run of accents, no symbol inside a word.
    western = sample.decode("cp1252", "replace")
    odd = r"[^\x00-\x7f]{4}|\ufffd|[£¥³¹¾¼][a-zà-ÿ]|[a-zà-ÿ][£¥¹¿¾¼Ÿ]"
    return best.encoding if re.search(odd, western) else "cp1252"
