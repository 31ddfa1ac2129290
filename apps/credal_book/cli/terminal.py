r"""Text for a terminal or a redirected stream, whatever its encoding.

On Windows, output that is piped or redirected uses a code page such as cp1252, which has no Greek.
"""

import codecs
import io
import re
import sys
import unicodedata

_SIGNS = {"≤": "<=", "≥": ">=", "≈": "~", "−": "-", "→": "->", "∞": "inf", "√": "sqrt"}
_SIGNS |= {"–": "-", "—": "-", "×": "x", "±": "+-", "·": "*", "“": '"', "”": '"', "’": "'"}


def spell_out_missing_characters() -> None:
    """Make stdout and stderr spell out what they cannot encode, in place of raising an error."""
    codecs.register_error("credal.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="credal.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        word = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    elif name.endswith(" BLOCK"):  # of a progress bar
        word = "#"
    else:
        # An escape loses nothing, so two items whose names are in another script stay distinct.
        word = _SIGNS.get(letter) or letter.encode("ascii", "backslashreplace").decode()
    return word, error.start + 1


def without_colors(text: str) -> str:
    """Remove a terminal's codes for color and cursor movement."""
    return re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", text)
