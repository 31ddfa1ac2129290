"""Hashed unigram features, kept sparse."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse
from sklearn.feature_extraction.text import HashingVectorizer

SCALINGS: dict[str, dict[str, object]] = {
    "counts": {"binary": False, "norm": None},
    "unit counts": {"binary": False, "norm": "l2"},
    "unit presence": {"binary": True, "norm": "l2"},
}


def hashed(texts: Iterable[str], dimension: int, scaling: str) -> scipy.sparse.csr_array:
    """Count lowercased words of two or more characters in ``dimension`` hash buckets.

    The "unit" scalings give each row length one, and "presence" counts a bucket at most once.
    """
    if scaling not in SCALINGS:
        raise ValueError(f"scaling={scaling!r} is unknown; choose one of {list(SCALINGS)}")
    vectorizer = HashingVectorizer(
        n_features=dimension, alternate_sign=False, dtype=np.float32, **SCALINGS[scaling]
    )
    return scipy.sparse.csr_array(vectorizer.transform(texts))
