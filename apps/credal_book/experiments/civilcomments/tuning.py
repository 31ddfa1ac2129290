"""The choices that the paper leaves open, compared on the validation split alone.

Each is varied by itself around the study's settings. Its score is the validation worst-group
accuracy averaged over GroupDRO and LV-Group (at its best ε), so that neither is favored. No
value beats the study's own by more than ``MARGIN``, which is about the noise of the comparison.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from credal_book.experiments.civilcomments.corpus import Corpus
from credal_book.experiments.civilcomments.features import SCALINGS
from credal_book.experiments.civilcomments.replication import CommentSettings, scores

MARGIN = 0.02


@dataclass(frozen=True)
class TuningSettings(CommentSettings):
    """Settings, and the values to try in place of each of them."""

    methods: tuple[str, ...] = ("GroupDRO", "LV-Group")
    epsilons: tuple[float, ...] = (0.05, 0.15, 0.3, 0.45, 0.6)
    axes: tuple[tuple[str, tuple[Any, ...]], ...] = (
        ("grouping", ("first identity", "black")),
        ("scaling", tuple(SCALINGS)),
        ("learning_rate", (0.001, 0.003, 0.01, 0.03, 0.1)),
        ("group_step", (0.001, 0.01, 0.1, 1.0)),
        ("batch_size", (64, 256, 1024)),
        ("epochs", (5, 10, 20)),
    )


def replicate(
    search: TuningSettings, rng: np.random.Generator, corpus: Corpus
) -> list[dict[str, Any]]:
    """Return a row for each setting, value and head. The test split is never scored."""
    seed = rng.integers(2**63)

    @cache
    def validate(settings: TuningSettings) -> list[dict[str, Any]]:
        return [
            row | {"val_worst": accuracy["val"]["worst"]}
            for row, accuracy in scores(settings, np.random.default_rng(seed), corpus, ["val"])
        ]

    return [
        {"setting": name, "value": str(value), **row}
        for name, values in search.axes
        for value in values
        for row in validate(replace(search, **{name: value}))
    ]


def score(rows: pd.DataFrame) -> pd.Series:
    """Return the score of each setting and value."""
    keys = ["setting", "value", "method", "epsilon"]
    by_head = rows.groupby(keys, sort=False)["val_worst"].mean()
    return by_head.groupby(keys[:3], sort=False).max().groupby(keys[:2], sort=False).mean()
