"""Where the book's sources are, in a checkout and in an installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

#: The folder that holds ``book/``, ``notebooks/``, ``_config.yml`` and ``_toc.yml``.
ROOT = _PACKAGE / "_book" if (_PACKAGE / "_book").is_dir() else _PACKAGE.parents[1]
