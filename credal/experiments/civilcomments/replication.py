"""One replication: calibrate the bulk, train every method, and score the chosen checkpoints."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from credal._checks import count, number
from credal.experiments.civilcomments import training
from credal.experiments.civilcomments.bulk import in_bulk
from credal.experiments.civilcomments.corpus import Corpus
from credal.experiments.civilcomments.devices import choose_device
from credal.experiments.civilcomments.encoder import embed
from credal.experiments.civilcomments.features import hashed
from credal.experiments.civilcomments.heads import Features, Heads
from credal.experiments.civilcomments.methods import METHODS, objective

# A larger stack falls out of the processor's cache, and trains no faster than two smaller ones.
STACK_PARAMETERS = 2**20


@dataclass(frozen=True)
class Settings:
    """The paper's settings, then those that it leaves open (chosen in ``tuning``)."""

    methods: tuple[str, ...] = (
        *("LV-Group", "GroupDRO", "GroupDRO-B", "ERM", "CVaR", "χ²", "LV-Empirical"),
        "Balanced",
    )
    epsilons: tuple[float, ...] = tuple(step / 20 for step in range(21))
    dimension: int = 4096
    hidden: int = 0
    temperature: float = 0.1
    gamma: float = 0.05
    delta: float = 0.05

    encoder: str | None = None
    scaling: str = "unit presence"
    grouping: str = "first identity"
    group_step: float = 0.01
    learning_rate: float = 0.01
    batch_size: int = 256
    balanced_batches: bool = False
    epochs: int = 10
    device: str = "cpu"

    def __post_init__(self) -> None:
        for name, values in (("methods", self.methods), ("epsilons", self.epsilons)):
            if not values or len(set(values)) < len(values):
                raise ValueError(f"{name}={values!r} must list at least one value, each once.")
        if unknown := [name for name in self.methods if name not in METHODS]:
            raise ValueError(f"methods has {unknown[0]!r}. Choose among {list(METHODS)}.")
        for epsilon in self.epsilons:
            number(epsilon, "epsilons", 0, 1)
        for name in ("dimension", "batch_size", "epochs"):
            count(getattr(self, name), name)
        count(self.hidden, "hidden", low=0)
        number(self.learning_rate, "learning_rate", 0, math.inf, open_low=True, open_high=True)


def features_of(corpus: Corpus, settings: Settings) -> Features:
    """Return the features of every comment. They are not random, so a process keeps the last."""
    return _features(
        corpus, settings.encoder, settings.dimension, settings.scaling, settings.device
    )


@lru_cache(maxsize=1)
def _features(
    corpus: Corpus, encoder: str | None, dimension: int, scaling: str, device: str
) -> Features:
    texts = corpus.table["comment_text"]
    if encoder is None:
        return hashed(texts, dimension, scaling)
    return embed(list(texts), encoder, device=choose_device(device))


def bulk_of(corpus: Corpus, settings: Settings, rng: np.random.Generator) -> np.ndarray:
    """Mark the training comments inside the bulk. This is a replication's first use of ``rng``."""
    rows = corpus.rows("train")
    features = features_of(corpus, settings)[rows]
    return in_bulk(features, corpus.labels[rows], settings.gamma, settings.delta, rng)


def scores(
    settings: Settings, rng: np.random.Generator, corpus: Corpus, splits: Sequence[str]
) -> Iterator[tuple[dict[str, Any], dict[str, dict[str, float]]]]:
    """Train every head; yield its method, ε and chosen epoch, and its accuracies on ``splits``.

    All heads share their first weights, and those with the same training set share their batches.
    So methods differ by the objective alone, and leaving one out changes no other.
    """
    device = choose_device(settings.device)
    groups = corpus.groups(settings.grouping)
    inside = bulk_of(corpus, settings, rng)
    start, shuffle = rng.integers(2**63, size=2)
    everything = training.Examples(features_of(corpus, settings), corpus.labels, groups)
    held_out = {split: everything[corpus.rows(split)] for split in {"val", *splits}}
    dimension = everything.features.shape[1]
    stack = max(1, STACK_PARAMETERS // (dimension * (settings.hidden or 1)))
    for name in settings.methods:
        method = METHODS[name]
        examples = everything[corpus.rows("train")[inside if method.filtered else slice(None)]]
        sweep = settings.epsilons if method.swept else (0.0,)
        for epsilons in (sweep[first : first + stack] for first in range(0, len(sweep), stack)):
            heads = Heads(dimension, len(epsilons), settings.hidden, np.random.default_rng(start))
            passes = training.train(
                heads.to(device),
                objective(
                    method.family,
                    epsilons,
                    n_groups=groups.max() + 1,
                    batch_size=min(settings.batch_size, len(examples)),
                    group_step=settings.group_step,
                    temperature=settings.temperature,
                ),
                examples,
                learning_rate=settings.learning_rate,
                batch_size=settings.batch_size,
                epochs=settings.epochs,
                rng=np.random.default_rng(shuffle),
                balanced=settings.balanced_batches,
            )
            epochs = training.checkpoint(heads, passes, held_out["val"]).tolist()
            if 0 in epochs:
                raise ValueError(
                    f"{name} diverged at learning_rate={settings.learning_rate}. Use a smaller one."
                )
            accuracies = {
                split: corpus.accuracies(
                    split, (training.logits(heads, held_out[split].features) > 0).cpu().numpy()
                )
                for split in splits
            }
            for head, (epsilon, epoch) in enumerate(zip(epsilons, epochs, strict=True)):
                yield (
                    {"method": name, "epsilon": float(epsilon), "epoch": epoch},
                    {
                        split: {key: round(float(each[head]), 4) for key, each in values.items()}
                        for split, values in accuracies.items()
                    },
                )


def replicate(settings: Settings, rng: np.random.Generator, corpus: Corpus) -> list[dict[str, Any]]:
    """Return a row a head: mean and worst-group accuracy, then test accuracy by slice."""
    rows = []
    for row, accuracy in scores(settings, rng, corpus, ("val", "test")):
        for split in ("val", "test"):
            row |= {f"{split}_{key}": accuracy[split].pop(key) for key in ("mean", "worst")}
        rows.append(row | accuracy["test"])
    return rows


def removed(settings: Settings, rng: np.random.Generator, corpus: Corpus) -> list[dict[str, Any]]:
    """Return a row a slice: its training and test sizes, and how many the bulk filter removes."""
    outside = ~bulk_of(corpus, settings, rng)
    train, test = (
        {"all": np.ones(len(corpus.rows(split)), bool), **corpus.slices(split)}
        for split in ("train", "test")
    )
    return [
        {
            "slice": name,
            "train_size": int(members.sum()),
            "test_size": int(test[name].sum()),
            "removed": int(outside[members].sum()),
        }
        for name, members in train.items()
    ]
