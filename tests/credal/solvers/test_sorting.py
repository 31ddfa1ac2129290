"""Sorting against a linear program, and the knapsack against a list of every whole order."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import credal
from credal.solvers.model.polyhedron import Polyhedron
from credal.solvers.model.sample import Sample
from credal.solvers.model.task import Task
from credal.solvers.newsvendor import knapsack, sorting


class Case:
    """A small problem, with ties in the demand, the costs and the prices at random."""

    def __init__(self, seed, whole):
        rng = np.random.default_rng(seed)
        d, n = rng.integers(2, 4), rng.integers(1, 12)
        self.demand = rng.uniform(0, 8, (n, d)).round(rng.choice([0, 3]))
        self.h, self.b = rng.uniform(1, 9, (2, d)).round() if seed % 3 else np.ones((2, d))
        self.weights = rng.dirichlet(np.ones(n)) if rng.random() < 0.4 else np.full(n, 1 / n)
        self.epsilon = rng.choice([0, 0.1, 0.5, 1])
        self.box = credal.Box(np.full(d, 4), rng.uniform(1, 1.3, d), 4)
        self.prices = rng.choice([1, 1, 1, 0.1, 0.3, 2.37, 0, -1], d)
        self.prices[:2] = np.where(self.prices[:2], self.prices[:2], 1)
        self.limit = round(self.prices @ rng.uniform(0, 6, d), 1)
        lower = rng.choice([0, 0, 0, 2, -1 if whole else -np.inf], d).astype(float)
        upper = rng.choice([4, 12, 12 if whole else np.inf], d).astype(float)
        self.region = Polyhedron.box(lower, upper, np.full(d, whole))
        if seed % 7:
            equal = not whole and seed % 5 == 0
            self.region = self.region.cut(self.prices[None], np.array([self.limit]), equal)

    def solve(self, scale=1.0):
        sample = Sample.checked(
            credal.Newsvendor(self.h, self.b), scale * self.demand, self.weights
        )
        box = credal.Box(scale * self.box.center, scale * self.box.widths, 4)
        objective, r = credal.LV(self.epsilon, box)._objective(sample), self.region
        region = Polyhedron(
            scale * r.lower, scale * r.upper, r.rows, scale * r.limits, r.equal, r.integer
        )
        found = sorting.solve(Task(objective, sample.frame, region, 1e-9))
        return found if found.risk < np.inf else None

    def risks(self, orders):
        def costs(demand):
            excess = orders[:, None] - demand
            return np.maximum(self.h * excess, -self.b * excess)

        ends = self.box.center + np.outer([-4, 4], self.box.widths)
        mean, worst = costs(self.demand).sum(2) @ self.weights, costs(ends).max(1).sum(1)
        return (1 - self.epsilon) * mean + self.epsilon * worst

    def linear_program(self):
        (n, d), r = self.demand.shape, self.region
        ends = self.box.center + np.outer([-4, 4], self.box.widths)
        rows, limits = [], []
        for i, point in enumerate([*self.demand, *ends]):
            for j, slope in itertools.product(range(d), (self.h, -self.b)):
                rows.append(np.zeros(d * (n + 2)))
                rows[-1][[j, d * (1 + min(i, n)) + j]] = slope[j], -1
                limits.append(slope[j] * point[j])
        for sign in (1, -1)[: len(r.rows) + r.equal.sum()]:
            rows.append(np.append(sign * self.prices, np.zeros(d * (n + 1))))
            limits.append(sign * self.limit)
        cost = np.repeat([0, *((1 - self.epsilon) * self.weights), self.epsilon], d)
        bounds = [*zip(r.lower, r.upper, strict=True), *[(None, None)] * (d * (n + 1))]
        return linprog(cost, rows, limits, bounds=bounds).fun

    def best_whole(self):
        r = self.region
        orders = np.array(list(itertools.product(*map(np.arange, r.lower, r.upper + 1))))
        allowed = orders[(orders @ r.rows.T <= r.limits + 1e-9).all(axis=1)]
        return self.risks(allowed).min() if len(allowed) else None


@pytest.mark.parametrize("whole", [False, True])
def test_the_answer_is_the_optimum(whole):
    for seed in range(400):
        case = Case(seed, whole)
        scale = 1.0 if whole else 10.0 ** (seed % 16 - 6)
        least, found = case.best_whole() if whole else case.linear_program(), case.solve(scale)
        if least is None:
            assert found is None, seed
            continue
        x = found.x / scale
        assert (found.risk, found.lower) == pytest.approx([scale * least] * 2, 1e-8, 1e-12), seed
        assert case.risks(x[None])[0] == pytest.approx(least), seed
        assert (case.region.rows @ x <= case.region.limits + 1e-9).all()
        assert not whole or (x == x.round()).all()


def test_the_bound_stays_true_when_the_knapsack_runs_out_of_work(monkeypatch):
    monkeypatch.setattr(knapsack, "_MOST_STEPS", 1)
    short = 0
    for case in (Case(seed, True) for seed in range(200)):
        if found := case.solve():
            assert found.lower - 1e-9 <= case.best_whole() <= found.risk + 1e-9
            short += found.lower < found.risk - 1e-6
    assert short > 5


def test_some_items_whole_and_the_others_not():
    for case in (Case(seed, True) for seed in range(40)):
        case.region.integer[1:] = False
        if found := case.solve():
            optima, first = [], case.region.restrict(np.array([0]))
            for order in np.arange(first.lower[0], first.upper[0] + 1):
                case.region.lower[0] = case.region.upper[0] = order
                optima.append(case.linear_program())
            least = min(each for each in optima if each is not None)
            assert found.x[0] % 1 == 0 and found.lower - 1e-9 <= least <= found.risk + 1e-9


def test_an_order_at_a_kink_is_the_demand_itself():
    demand = np.random.default_rng(0).gamma(3, 1e3 / 7, (101, 4))
    sample = Sample.checked(credal.Newsvendor(3, 8), demand, None)
    region = Polyhedron.box(np.zeros(4), np.full(4, np.inf), np.zeros(4, bool))
    x = sorting.solve(Task(credal.Nominal()._objective(sample), sample.frame, region, 1e-6)).x
    assert (x == np.quantile(demand, 8 / 11, axis=0, method="inverted_cdf")).all()
