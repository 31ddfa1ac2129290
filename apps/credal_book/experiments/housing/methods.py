"""The linear predictors that the housing study compares, and the metrics that score them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import credal

ROBUST = ("LV", "CVaR", "Wasserstein", "KL", "Chi-square")
TUNED = (*ROBUST, "Ridge")
UNTUNED = ("ERM", "Median", "Mean")
METRICS = ("mae", "rmse", "p98", "cvar")
PRICE_CAP = 500_000.0
LOSS = credal.AbsoluteError()

_SHARES = (0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2)


@dataclass(frozen=True)
class HousingSettings:
    """The paper's settings and cross-validation grids. It leaves ``scenarios`` open."""

    methods: tuple[str, ...] = TUNED
    gap: float = 0.3
    folds: int = 3
    scenarios: int = 5000
    gamma: float = 0.1
    delta: float = 0.05
    fit_fraction: float = 0.8
    epsilons: tuple[float, ...] = _SHARES
    tails: tuple[float, ...] = _SHARES
    wasserstein_radii: tuple[float, ...] = (0.05, 0.1, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0)
    kl_radii: tuple[float, ...] = (0.0, 0.01, 0.02, 0.05, 0.1, 0.5, 1.0, 5.0)
    chi_square_radii: tuple[float, ...] = (0.0, 0.05, 0.1, 0.2, 0.5, 1.0, 5.0, 10.0)
    penalties: tuple[float, ...] = (0.01, 0.1, 0.5, 1.0, 5.0, 10.0, 50.0, 100.0)
    solver: str = "auto"

    def __post_init__(self) -> None:
        if not self.methods or not set(self.methods) <= {*TUNED, *UNTUNED}:
            raise ValueError(f"methods={self.methods!r}: choose among {(*TUNED, *UNTUNED)}.")
        if self.folds < 2:
            raise ValueError(f"folds={self.folds!r} leaves nothing to validate on. Give 2 or more.")

    def grid(self, method: str) -> tuple[float, ...]:
        """Return the values of the method's one hyperparameter, or a lone 0 if it has none."""
        return {
            "LV": self.epsilons,
            "CVaR": self.tails,
            "Wasserstein": self.wasserstein_radii,
            "KL": self.kl_radii,
            "Chi-square": self.chi_square_radii,
            "Ridge": self.penalties,
        }.get(method, (0.0,))


def problem(
    method: str, train: np.ndarray, settings: HousingSettings, seed: int, geometry: str = "product"
) -> tuple[np.ndarray, list[Any]]:
    """Return the scenarios of an absolute-error method, and its sets along its grid."""
    grid, features = settings.grid(method), train.shape[1] - 1
    if method == "LV":
        rng = np.random.default_rng(seed)
        blocks = [(list(range(features)), "ellipsoid"), ([features], "box")]
        product = geometry == "product"
        bulk = credal.calibrate(
            train,
            blocks if product else geometry,
            gamma=settings.gamma if product else settings.gamma / 2,  # one block's share
            delta=settings.delta,
            fit_fraction=settings.fit_fraction,
            rng=rng,
        )
        center = credal.GaussianCopulaRegression().fit(train)
        scenarios = credal.sample_in_bulk(center, bulk, settings.scenarios, rng)
        return scenarios, [credal.LV(epsilon, bulk) for epsilon in grid]
    scale = np.append(np.ones(features), train[:, -1].std())
    sets: dict[str, Any] = {
        "ERM": lambda _: credal.Nominal(),
        "CVaR": credal.CVaR,
        "Wasserstein": lambda radius: credal.Wasserstein(radius, scale),
        "KL": credal.KL,
        # The paper's numbers come from a package whose radius is twice that of its formula.
        "Chi-square": lambda radius: credal.ChiSquare(radius / 2),
    }
    return train, [sets[method](value) for value in grid]


def fit(
    method: str, train: np.ndarray, settings: HousingSettings, seed: int, geometry: str = "product"
) -> list[Any]:
    """Fit a method along its grid. Each fit has ``x``, the slopes and then the intercept."""
    features, prices = train[:, :-1], train[:, -1]
    if method == "Ridge":
        return [_ridge(features, prices, penalty) for penalty in settings.penalties]
    if method in ("Median", "Mean"):
        level = np.median(prices) if method == "Median" else prices.mean()
        x = np.append(np.zeros(features.shape[1]), level)
        return [ClosedForm(x, LOSS(x, train).mean())]
    scenarios, sets = problem(method, train, settings, seed, geometry)
    return credal.sweep(LOSS, scenarios, sets, solver=settings.solver)


@dataclass(frozen=True, eq=False)
class ClosedForm:
    """A predictor that needs no solver, with the fields of a solver's decision."""

    x: np.ndarray
    risk: float
    gap: float = 0.0
    solver: str = "fast"


def _ridge(features: np.ndarray, prices: np.ndarray, penalty: float) -> ClosedForm:
    centered = features - features.mean(axis=0)
    gram = centered.T @ centered / len(prices) + penalty * np.eye(features.shape[1])
    slopes = np.linalg.solve(gram, centered.T @ prices / len(prices))
    risk = np.var(prices - features @ slopes) + penalty * slopes @ slopes
    return ClosedForm(np.append(slopes, prices.mean() - features.mean(axis=0) @ slopes), risk)


def metrics(x: np.ndarray, rows: np.ndarray, cap: float = np.inf) -> dict[str, float]:
    """Return the MAE, RMSE, 98th percentile and mean of the worst 2% of errors, in dollars."""
    errors = np.sort(np.abs(rows[:, -1] - np.minimum(rows[:, :-1] @ x[:-1] + x[-1], cap)))
    tail = np.clip(0.02 * len(errors) - np.arange(len(errors)), 0, 1)
    return {
        "mae": errors.mean(),
        "rmse": np.sqrt(np.mean(errors**2)),
        "p98": np.quantile(errors, 0.98),
        "cvar": np.average(errors[::-1], weights=tail),
    }


def slope(x: np.ndarray) -> float:
    """Return the length of a predictor's slopes, in whole dollars per SD of the features."""
    return float(np.round(np.linalg.norm(x[:-1])))
