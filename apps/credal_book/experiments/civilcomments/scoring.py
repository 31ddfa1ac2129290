"""Disjoint groups to train on, and accuracy on the overlapping slices that a study is judged by."""

from collections.abc import Mapping
from typing import Any

import numpy as np

_SUMMARIES = ("mean", "worst")


def disjoint_groups(identities: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Number the pairs of a label and a row's first identity (a column); none is one more value."""
    first = np.where(identities.any(axis=1), 1 + identities.argmax(axis=1), 0)
    return np.unique(2 * first + labels, return_inverse=True)[1]


def accuracies(
    predictions: np.ndarray, labels: np.ndarray, slices: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Score predictions (a row an example, a column a head): "mean", "worst", and by slice."""
    correct = predictions == labels[:, None]
    by_slice = {name: correct[rows].mean(axis=0) for name, rows in slices.items()}
    worst = np.min(list(by_slice.values()), axis=0)
    return {"mean": correct.mean(axis=0), "worst": worst, **by_slice}


def of_head(values: Mapping[str, Any], head: int) -> dict[str, float]:
    """Pick one head's entry of each array, rounded for storage."""
    return {key: round(float(each[head]), 4) for key, each in values.items()}


def reported(validation: Mapping[str, float], test: Mapping[str, float]) -> dict[str, float]:
    """Return a head's stored columns: mean and worst accuracy, then test accuracy by slice."""
    both = {"val": validation, "test": test}
    summaries = {f"{split}_{key}": both[split][key] for split in both for key in _SUMMARIES}
    return summaries | {key: value for key, value in test.items() if key not in _SUMMARIES}
