"""The comments that a study runs on, with their splits, slices and training groups."""

import dataclasses
import os
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from credal_book.datasets import _civilcomments as source
from credal_book.datasets.sources import DataUnavailable, locate, obtain
from credal_book.experiments import provenance
from credal_book.experiments.civilcomments.scoring import accuracies, disjoint_groups
from credal_book.experiments.civilcomments.synthetic import generate

GROUPINGS = ("first identity", "black")
SYNTHETIC_SIZE = 12_000


def slice_name(identity: str, toxic: bool) -> str:
    return f"{identity}, {'toxic' if toxic else 'non-toxic'}"


@dataclass(frozen=True)
class Corpus:
    """A table from ``civilcomments``. Two are equal if their contents are.

    Its ``repr`` leaves out the table, so that no traceback or log shows a comment.
    """

    table: pd.DataFrame = field(repr=False, compare=False)
    checksum: str

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Corpus":
        """Check that every slice can be scored, before any time is spent on training."""
        corpus = cls(table, provenance.checksum(table))
        for split in source.SPLITS:
            if len(corpus.rows(split)) == 0:
                raise ValueError(f"No comment has split={split!r}. Use data with all three splits.")
        for split in ("val", "test"):
            for name, members in corpus.slices(split).items():
                if not members.any():
                    raise ValueError(
                        f"The slice {name!r} is empty in the {split} split, so its accuracy is "
                        "undefined. Use more comments, or remove that identity's column."
                    )
        return corpus

    @property
    def identities(self) -> list[str]:
        return [name for name in source.IDENTITIES if name in self.table]

    @property
    def labels(self) -> np.ndarray:
        return self.table["toxicity"].to_numpy(bool)

    def rows(self, split: str) -> np.ndarray:
        return np.flatnonzero(self.table["split"] == split)

    def slices(self, split: str) -> dict[str, np.ndarray]:
        """Mark, among a split's rows, the members of each overlapping identity × label slice."""
        rows = self.rows(split)
        labels = self.labels[rows]
        return {
            slice_name(identity, toxic): self.table[identity].to_numpy(bool)[rows]
            & (labels == toxic)
            for identity in self.identities
            for toxic in (False, True)
        }

    def groups(self, grouping: str) -> np.ndarray:
        """Number each comment's disjoint training group: an attribute crossed with the label.

        The attribute is the "first identity" mentioned, in the order of WILDS (mentioning none is
        one more value), or whether the one identity named by ``grouping`` is mentioned.
        """
        if grouping == "first identity":
            identities = self.identities
        elif grouping in self.identities:
            identities = [grouping]
        else:
            raise ValueError(
                f"grouping={grouping!r} is not a column of the data. "
                f"Choose 'first identity' or one of {self.identities}."
            )
        return disjoint_groups(self.table[identities].to_numpy(bool), self.labels)

    def accuracies(self, split: str, predictions: np.ndarray) -> dict[str, np.ndarray]:
        """Score predictions (a row a comment, a column a head): by slice, "mean" and "worst"."""
        return accuracies(predictions, self.labels[self.rows(split)], self.slices(split))


def load(data: str | os.PathLike[str] = "subset") -> Corpus:
    """Load "subset", "full", "real" (whichever is at hand), "synthetic", or a file or folder."""
    if data == "synthetic":
        return Corpus.of(generate(SYNTHETIC_SIZE, np.random.default_rng(0)))
    path: str | os.PathLike[str] | None = None if data == "real" else data
    if data == "full":
        full = dataclasses.replace(source.SOURCE, names=source.SOURCE.names[:2])
        path = obtain(full)
    elif data == "subset":
        path = locate(dataclasses.replace(source.SOURCE, names=(source.SUBSET_FILE,)))
        if path is None:
            raise DataUnavailable(
                f"data='subset' needs the file {source.SUBSET_FILE}. Set CREDAL_DATA to the "
                "folder that holds it, or choose data='full' or data='synthetic'."
            )
    return Corpus.of(source.civilcomments(path))
