"""Minimizing a risk that is known only between two bounds.

The newsvendor's worst loss in a large ellipsoid is a maximum over too many patterns to list. With
only the patterns found so far, the risk is too low at every decision, so a lower bound on its
minimum is one on the true minimum too. Each round minimizes that lower model, then searches for
worse patterns at its minimizer. Once the search finds little more, a relaxation bounds the true
risk of that one decision from above. The gap is the distance between the two bounds.

The rounds do not depend on the tolerance, which only says when to stop. So a gap that one call
reports is a tolerance that the next call meets.
"""

from collections.abc import Callable
from dataclasses import replace

from credal.solvers.model import Attempt, Task

_MOST_ROUNDS = 80
_MOST_BOUNDS = 8
_FIRST_SHARE = 1e-3


def solve(task: Task, inner: Callable[[Task], Attempt]) -> Attempt:
    """The narrowest bracket found. `inner` minimizes an objective that is known exactly."""
    objective, frame = task.objective, task.frame
    objective.refine(frame.origin)
    best, share, bounds = task.nothing, _FIRST_SHARE, 0
    for left in reversed(range(_MOST_ROUNDS)):
        model = objective.below() or objective
        x, _, lower = inner(replace(task, objective=model, frame=frame, tolerance=share / 2))
        best, frame = best._replace(lower=max(best.lower, lower)), frame._replace(origin=x)
        objective.refine(x)
        if left and not frame.proves((objective.below() or objective).risk(x), best.lower, share):
            continue
        upper, bounds = objective.risk(x), bounds + 1
        best = min(best, Attempt(x, upper, best.lower), key=lambda attempt: attempt.risk)
        # The relaxation meets patterns of its own. What they leave unexplained is its slack.
        found = (objective.below() or objective).risk(x)
        slack = (upper - found) / abs(upper)
        settled = frame.proves(found, best.lower, max(slack / 4, 1e-10))
        if task.proved(best) or settled or bounds == _MOST_BOUNDS:
            break
        share = min(share, max(slack / 5, share / 2000, 1e-9))
    return best
