"""Simpler competitors than the paper's, on the training and test days of its main study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import credal
from credal_book.experiments import agreement
from credal_book.experiments.newsvendor import grids, quantiles
from credal_book.experiments.newsvendor.methods import LOSS, NewsvendorSettings, Replication
from credal_book.experiments.runner import Experiment, Row
from credal_book.experiments.timing import timed

SWEPT = ("LV-Empirical", "Raised quantile", "Capped quantile")
RIVALS = (*SWEPT, "Minimax")


def orders(
    method: str,
    train: np.ndarray,
    calibrate: Callable[[str], Any],
    epsilons: Sequence[float],
    solver: str = "auto",
) -> list[np.ndarray]:
    """Return a rival's order at each ε. ``calibrate`` gives the bulk of a named geometry."""
    if method not in RIVALS:
        raise ValueError(f"rivals has {method!r}. Choose among {RIVALS}.")
    if method == "Raised quantile":
        return [quantiles.raised(train, LOSS, epsilon) for epsilon in epsilons]
    if method == "Capped quantile":
        box = calibrate("box")
        return [quantiles.capped(train, LOSS, epsilon, box) for epsilon in epsilons]
    bulk = calibrate("ellipsoid")
    sets = [credal.LV(epsilon, bulk) for epsilon in epsilons]
    return [decision.x for decision in credal.sweep(LOSS, train, sets, solver=solver)]


@dataclass(frozen=True)
class RivalSettings(NewsvendorSettings):
    """The main study's days and bulk. Minimax is LV at ε = 1, so it has nothing to sweep."""

    rivals: tuple[str, ...] = RIVALS
    epsilons: tuple[float, ...] = (0.0, *grids.EPSILONS)

    def grid(self, method: str) -> tuple[float, ...]:
        """Return the tolerances that the method sweeps."""
        if method in RIVALS:
            return (1.0,) if method == "Minimax" else self.epsilons
        return super().grid(method)


def frontiers(settings: RivalSettings, rng: np.random.Generator, data: None = None) -> list[Row]:
    """Sweep each rival's tolerance, and score every order on the test days."""
    replication, rows = Replication(settings, rng), []
    calibrate = partial(replication.bulk, settings)
    for method in settings.rivals:
        grid = settings.grid(method)
        found = orders(method, replication.train, calibrate, grid, settings.solver)
        for tolerance, order in zip(grid, found, strict=True):
            row = {"method": method, "tolerance": tolerance, "order": round(order.mean(), 1)}
            rows += [
                row | cost | {"mean": round(cost["mean"], 1), "sd": round(cost["sd"], 1)}
                for cost in replication.costs(order)
            ]
    return rows


@dataclass(frozen=True)
class RivalTimingSettings(RivalSettings):
    """One tolerance. LV and the paper's quickest baseline are timed beside the rivals."""

    methods: tuple[str, ...] = ("LV", "KL-Empirical")
    epsilons: tuple[float, ...] = (0.2,)
    kl_radii: tuple[float, ...] = (0.5,)


def timings(
    settings: RivalTimingSettings, rng: np.random.Generator, data: None = None
) -> list[Row]:
    """Time each method from the training days to one order, calibration and sampling included."""
    replication = Replication(settings, rng)

    def decide(method: str) -> np.ndarray:
        if method in RIVALS:
            calibrate = partial(replication.bulk, settings)
            return orders(method, replication.train, calibrate, settings.grid(method)[:1])[0]
        scenarios, sets, _ = replication.problem(method, settings)
        return credal.minimize(LOSS, scenarios, sets[0]).x

    runs = {method: timed(decide, method) for method in (*settings.methods, *settings.rivals)}
    return [
        {"method": method, "order": round(order.mean(), 1), "seconds": float(f"{seconds:.3g}")}
        for method, (order, seconds) in runs.items()
    ]


_COSTS = dict.fromkeys(("order", "mean", "sd"), agreement.SCORE)
MAIN = Experiment("newsvendor_rivals", frontiers, RivalSettings(), tolerances=_COSTS)
TIMING = Experiment(
    "newsvendor_rivals_timing", timings, RivalTimingSettings(), 3, tolerances=_COSTS
)
