"""Ways to choose a tolerance from the training region alone, scored where it is deployed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from credal_book.experiments.housing import geography, methods, studies
from credal_book.experiments.housing.methods import HousingSettings
from credal_book.experiments.runner import Row


@dataclass(frozen=True)
class ValidationSettings(HousingSettings):
    """Three methods that shrink the slopes, each on a grid from no shrinkage to a near constant."""

    methods: tuple[str, ...] = ("LV", "Wasserstein", "Ridge")
    deployments: tuple[str, ...] = ("west",)
    epsilons: tuple[float, ...] = (0.0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.075, 0.1, 0.2)
    wasserstein_radii: tuple[float, ...] = (0.0, 0.05, 0.1, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 10.0)
    penalties: tuple[float, ...] = (0.0, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 20.0, 100.0)


def curves(settings: ValidationSettings, rng: np.random.Generator, table: np.ndarray) -> list[Row]:
    """Score each grid on every split of the training region, and in the region of deployment."""
    rows = []
    for deployment in settings.deployments:
        train, test = geography.toward(table, deployment, settings.gap)
        for split, fitted, held, seed in _splits(train, test, settings, rng):
            for method in settings.methods:
                fits = methods.fit(method, fitted, settings, seed)
                for parameter, fit in zip(settings.grid(method), fits, strict=True):
                    scores = methods.metrics(fit.x, held)
                    rows.append(
                        {"deployment": deployment, "split": split, "method": method}
                        | {"parameter": parameter}
                        | {name: round(scores[name], -1) for name in ("mae", "cvar")}
                    )
    return rows


def _splits(
    train: np.ndarray, test: np.ndarray, settings: HousingSettings, rng: np.random.Generator
) -> Iterator[tuple[str, np.ndarray, np.ndarray, int]]:
    """Name each split, and give its rows to fit, its rows to score and its seed."""
    final, fold, seeds = studies.design(train, settings, rng)
    yield "test", train, test, final
    for k, seed in enumerate(seeds):
        yield f"block {k + 1}", train[fold != k], train[fold == k], seed
    held = rng.random(len(train)) < 1 / settings.folds
    yield "random", train[~held], train[held], int(rng.integers(2**63))
    for direction in geography.DIRECTIONS:
        yield direction, *geography.toward(train, direction, settings.gap), int(rng.integers(2**63))


def choices(rows: pd.DataFrame, criterion: str = "mae") -> pd.DataFrame:
    """Return the parameter that each scheme picks in each replication, with its test errors.

    Schemes compare the ``criterion`` on validation rows. Only "Oracle" reads the test region.
    """
    run = ["deployment", "method", "replication"]
    scores = rows.pivot(index=[*run, "parameter"], columns="split", values=criterion)
    blocks, directions = scores.filter(like="block"), scores[list(geography.DIRECTIONS)]
    parameter = scores.index.get_level_values("parameter").to_series(index=scores.index)
    ahead = directions.columns.get_indexer(scores.index.get_level_values("deployment"))
    behind = ahead ^ 1  # DIRECTIONS lists opposites in pairs
    mean = blocks.mean(axis=1)
    best = mean == mean.groupby(run).transform("min")
    limit = (mean + blocks.sem(axis=1)).where(best).groupby(run).transform("min")
    toward, away = (directions.to_numpy()[np.arange(len(scores)), k] for k in (ahead, behind))
    # Each scheme picks the parameter at which its column is least.
    schemes = pd.DataFrame(
        {
            "No shrinkage": parameter,
            "Random third": scores["random"],
            "Blocks": mean,
            "Worst block fold": blocks.max(axis=1),
            "Blocks, one-SE rule": -parameter.where(mean <= limit),
            "Toward deployment": toward,
            "Away from deployment": away,
            "Mean of four directions": directions.mean(axis=1),
            "Worst of four directions": directions.max(axis=1),
            "Oracle": scores["test"],
        }
    )
    test = rows[rows["split"] == "test"].set_index([*run, "parameter"])[["mae", "cvar"]]
    picked = {name: test.loc[own.groupby(run).idxmin()] for name, own in schemes.items()}
    return pd.concat(picked, names=["scheme"]).reset_index()


MAIN = studies.study("housing_validation", curves, ValidationSettings(), 100)
# The same schemes where the model moves in another direction, which tests any that MAIN favors.
_OTHERS = ValidationSettings(deployments=("east", "south", "north"))
ELSEWHERE = studies.study("housing_validation_elsewhere", curves, _OTHERS, 20)
