"""One replication's data, and the problem that each method makes of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import credal
from credal_book.experiments.newsvendor import demand, grids
from credal_book.experiments.timing import timed

METHODS = ("LV", "KL-BAS_PP", "KL-BDRO", "KL-Empirical", "OR-WDRO")
LOSS = credal.Newsvendor(demand.HOLDING, demand.BACKORDER)


@dataclass(frozen=True)
class NewsvendorSettings:
    """The paper's settings. ``budget`` counts draws from the Bayesian model."""

    methods: tuple[str, ...] = ("Nominal", *METHODS)
    train_size: int = 2000
    test_size: int = 500
    spikes: tuple[float, ...] = (0.0, 0.1, 0.2)
    budget: int = 2500
    gamma: float = 0.05
    delta: float = 0.05
    epsilons: tuple[float, ...] = grids.EPSILONS
    kl_radii: tuple[float, ...] = grids.KL_RADII
    outlier_shares: tuple[float, ...] = grids.OUTLIER_SHARES
    wasserstein_radius: float = 5.0
    solver: str = "auto"

    def __post_init__(self) -> None:
        if not self.methods or not set(self.methods) <= {"Nominal", *METHODS}:
            raise ValueError(f"methods={self.methods!r}: choose among {('Nominal', *METHODS)}.")

    def grid(self, method: str) -> tuple[float, ...]:
        """Return the tolerances that the method sweeps."""
        special = {"Nominal": (0.0,), "LV": self.epsilons, "OR-WDRO": self.outlier_shares}
        return special.get(method, self.kl_radii)


class Replication:
    """The random inputs of one replication, each drawn once and only if it is needed.

    Every input has a stream of its own, so all the newsvendor studies see the same training
    and test days, and a smaller budget uses the start of a larger one's draws.
    """

    def __init__(self, settings: NewsvendorSettings, rng: np.random.Generator) -> None:
        train, test, self._split, self._chain, self._nested = rng.integers(2**63, size=5).tolist()
        self.train = demand.clean_demand(settings.train_size, train)
        self.tests = {
            spikes: demand.contaminated_demand(settings.test_size, spikes, test)
            for spikes in settings.spikes
        }
        self._budget = settings.budget
        self._posterior = credal.StudentTPosterior(df=demand.DF).fit(self.train)

    @cached_property
    def predictive(self) -> tuple[np.ndarray, float]:
        """The posterior predictive draws, and the seconds that they took."""
        return timed(self._posterior.sample, self._budget, self._chain)

    @cached_property
    def nested(self) -> tuple[np.ndarray, float]:
        """As many days for each posterior draw as there are draws, and the seconds they took."""
        side = math.isqrt(self._budget)
        return timed(self._posterior.sample_nested, side, side, self._nested)

    def bulk(self, settings: NewsvendorSettings, geometry: str = "ellipsoid") -> Any:
        """Calibrate the bulk: a random half of the training days fits it, and the rest sizes it."""
        return credal.calibrate(
            self.train, geometry, gamma=settings.gamma, delta=settings.delta, rng=self._split
        )

    def problem(
        self, method: str, settings: NewsvendorSettings
    ) -> tuple[np.ndarray, list[Any], float]:
        """Return a method's scenarios, its sets along its grid, and its seconds of sampling."""
        grid = settings.grid(method)
        if method == "KL-Empirical":
            return self.train, [credal.KL(radius) for radius in grid], 0.0
        if method == "OR-WDRO":
            # The smallest moment bound that keeps the training law itself in the set.
            origin, sigma = self.train.mean(axis=0), math.sqrt(self.train.var(axis=0).sum())
            radius = settings.wasserstein_radius
            balls = [credal.OutlierRobustWasserstein(radius, out, sigma, origin) for out in grid]
            return self.train, balls, 0.0
        if method == "KL-BDRO":
            (draws, seconds), side = self.nested, math.isqrt(settings.budget)
            labels = np.repeat(np.arange(side), side)
            averages = [credal.PosteriorAverage(credal.KL(radius), labels) for radius in grid]
            return draws[:side, :side].reshape(side * side, -1), averages, seconds
        draws, seconds = self.predictive
        draws = draws[: settings.budget]
        if method == "Nominal":
            return draws, [credal.Nominal()], seconds
        if method == "KL-BAS_PP":
            return draws, [credal.KL(radius) for radius in grid], seconds
        bulk, calibration = timed(self.bulk, settings)
        kept = draws[bulk.contains(draws)][: settings.budget // 2]
        return kept, [credal.LV(epsilon, bulk) for epsilon in grid], seconds + calibration

    def costs(self, order: np.ndarray) -> list[dict[str, float]]:
        """Return the mean and SD of an order's daily cost, at each level of spikes."""
        daily = {spikes: LOSS(order, days) for spikes, days in self.tests.items()}
        return [
            {"spikes": spikes, "mean": cost.mean(), "sd": cost.std(ddof=1)}
            for spikes, cost in daily.items()
        ]
