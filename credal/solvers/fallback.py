"""Problems without whole numbers: the fast path first, then the conic path, until one proves."""

import math
from collections.abc import Iterator
from dataclasses import replace

from credal.errors import InputError
from credal.solvers import conic, smoothed_newton
from credal.solvers.choose_method import FastPath
from credal.solvers.conic import Constraints
from credal.solvers.level_bundle import MOST_COORDINATES
from credal.solvers.model import Attempt, Task


class Fallback:
    """Solves one task after another with the solver called `name`.

    `values` is the size of the scenarios, which limits the conic path. `used` names the solver
    that found the last decision.
    """

    def __init__(self, name: str, values: int) -> None:
        self.name, self.used, self.values, self.fast = name, name, values, FastPath()

    def solve(self, task: Task, constraints: Constraints | None, persist: bool = True) -> Attempt:
        """The best decision and the best bound of as many attempts as the gap needs.

        Unless it is to `persist`, it stops at the first decision.
        """
        best = task.nothing
        for attempt, name in self._attempts(task, constraints):
            if attempt.risk < best.risk:
                self.used = name
            best = best.merged(attempt)
            if task.proved(best) or (not persist and best.risk < math.inf):
                break
        return best

    def _attempts(self, task: Task, others: Constraints | None) -> Iterator[tuple[Attempt, str]]:
        own = self.name in ("auto", "fast")
        attempt = self.fast.solve(task) if own and not others else None
        if attempt:
            yield attempt, "fast"
        if self.name == "fast":
            if attempt:
                return
            raise needs_auto(
                f'solver="fast" takes at most {MOST_COORDINATES} coordinates that must be solved '
                f"together with this loss and set, and this decision has {task.size}."
            )
        if own and others and smoothed_newton.accepts(task) and others.balls:
            yield smoothed_newton.solve(task, others.balls), "fast"
        conic.within_limit(self.values, "scenarios")
        name, checked = "CLARABEL" if own else self.name, own
        for attempt in conic.attempts(task, others, name):
            yield attempt, name
            if not checked and attempt.risk < math.inf:
                checked = True
                for lower in self._bounds(task, others):
                    yield Attempt(attempt.x, math.inf, lower), name
        # Constraints that do not bind can be left out, and leaving them out always gives a bound.
        if others and (attempt := self.fast.solve(task)) is not None:
            kept = own and others.alone and others.hold(attempt.x, task.frame)
            yield attempt if kept else attempt._replace(risk=math.inf), "fast"

    def _bounds(self, task: Task, others: Constraints | None) -> Iterator[float]:
        """Lower bounds that owe nothing to the named solver."""
        tight = replace(task, tolerance=task.tolerance / 10)
        if others is None and (attempt := self.fast.solve(tight)) is not None:
            yield attempt.lower
            if tight.proved(attempt):
                return
        if self.name != "CLARABEL":
            for attempt in conic.attempts(task, others, "CLARABEL"):
                yield attempt.lower
                if tight.proved(attempt):
                    return


def needs_auto(cause: str) -> InputError:
    """The error for a problem that the fast path alone does not take."""
    message = f'{cause} Pass solver="auto".'
    return InputError(message, kind="unsupported", setting="solver", value="auto")
