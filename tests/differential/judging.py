"""The library's answer to one problem, against the model's."""

import copy
import dataclasses
import itertools
import warnings
from unittest import mock

import cvxpy as cp
import numpy as np

import credal
from credal.solvers import choose_method, integer, interior_point
from credal.solvers.conic import program
from differential.model import solve

FAULTS = {"false gap", "false verdict", "wrong risk", "broken constraint", "gap too wide"}
RANKED = choose_method.ranked


def _interior_first(task, bundle):
    return [interior_point, *RANKED(task, bundle)]


def judge(problem):
    """The problem, a fault or another outcome, and details."""
    prefer = mock.patch.object(
        choose_method, "ranked", _interior_first if problem.solver == "interior" else RANKED
    )
    try:
        with prefer, warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", credal.DecisionWarning)  # classes that separate
            decision = problem.decide()
    except credal.Infeasible as error:
        return problem, "false verdict" if problem.feasible else "infeasible", str(error)
    except credal.Unbounded as error:
        true = problem.feasible and _falls(problem, error.value)
        return problem, "unbounded" if true else "false verdict", str(error)
    except (credal.SolverFailed, ValueError) as error:
        if getattr(error, "kind", None) == "unsupported":
            assert 'solver="auto"' in str(error) and problem.solver != "auto"
            problem.solver = "auto"  # as the message advises
            return judge(problem)
        if not isinstance(error, credal.SolverFailed):
            raise
        return problem, "refused", str(error)
    return problem, *_verdict(problem, decision)


def judge_briefly(problem):
    """The same with less patience, since a hopeless problem takes minutes to be refused."""
    with (
        mock.patch.multiple(integer, MOST_NODES=100, MOST_SECONDS=5),
        mock.patch.dict(program._SETTINGS["SCS"][0], max_iters=10_000),
    ):
        return judge(problem)


def _verdict(problem, decision):
    risk, gap = decision.risk / problem.worth, decision.gap / problem.worth
    slack = problem.rounding * (1 + abs(risk)) * (10 if "outlier" in problem.kinds[1] else 1)
    status, best = _relaxed(problem)
    if not problem.feasible:
        return "broken constraint", decision
    if "unbounded" in status and _falls(problem):
        return "false gap", decision
    if problem.units is not None:
        x = decision.x / problem.units
        whole = problem.step > 0
        if (
            not _allowed(problem, x, 1e-6 if problem.ball else 1e-11)
            or (decision.x[whole] % problem.step[whole]).any()
        ):
            return "broken constraint", decision
        # The model's own arithmetic errs in proportion to the decision.
        error = risk - problem.model.risk(x)
        if "outlier" in problem.kinds[1] and problem.strain != "none":
            # The model's value is then only an upper bound, and so is ours, to 1e-14 of the rows.
            error = max(error - 2e-14 * abs(problem.rows).max(), 0)
        if abs(error) > slack * (1 + abs(x).max()) + _rounding(problem, x):
            return "wrong risk", (decision, problem.model.risk(x) * problem.worth)
    # A linear loss gives x no size, so with a risk of zero the library takes it to be 1.
    negligible = 1e-7 * max(1, (problem.kinds[0] == "linear") / problem.scale)
    if gap > 1e-6 * abs(risk) + negligible + 1e3 * _rounding(problem, np.ones(len(decision.x))):
        return "gap too wide", decision
    if not (starts := [x for x in [best, *_without_far_cells(problem)] if x is not None]):
        return "model failed", status
    for rival in (rival for start in starts for rival in _rivals(problem, start)):
        if risk - gap > problem.model.risk(rival) + slack + _rounding(problem, rival):
            return "false gap", (decision, rival, problem.model.risk(rival) * problem.worth)
    return "proved", decision


