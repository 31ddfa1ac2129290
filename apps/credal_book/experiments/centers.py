"""How well the centers of the paper's experiments fit their data, and what the fit is worth."""

from dataclasses import dataclass

import numpy as np

import credal
from credal_book.experiments import agreement
from credal_book.experiments.comparison import Tolerance
from credal_book.experiments.housing import geography
from credal_book.experiments.newsvendor import demand
from credal_book.experiments.runner import Experiment, Row

LAWS = ("Student t", "Lognormal")
#: The edges of the cells in which districts are counted, for each view of the housing data.
VIEWS = {
    "map": (np.linspace(-118.5, -114.25, 35), np.linspace(32.5, 36.75, 35)),
    "price": (np.linspace(0, 15.2, 39), np.linspace(-200_000, 800_000, 51)),
}
_COLUMNS = {"map": [0, 1], "price": [7, 8]}  # longitude and latitude; income and price


def draw_demand(law: str, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw the paper's five items, or a skewed law with the same medians and correlated logs."""
    if law == "Student t":
        return demand.clean_demand(size, rng)
    normal = rng.standard_normal((size, 5)) @ np.linalg.cholesky(demand.scale_matrix()).T
    return demand.MEAN * np.exp(normal / 20)


@dataclass(frozen=True)
class CostSettings:
    """The sizes of the training sample, and the paper's newsvendor at one tolerance."""

    sizes: tuple[int, ...] = (200, 2000)
    epsilon: float = 0.1
    scenarios: int = 1250
    test_size: int = 50_000


def costs(settings: CostSettings, rng: np.random.Generator, data: None) -> list[Row]:
    """Decide with each center, and find the LV risk of that order when the true law is the center.

    The centers share a bulk, from the exact rule, which certifies the smaller sample too.
    """
    loss, rows = credal.Newsvendor(demand.HOLDING, demand.BACKORDER), []
    for law in LAWS:
        truth = draw_demand(law, settings.test_size, rng)
        for size in settings.sizes:
            train = draw_demand(law, size, rng)
            bulk = credal.calibrate(train, "ellipsoid", rule="exact", rng=rng)
            lv, model = credal.LV(settings.epsilon, bulk), credal.StudentTPosterior().fit(train)
            centers = {
                "Empirical": train,
                "Student t": credal.sample_in_bulk(model, bulk, settings.scenarios, rng),
            }
            best = credal.minimize(loss, truth, lv).risk
            for center, scenarios in centers.items():
                order = credal.minimize(loss, scenarios, lv).x
                excess = credal.worst_case(loss, order, truth, lv).risk / best - 1
                rows.append({"law": law, "size": size, "center": center, "excess": excess})
    return rows


@dataclass(frozen=True)
class CountSettings:
    """How many draws of the copula center to count."""

    draws: int = 100_000


def counts(settings: CountSettings, rng: np.random.Generator, table: np.ndarray) -> list[Row]:
    """Find the shares of the Eastern districts, and of their center's draws, in each cell."""
    east = table[geography.split_indices(table[:, 0])[0]]
    draws = credal.GaussianCopulaRegression().fit(east).sample(settings.draws, rng)
    rows = []
    for view, edges in VIEWS.items():
        data, center = (
            np.histogramdd(sample[:, _COLUMNS[view]], edges)[0] / len(sample)
            for sample in (east, draws)
        )
        rows += [
            {"view": view, "x": x, "y": y, "data": data[x, y], "center": center[x, y]}
            for x, y in np.ndindex(data.shape)
        ]
    return rows


COSTS = Experiment("centers_costs", costs, CostSettings(), 40, {"excess": Tolerance(absolute=5e-4)})
COUNTS = Experiment(
    "centers_housing",
    counts,
    CountSettings(),
    1,
    {"data": agreement.DIRECT, "center": Tolerance(absolute=1e-4)},
    geography.load,
)
STUDIES = (COSTS, COUNTS)
