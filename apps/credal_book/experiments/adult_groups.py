"""LV-Group against GroupDRO on all of Adult, with the machinery of the CivilComments study.

The design, which no score on Adult's test rows has shaped:

- A replication splits the people at random, 50/25/25, into training, validation and test rows.
- Eight overlapping identities, each crossed with the label, give the 16 slices that are scored.
- The training settings are those of the CivilComments study. None is tuned to these data.
- In each replication a method takes the setting of highest worst-slice accuracy on that
  replication's own validation rows. A tie goes to the setting nearest 0, and every grid holds 0.
- The main question is whether LV-Group's worst slice beats GroupDRO's on the test rows, with the
  groups Black × label. The same question with finer groups comes second.
- The answer is yes, or the reverse, if the corrected 95% interval of the paired difference
  excludes 0. The usual interval, which speaks of this file only, stands beside it.
- Two plain repairs of GroupDRO get the same chance on the validation rows: a ridge penalty, and
  a shift of the decision threshold. So does LV-Exact, which has the exact supremum.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.stats

from credal_book.datasets import adult
from credal_book.experiments import Experiment, Tolerance
from credal_book.experiments.civilcomments.methods import RIDGE
from credal_book.experiments.civilcomments.scoring import (
    accuracies,
    disjoint_groups,
    of_head,
    reported,
)
from credal_book.experiments.civilcomments.sweep import Design, bulk_of, sweep
from credal_book.experiments.civilcomments.training import Examples

#: Who has each identity. The rarest come first, since a person's group is the first that applies.
IDENTITIES = {
    "other race": "race not in ['White', 'Black']",
    "born abroad": "native_country not in ['United-States', 'unknown']",
    "Black": "race == 'Black'",
    "over 50": "age > 50",
    "under 30": "age < 30",
    "women": "sex == 'Female'",
    "men": "sex == 'Male'",
    "White": "race == 'White'",
}
INCOMES = ("low income", "high income")
SLICES = [f"{identity}, {income}" for identity in IDENTITIES for income in INCOMES]
GROUPINGS = {"Black": ["Black"], "first identity": list(IDENTITIES)[:6]}
TRAIN_SHARE, TEST_SHARE = 0.5, 0.25


@dataclass(frozen=True)
class GroupSettings(Design):
    """The methods and the groups. All else is as on CivilComments."""

    methods: tuple[str, ...] = ("LV-Group", "GroupDRO", "ERM", "Balanced", "LV-Exact", RIDGE)
    grouping: str = "Black"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.grouping not in GROUPINGS:
            raise ValueError(
                f"grouping={self.grouping!r} is unknown. Use one of {list(GROUPINGS)}."
            )


def features(people: pd.DataFrame, train: np.ndarray) -> np.ndarray:
    """Return an indicator for each category, and the numbers standardized on the ``train`` rows."""
    traits = people.drop(columns=["fnlwgt", "income"])
    numbers = traits.select_dtypes("number").astype(float)
    skewed = ["capital_gain", "capital_loss"]
    numbers[skewed] = np.log1p(numbers[skewed])
    numbers = (numbers - numbers.iloc[train].mean()) / numbers.iloc[train].std()
    indicators = pd.get_dummies(traits.select_dtypes(exclude="number"))
    return np.hstack([numbers, indicators], dtype=np.float32)


def replicate(
    settings: GroupSettings, rng: np.random.Generator, people: pd.DataFrame
) -> list[dict[str, Any]]:
    """Return a row for each method and setting: mean and worst accuracy, then the test slices."""
    labels = people["income"].to_numpy(bool)
    identities = pd.DataFrame({name: people.eval(rule) for name, rule in IDENTITIES.items()})
    members = [
        identities[name].to_numpy() & (labels == high) for name in IDENTITIES for high in (0, 1)
    ]
    cuts = [round(share * len(people)) for share in (TRAIN_SHARE, 1 - TEST_SHARE)]
    splits = np.split(rng.permutation(len(people)), cuts)
    groups = disjoint_groups(identities[GROUPINGS[settings.grouping]].to_numpy(), labels)
    everyone = Examples(features(people, splits[0]), labels, groups)
    train, validation, test = (everyone[rows] for rows in splits)
    slices = [
        {name: inside[rows] for name, inside in zip(SLICES, members, strict=True)}
        for rows in splits[1:]
    ]
    table = []
    for trained in sweep(settings, train, validation, bulk_of(settings, train, rng), rng):
        plain = trained.rows[0]["method"] == "GroupDRO"
        for stack in (trained, trained.shifted()) if plain else (trained,):
            found = [
                accuracies(stack.logits(examples) > 0, examples.labels, inside)
                for examples, inside in zip((validation, test), slices, strict=True)
            ]
            table += [
                row | reported(*(of_head(each, head) for each in found))
                for head, row in enumerate(stack.rows)
            ]
    return table


def selected(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep, for each replication and method, the row that its validation rows choose."""
    plainest_first = rows.sort_values("epsilon", key=abs, kind="stable")
    best = plainest_first.groupby(["replication", "method"])["val_worst"].idxmax()
    return rows.loc[best].sort_index()


class Difference(NamedTuple):
    """A mean paired difference, and the half-widths of two 95% intervals around it.

    ``usual`` is the t interval over replications, for the mean over all splits of this file.
    The splits overlap, so for the population that the file was drawn from it is too narrow.
    ``corrected`` widens it by the rule of Nadeau and Bengio, which is a heuristic.
    """

    mean: float
    usual: float
    corrected: float

    @property
    def verdict(self) -> str:
        if not abs(self.mean) > self.corrected:
            return "too close to call"
        return "better" if self.mean > 0 else "worse"


def difference(
    rows: pd.DataFrame, method: str, over: str, column: str = "test_worst"
) -> Difference:
    """Compare two methods at their selected settings, paired by replication."""
    table = selected(rows).pivot(index="replication", columns="method", values=column)
    paired, count = table[method] - table[over], len(table)
    scale = scipy.stats.t.ppf(0.975, count - 1) * paired.std()
    overlap = TEST_SHARE / TRAIN_SHARE
    return Difference(paired.mean(), scale / count**0.5, scale * (1 / count + overlap) ** 0.5)


# On another processor, rounding can send a head whose objective is nearly a maximum down another
# path. So only most heads must agree, to within a few changed predictions.
_TOLERANCES = {
    "epoch": Tolerance(share=0.5),
    **dict.fromkeys(("val_mean", "test_mean"), Tolerance(absolute=0.005, share=0.5)),
    **dict.fromkeys(("val_worst", "test_worst", *SLICES), Tolerance(absolute=0.03, share=0.5)),
}
MAIN = Experiment("adult_groups", replicate, GroupSettings(), 100, _TOLERANCES, adult)
FINER = Experiment(
    "adult_groups_finer",
    replicate,
    GroupSettings(grouping="first identity"),
    50,
    _TOLERANCES,
    adult,
)
STUDIES = (MAIN, FINER)