def _rounding(problem, x):
    """How far rounding can move the risk of `x`, where far cells cancel in a loss."""
    model, (A, a, _, _) = problem.model, problem.pieces
    if problem.strain == "none":
        return 0
    terms = abs(model.rows) @ (abs(A) @ abs(x) + abs(a)).max(axis=0)
    losses = np.atleast_1d(model.losses(cp.Constant(x)).value)
    slopes = 2 * np.sqrt(losses) + 1e-15 * terms if problem.kinds[0] == "squared" else 1
    slopes = slopes * (losses != 0 if problem.kinds[0] in ("logistic", "hinge") else 1)
    return 4e-16 * (terms * slopes * np.minimum(100 * model.p, 1)).sum()


def _without_far_cells(problem):
    """Decisions for milder rows. The model's own solver is misled by the true ones."""
    model = problem.model
    if problem.strain == "none":
        return
    for most in (30, 1e3, 1e5):
        rows = model.rows.clip(-most, most)
        balls = [(own, *(each.clip(-most, most) for each in ball)) for own, *ball in model.balls]
        milder = dataclasses.replace(model, rows=rows, balls=balls)
        if (x := _relaxed(problem, milder)[1]) is not None:
            yield x
            yield x * (rows == model.rows).all(axis=0)  # with no slope on a far column


def _falls(problem, claimed=None):
    """Whether the risk is unbounded. On strained rows, it must be seen to fall along a ray."""
    if problem.strain == "none":
        return "unbounded" in _relaxed(problem)[0]
    model, (A, a, B, b) = problem.model, problem.pieces
    if problem.ball or problem.kinds[0] not in ("linear", "max-affine"):
        return False
    cone = copy.copy(problem)
    cone.lower, cone.upper = (
        np.where(abs(end) < 1e9, 0, np.sign(end)) for end in (problem.lower, problem.upper)
    )
    cone.linear = [
        (rows, 0 * limits, equal) for rows, limits, equal in problem.linear if limits.max() < 1e20
    ]
    cone.model = dataclasses.replace(model, pieces=(A, 0 * a, B, 0 * np.array(b)))
    rays = [_relaxed(cone)[1], *_without_far_cells(cone)]
    rays = [np.where(abs(ray) < 1e-7, 0, ray) for ray in rays if ray is not None] + [
        ray for ray in rays if ray is not None
    ]
    if claimed is not None:
        rays.append(claimed / problem.units / abs(claimed / problem.units).max())
    return any(_allowed(cone, ray, 1e-9) and cone.model.risk(ray) < -1e-12 for ray in rays)


def _relaxed(problem, model=None):
    """The model's status and decision, with fractions allowed."""
    x = cp.Variable(len(problem.lower))
    risk, rules = (model or problem.model).program(x)
    rules += [x[j] >= end for j, end in enumerate(problem.lower) if end > -1e9]
    rules += [x[j] <= end for j, end in enumerate(problem.upper) if end < 1e9]
    linear, problem.linear = (
        problem.linear,
        [each for each in problem.linear if each[1].max() < 1e20],
    )
    rules += problem.rules(x, np.ones(x.size), 1)
    problem.linear = linear
    return str(solve(risk, rules).status), x.value


def _rivals(problem, best):
    """The model's decision, or the allowed whole decisions around it."""
    if not problem.step.any():
        best = best.clip(problem.lower, problem.upper)
        return [best] if problem.strain == "none" or _allowed(problem, best, 1e-10) else []
    near = (0, 1) if "outlier" in problem.kinds[1] else (-1, 0, 1, 2)
    choices = [
        [(np.floor(value / step) + k) * step for k in near] if step else [value]
        for value, step in zip(best, problem.step / problem.units, strict=True)
    ]
    return [x for x in map(np.array, itertools.product(*choices)) if _allowed(problem, x, 0)]


def _allowed(problem, x, tolerance):
    checks = [x >= problem.lower - 1e-15 * abs(x), x <= problem.upper + 1e-15 * abs(x)]
    for rows, limits, equal in problem.linear:
        excess = abs(rows @ x - limits) if equal else rows @ x - limits
        checks.append(excess <= tolerance * (abs(rows) @ abs(x) + abs(limits)))
    if problem.ball:
        center, radius, norm = problem.ball
        checks.append(np.linalg.norm(x - center, norm) <= radius + tolerance * (1 + abs(x).sum()))
    return all(np.all(check) for check in checks)
