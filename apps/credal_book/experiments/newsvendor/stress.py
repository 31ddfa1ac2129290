"""LV against the quantile rules, away from the paper's setting: other shocks, and a budget."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import credal
from credal_book.experiments import agreement
from credal_book.experiments.newsvendor import demand, quantiles, rivals
from credal_book.experiments.newsvendor.methods import LOSS, NewsvendorSettings, Replication
from credal_book.experiments.runner import Experiment, Row


def shocked(days: np.ndarray, share: float, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return the days under each kind of shock. Every kind strikes the same ``share`` of them."""
    size, items = days.shape
    struck = rng.random((size, 1)) < share
    lift = demand.spike_demand(size, rng, items) - demand.MEAN
    one = np.arange(items) == rng.integers(items, size=(size, 1))
    shocks = {
        "none": days,
        "spike": demand.MEAN + lift,
        "half spike": demand.MEAN + lift / 2,
        "double spike": demand.MEAN + 2 * lift,
        "one item": np.where(one, demand.MEAN + lift, days),
        "wild day": demand.MEAN + 3 * (days - demand.MEAN),
        "closed": np.zeros_like(days),
    }
    return {name: np.where(struck, shock, days) for name, shock in shocks.items()}


def _scores(loss: credal.Newsvendor, order: np.ndarray, days: np.ndarray) -> Row:
    costs = loss(order, days)
    return {"mean": round(costs.mean()), "msd": round((costs.mean() + costs.std(ddof=1)) / 2)}


@dataclass(frozen=True)
class ShockSettings:
    """Every shock at the paper's correlation, and ``common`` ones at the other correlations."""

    correlations: tuple[float, ...] = (-0.6, 0.0, 0.6, 0.95)
    common: tuple[str, ...] = ("spike", "one item", "wild day")
    share: float = 0.2
    train_size: int = 2000
    test_size: int = 2000
    epsilons: tuple[float, ...] = (0.0, 0.05, 0.1, 0.15, 0.2, 0.23, 0.25, 0.26, 0.27, 0.3, 0.5)


def shocks(settings: ShockSettings, rng: np.random.Generator, data: None = None) -> list[Row]:
    """Score each rival's sweep at each correlation between items, under each shock."""
    history, future, strikes, split = rng.integers(2**63, size=4).tolist()
    rows = []
    for correlation in settings.correlations:
        train = demand.clean_demand(settings.train_size, history, correlation=correlation)
        days = demand.clean_demand(settings.test_size, future, correlation=correlation)
        tests = shocked(days, settings.share, np.random.default_rng(strikes))
        calibrate = partial(credal.calibrate, train, rng=split)
        for method in rivals.SWEPT:
            found = rivals.orders(method, train, calibrate, settings.epsilons)
            rows += [
                {"correlation": correlation, "shock": shock, "method": method, "epsilon": epsilon}
                | _scores(LOSS, order, tests[shock])
                for shock in (tests if correlation == demand.CORRELATION else settings.common)
                for epsilon, order in zip(settings.epsilons, found, strict=True)
            ]
    return rows


@dataclass(frozen=True)
class SharedSettings(NewsvendorSettings):
    """The main study's days, unequal shortage costs, and a limit on the units of all items.

    ``ceiling`` is the quantile above which the rule with a fixed cap never orders.
    """

    spikes: tuple[float, ...] = (0.2,)
    backorders: tuple[float, ...] = (2.0, 4.0, 8.0, 16.0, 32.0)
    totals: tuple[float, ...] = (200.0, 300.0, 400.0, 2000.0)
    ceiling: float = 0.99
    epsilons: tuple[float, ...] = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5)


def shared(settings: SharedSettings, rng: np.random.Generator, data: None = None) -> list[Row]:
    """Share each total among the items by LV, and by three rationed quantile rules."""
    replication, rows = Replication(settings, rng), []
    train, bulk, grid = replication.train, replication.bulk(settings), settings.epsilons
    loss = credal.Newsvendor(demand.HOLDING, settings.backorders)
    raised = [quantiles.raised(train, loss, epsilon) for epsilon in grid]
    cut = np.minimum(train, np.quantile(train, settings.ceiling, axis=0))
    sets = [credal.LV(epsilon, bulk) for epsilon in grid]
    for total in settings.totals:
        within = partial(lambda most, x: [x.sum() <= most], total)
        decisions = credal.sweep(loss, train, sets, constraints=within)
        found = {
            "LV-Empirical": [decision.x for decision in decisions],
            "Budgeted quantile": [quantiles.budgeted(train, loss, each, total) for each in grid],
            "Budgeted, fixed cap": [quantiles.budgeted(cut, loss, each, total) for each in grid],
            "Scaled quantile": [order * min(1, total / order.sum()) for order in raised],
        }
        rows += [
            {"total": total, "spikes": spikes, "method": method, "epsilon": epsilon}
            | _scores(loss, order, days)
            for spikes, days in replication.tests.items()
            for method, own in found.items()
            for epsilon, order in zip(grid, own, strict=True)
        ]
    return rows


_COSTS = dict.fromkeys(("mean", "msd"), agreement.SCORE)
SHOCKS = Experiment("newsvendor_shocks", shocks, ShockSettings(), tolerances=_COSTS)
SHARED = Experiment("newsvendor_shared", shared, SharedSettings(), tolerances=_COSTS)
