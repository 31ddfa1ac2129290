"""LV on the housing data with its parts taken away, until only a penalty on the slopes is left."""

from dataclasses import dataclass

import numpy as np

import credal
from credal_book.experiments.housing import geography, methods, studies
from credal_book.experiments.housing.methods import LOSS, METRICS
from credal_book.experiments.runner import Row


def penalized(train: np.ndarray, strengths: tuple[float, ...]) -> list[np.ndarray]:
    """Minimize the mean absolute error plus each strength times the SD of the predictions."""
    features = train[:, :-1]
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(features.T, bias=True))).T
    # On whitened features that SD is the slopes' length, which is the penalty of a Wasserstein
    # ball in which prices cannot move.
    scale = np.append(np.ones(len(whiten)), 1e-12 * train[:, -1].std())
    rows = np.column_stack([features @ whiten, train[:, -1]])
    fits = credal.sweep(LOSS, rows, [credal.Wasserstein(each, scale) for each in strengths])
    return [np.append(whiten @ fit.x[:-1], fit.x[-1]) for fit in fits]


@dataclass(frozen=True)
class PenaltySettings(studies.SweepSettings):
    """The wide grid of ε, and penalties from none to one that leaves only a constant."""

    strengths: tuple[float, ...] = tuple(step / 20 for step in range(21))


def empirical(settings: PenaltySettings, rng: np.random.Generator, table: np.ndarray) -> list[Row]:
    """Score LV with the main study's bulk, and with the training rows in place of the copula."""
    train, test = geography.east_west(table, settings.gap)
    seed = studies.design(train, settings, rng)[0]
    sets = methods.problem("LV", train, settings, seed)[1]
    fits = [fit.x for fit in credal.sweep(LOSS, train, sets, solver=settings.solver)]
    return _rows("LV-Empirical", settings.epsilons, fits, test)


def plain(settings: PenaltySettings, rng: np.random.Generator, table: np.ndarray) -> list[Row]:
    """Score the penalized regression, which has neither a bulk nor a center."""
    train, test = geography.east_west(table, settings.gap)
    return _rows("Penalized", settings.strengths, penalized(train, settings.strengths), test)


def _rows(
    method: str, grid: tuple[float, ...], fits: list[np.ndarray], test: np.ndarray
) -> list[Row]:
    scores = [methods.metrics(x, test) for x in fits]
    return [
        {"method": method, "parameter": parameter} | {key: round(own[key], -1) for key in METRICS}
        for parameter, own in zip(grid, scores, strict=True)
    ]


EMPIRICAL = studies.study("housing_empirical", empirical, PenaltySettings(), 100)
PLAIN = studies.study("housing_penalized", plain, PenaltySettings(), 1)
