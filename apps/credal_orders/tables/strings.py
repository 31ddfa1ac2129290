"""A column of cells as Arrow holds it: one run of bytes, and the place where each cell starts."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def offsets(cells: pa.StringArray) -> NDArray[np.int32]:
    """Where each cell starts among the column's characters, and where the last one ends."""
    found = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
    return found - found[0] if found[0] else found


def characters(cells: pa.StringArray) -> NDArray[np.int8]:
    """The bytes of all the cells, in which those that are not ASCII are negative."""
    _, starts, data = cells.buffers()
    found = np.frombuffer(starts, np.int32, len(cells) + 1, 4 * cells.offset)
    return np.frombuffer(data or b"", np.int8)[found[0] : found[-1]]


def trimmed(cells: pa.StringArray) -> pa.StringArray:
    """The cells without spaces around them."""
    codes = characters(cells)
    if codes.min(initial=127) > ord(" "):
        return cells
    starts = offsets(cells)
    first, last = codes.take(starts[:-1], mode="clip"), codes.take(starts[1:] - 1, mode="clip")
    return cells if min(first.min(), last.min()) > ord(" ") else pc.utf8_trim_whitespace(cells)


def composed(cells: pa.StringArray) -> pa.StringArray:
    """The cells with each accent joined to its letter, which macOS often stores apart."""
    codes = characters(cells)
    if codes.min(initial=0) == 0 or unicodedata.is_normalized("NFC", codes.tobytes().decode()):
        return cells
    coded = cells.dictionary_encode()
    texts = [unicodedata.normalize("NFC", cell) for cell in coded.dictionary.to_pylist()]
    return pa.array(texts).take(coded.indices)
