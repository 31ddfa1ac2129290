"""Train every method at every ε on fixed features, whatever data they describe."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from credal._checks import count, number
from credal_book.experiments.civilcomments import training
from credal_book.experiments.civilcomments.bulk import FeatureBulk
from credal_book.experiments.civilcomments.devices import choose_device
from credal_book.experiments.civilcomments.heads import Heads
from credal_book.experiments.civilcomments.methods import (
    METHODS,
    SHIFTED,
    SHIFTS,
    SMALL_EPSILONS,
    objective,
)
from credal_book.experiments.civilcomments.training import Examples

# A larger stack falls out of the processor's cache, and trains no faster than two smaller ones.
STACK_PARAMETERS = 2**20


@dataclass(frozen=True)
class Design:
    """The paper's settings, then those that it leaves open (chosen in ``tuning``)."""

    methods: tuple[str, ...] = (
        *("LV-Group", "GroupDRO", "GroupDRO-B", "ERM", "CVaR", "χ²", "LV-Empirical"),
        "Balanced",
    )
    epsilons: tuple[float, ...] = tuple(step / 20 for step in range(21))
    hidden: int = 0
    temperature: float = 0.1
    gamma: float = 0.05
    delta: float = 0.05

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
        for name in ("batch_size", "epochs"):
            count(getattr(self, name), name)
        count(self.hidden, "hidden", low=0)
        number(self.learning_rate, "learning_rate", 0, math.inf, open_low=True, open_high=True)
        if self.hidden and (linear := [name for name in self.methods if METHODS[name].exact]):
            raise ValueError(f"{linear[0]} needs a linear head. Set hidden=0, or leave it out.")


@dataclass(frozen=True)
class Stack:
    """Trained heads of one method, and for each a row with its method, ε and chosen epoch."""

    heads: Heads
    rows: list[dict[str, Any]]
    shifts: tuple[float, ...] = (0.0,)

    def logits(self, examples: Examples) -> np.ndarray:
        return training.logits(self.heads, examples.features).cpu().numpy() - np.array(self.shifts)

    def shifted(self) -> "Stack":
        """One head of GroupDRO at each decision threshold, which its row stores as the ε."""
        rows = [self.rows[0] | {"method": SHIFTED, "epsilon": shift} for shift in SHIFTS]
        return Stack(self.heads, rows, SHIFTS)


def bulk_of(design: Design, train: Examples, rng: np.random.Generator) -> FeatureBulk:
    """Calibrate the bulk on the training examples."""
    return FeatureBulk.calibrate(train.features, train.labels, design.gamma, design.delta, rng)


def sweep(
    design: Design,
    train: Examples,
    validation: Examples,
    bulk: FeatureBulk,
    rng: np.random.Generator,
) -> Iterator[Stack]:
    """Train every head, and leave each at its epoch of least validation loss.

    All heads share their first weights, and those with the same training set share their batches.
    So methods differ by the objective alone, and leaving one out changes no other.
    """
    device = choose_device(design.device)
    inside = train[np.flatnonzero(bulk.contains(train.features))]
    start, shuffle = rng.integers(2**63, size=2)
    dimension = train.features.shape[1]
    size = max(1, STACK_PARAMETERS // (dimension * (design.hidden or 1)))
    for name in design.methods:
        method = METHODS[name]
        examples = inside if method.filtered else train
        grid = SMALL_EPSILONS if method.exact else design.epsilons if method.swept else (0.0,)
        for epsilons in (grid[first : first + size] for first in range(0, len(grid), size)):
            heads = Heads(dimension, len(epsilons), design.hidden, np.random.default_rng(start))
            passes = training.train(
                heads.to(device),
                objective(
                    method.family,
                    epsilons,
                    n_groups=train.groups.max() + 1,
                    batch_size=min(design.batch_size, len(examples)),
                    group_step=design.group_step,
                    temperature=design.temperature,
                ),
                examples,
                learning_rate=design.learning_rate,
                batch_size=design.batch_size,
                epochs=design.epochs,
                rng=np.random.default_rng(shuffle),
                balanced=design.balanced_batches,
                supremum=method.exact(bulk, heads) if method.exact else None,
            )
            epochs = training.checkpoint(heads, passes, validation).tolist()
            if 0 in epochs:
                raise ValueError(
                    f"{name} diverged at learning_rate={design.learning_rate}. Use a smaller one."
                )
            rows = [
                {"method": name, "epsilon": float(epsilon), "epoch": epoch}
                for epsilon, epoch in zip(epsilons, epochs, strict=True)
            ]
            stack = Stack(heads, rows)
            yield stack.shifted() if name == SHIFTED else stack
