"""The independent model: each risk in plain cvxpy and NumPy, on data of size 1."""

import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp


@dataclass
class Model:
    """The loss is `outer` of the largest of ``(A @ x + a) @ row + B @ x + b`` over the pieces."""

    pieces: tuple
    outer: object
    rows: np.ndarray
    p: np.ndarray
    base: tuple  # the set's name, then its parameters
    epsilon: float = 0.0
    balls: list = ()  # (columns, center, factor)

    def affine(self, x):
        return [(A @ x + a, B @ x + b) for A, a, B, b in zip(*self.pieces, strict=True)]

    def losses(self, x):
        values = [self.rows @ slope + intercept for slope, intercept in self.affine(x)]
        return self.outer(cp.max(cp.vstack(values), axis=0))

    def penalty(self, x):
        """What the adversary adds outside the scenarios."""
        total = cp.Constant(0)
        if self.epsilon:
            ends = [
                b
                + sum(
                    center @ a[own] + cp.norm(a[own] @ factor) for own, center, factor in self.balls
                )
                for a, b in self.affine(x)
            ]
            top = cp.max(cp.hstack(ends))
            # cvxpy must see that a curve's argument is not negative.
            total += self.epsilon * (top if self.outer is identity else self.outer(cp.pos(top)))
        if self.base[0] == "wasserstein":
            steepest = cp.max(cp.hstack([cp.norm(a) for a, _ in self.affine(x)]))
            total += (1 - self.epsilon) * self.base[1] * steepest
        return total

    def program(self, x):
        (name, *given), p, n = self.base, self.p, len(self.p)
        if name == "outlier-robust":
            risk, rules, _ = self.outlier_robust(x, *given)
            return (1 - self.epsilon) * risk + self.penalty(x), rules
        t, level = cp.Variable(n), cp.Variable()
        values = [self.rows @ slope + intercept for slope, intercept in self.affine(x)]
        inner = cp.Variable(n)
        rules = [*(inner >= value for value in values), t >= self.outer(inner)]
        if name == "cvar":
            risk = level + p @ cp.pos(t - level) / given[0]
        elif name == "chi-square":
            risk = level + np.sqrt(1 + 2 * given[0]) * cp.norm(
                cp.multiply(p**0.5, cp.pos(t - level))
            )
        elif name == "kl":
            heat, terms = cp.Variable(nonneg=True), cp.Variable(n)
            risk = level + given[0] * heat
            rules += [cp.ExpCone(t - level, heat * np.ones(n), terms), p @ terms <= heat]
        elif name == "groups":
            risk = cp.max(self.means(given[0]) @ t)
        else:
            risk = p @ t
        return (1 - self.epsilon) * risk + self.penalty(x), rules

    def outlier_robust(self, x, radius, outliers, sigma):
        """Nietert, Goldfeld and Shafiee (2023), around the origin 0."""
        (n, d), level = self.rows.shape, cp.Variable()
        moment, transport, worst = cp.Variable(nonneg=True), cp.Variable(), cp.Variable(n)
        rules = []
        for slope, intercept in self.affine(x):
            moved, gain = cp.Variable((n, d)), cp.Variable(n)
            rest = cp.vstack([slope] * n) - moved
            rules += [
                worst >= intercept + gain + cp.sum(cp.multiply(moved, self.rows), axis=1),
                cp.norm(moved, axis=1) <= transport,
                cp.SOC(gain + moment, cp.vstack([rest.T, (gain - moment)[None]])),
            ]
        tail = level + self.p @ cp.pos(worst - level) / (1 - outliers)
        return moment * sigma**2 + transport * radius + tail, rules, transport

    def outlier_risk(self, x, *given):
        """That program's value at a point that keeps its rules exactly, as Clarabel's may not."""
        (radius, outliers, sigma), (risk, rules, transport) = given, self.outlier_robust(x, *given)
        solve(risk, rules)
        slopes, intercepts = (
            np.array([each.value for each in part]) for part in zip(*self.affine(x), strict=True)
        )

        def value(moment, transport):
            moved = slopes[:, None] - 2 * moment * self.rows
            moved *= transport / np.maximum(np.linalg.norm(moved, axis=2, keepdims=True), transport)
            gain = ((slopes[:, None] - moved) ** 2).sum(axis=2) / (4 * moment)
            worst = (intercepts[:, None] + gain + np.vecdot(moved, self.rows)).max(axis=0)
            tail = (worst + np.maximum(worst - worst[:, None], 0) @ self.p / (1 - outliers)).min()
            return moment * sigma**2 + transport * radius + tail

        near = (
            max(float(transport.value or 0), 1e-300),
            np.linalg.norm(slopes, axis=1).max() + 1e-300,
        )
        # Without the limit on the second moment, the risk is a CVaR plus a penalty.
        t = (slopes @ self.rows.T + intercepts[:, None]).max(axis=0)
        loose = (t + np.maximum(t - t[:, None], 0) @ self.p / (1 - outliers)).min() + radius * near[
            1
        ]
        return min(loose, *(_least(lambda moment, each=each: value(moment, each)) for each in near))

    def means(self, labels):
        members = (labels == np.unique(labels)[:, None]) * self.p
        members = members[members.sum(axis=1) > 0]
        return members / members.sum(axis=1, keepdims=True)

    def risk(self, x):
        """The risk of one decision."""
        (name, *given), p, x = self.base, self.p, cp.Constant(x)
        if name == "outlier-robust":
            return (1 - self.epsilon) * self.outlier_risk(x, *given) + float(self.penalty(x).value)
        t = np.atleast_1d(self.losses(x).value)
        top, width = t.max(), np.ptp(t) or 1
        if name == "cvar":
            risk = min(level + p @ np.maximum(t - level, 0) / given[0] for level in t)
        elif name == "chi-square":

            def dual(level):
                return level + np.sqrt((1 + 2 * given[0]) * (p @ np.maximum(t - level, 0) ** 2))

            # Searched from several losses, since a far one at the top would leave too few digits.
            starts = top, t.min(), np.median(t), np.sort(t)[-2:][0]
            risk = min(_least(lambda depth, s=s: dual(s - width * depth)) for s in starts)
        elif name == "kl":
            risk = top + width * _least(
                lambda h: h * (given[0] + logsumexp((t - top) / width / h, b=p))
            )
        else:
            risk = (self.means(given[0]) @ t).max() if name == "groups" else p @ t
        return (1 - self.epsilon) * risk + float(self.penalty(x).value)


def identity(value):
    return value


def solve(risk, rules):
    problem = cp.Problem(cp.Minimize(risk), rules)
    for fraction, gap in ((0.99, 1e-10), (0.8, 1e-10), (0.6, 1e-8)):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], gap)
                problem.solve("CLARABEL", max_step_fraction=fraction, **tight)
        except cp.SolverError:
            continue
        if problem.status in ("optimal", "infeasible", "unbounded"):
            break
    return problem


def _least(function):
    """The minimum over positive numbers of a convex function."""
    grid = np.geomspace(1e-28, 1e4, 65)
    best = int(np.argmin([function(value) for value in grid]))
    ends = grid[max(best - 1, 0)], grid[min(best + 1, 64)]
    return minimize_scalar(function, bounds=ends, options={"xatol": 1e-13 * ends[1]}).fun
