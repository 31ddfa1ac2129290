"""Problems with bounds and constraints, written as a user would write them."""

import math
from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numpy as np

import credal
from credal_book.timing import models, problems
from credal_book.timing.race import CVXPY, Race, Row

TAIL = 0.05


def run(quick: bool, rng: np.random.Generator) -> list[Row]:
    """Portfolios, a regression with rising slopes, newsvendors on a budget, and fits in a ball."""
    rows = []
    for days, assets, target in [(200, 5, 1)] if quick else [(2500, 20, 5), (2500, 100, 15)]:
        race = portfolio(days, assets, rng)
        rows.append(race.rival(CVXPY, partial(models.portfolio, race.scenarios, TAIL), target))
        rows.append(_dual(race, 1))
    rows.append(_rising(500 if quick else 10_000, rng))
    for size, items in [(50, 4), (50, 200)] if quick else [(1250, 60), (1250, 1000)]:
        rows += _budget(size, items, rng)
    # Here we call HiGHS ourselves, so the target is to add little to its time.
    for assets in () if quick else (20, 100, 500):
        rows.append(_dual(portfolio(250, assets, rng), 1 / 1.2))
    for size, count in [(6, 8)] if quick else [(6, 40), (6, 300), (60, 40), (60, 300)]:
        rows += [_in_ball(size, count, radius, rng) for radius in (1, 10)]
    return rows


def portfolio(days: int, assets: int, rng: np.random.Generator) -> Race:
    """The shares, none negative, with the least CVaR."""
    return Race(
        f"Least-CVaR portfolio, {days:,} synthetic days, {assets} assets",
        credal.Linear(),
        problems.synthetic_losses(days, assets, rng),
        credal.CVaR(TAIL),
        constraints=lambda x: [x >= 0, x.sum() == 1],
    )


def _dual(race: Race, target: float) -> Row:
    """A portfolio against its dual linear program."""
    solve = partial(models.portfolio_dual, race.scenarios, TAIL)
    return race.rival("the dual LP on HiGHS", solve, target)


def _rising(size: int, rng: np.random.Generator) -> Row:
    rows, source = problems.housing(rng)
    bulk = problems.product_bulk(rows, rng)
    center = credal.GaussianCopulaRegression().fit(rows)
    draws = np.asarray(credal.sample_in_bulk(center, bulk, size, rng))
    loss, lv = credal.AbsoluteError(), credal.LV(0.025, bulk)
    name = f"LV {source} with slopes >= 0, {size:,} scenarios"
    race = Race(name, loss, draws, lv, constraints=lambda x: [x[:-1] >= 0])
    return race.rival(CVXPY, lambda: models.regression(loss, draws, [lv], rising=True)[0].x, 30)


def _budget(size: int, items: int, rng: np.random.Generator) -> Iterator[Row]:
    loss, demand, (lv,) = problems.lv_newsvendor(size, [0.2], rng, items, block=1)
    prices = rng.uniform(1, 10, items).round(2)
    budget = 0.8 * float(prices @ credal.minimize(loss, demand, lv).x)
    name = f"Box newsvendor with a budget, {len(demand):,} scenarios, {items:,} items"
    within = partial(Race, constraints=lambda x: [prices @ x <= budget])
    race = within(name, loss, demand, lv)
    if items <= 100:
        solve = partial(models.budget_newsvendor, loss, demand, lv, prices, budget)
        yield race.rival(CVXPY, solve, 20)
        return
    sort = "one sort of the scenarios", partial(np.sort, demand, axis=0)
    yield race.yardstick(*sort, most=10)
    yield within("The same in whole units", loss, demand, lv, integer=True).yardstick(*sort)
    yield Race("The same with no budget", loss, demand, lv).yardstick(*sort)


def _in_ball(size: int, count: int, radius: float, rng: np.random.Generator) -> Row:
    rows = np.column_stack([rng.normal(size=(size, count)), np.resize([1.0, -1.0], size)])
    name = f"Logistic fit in a ball of radius {radius}, {size} synthetic rows, {count} features"
    # The least risk can be next to 0, so shares are of log 2, the risk of a fit that is all zeros.
    within = partial(Race, unit=math.log(2), constraints=lambda x: [cp.norm(x) <= radius])
    race = within(name, credal.Logistic(), rows, credal.Nominal())
    return race.rival(CVXPY, partial(models.logistic_in_ball, rows, radius), 1 / 3)
