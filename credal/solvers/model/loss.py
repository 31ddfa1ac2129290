"""What a loss must tell the ambiguity sets and the solvers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from credal import _checks, _labels
from credal._checks import Array, Indices
from credal._cvxpy import Expression
from credal._labels import Labels
from credal.bulk import Bulk
from credal.errors import DecisionWarning
from credal.solvers.model.objective import Objective
from credal.solvers.model.pieces import Pieces, PiecesSupremum
from credal.solvers.model.piecewise import Kinks
from credal.solvers.model.scaling import Frame
from credal.solvers.model.smoothing import SmoothAdversary, SmoothTerm
from credal.solvers.model.structure import SeparableCost

# At a decision: each scenario's loss, and a function from weights on the scenarios to the weighted
# sum of their subgradients. That sum is all a solver needs, and costs less than the Jacobian.
Linearization = Callable[[Array], tuple[Array, Callable[[Array], Array]]]


class Loss(ABC):
    """A function that is convex in the decision and convex in the scenario."""

    nonnegative = False  # whether decisions are restricted to x >= 0, which needs diagonal axes
    coercive = False  # whether it rises without limit as a prediction moves either way
    separable = False  # whether it is a sum of terms that each pair a column with a coordinate
    positional = True  # whether a column's place gives its role, as a response's does
    roles = slice(-1, None)  # the columns of which that is so
    labelled = False  # whether the last column is a label y, and pieces are in (y * X, y)

    def __call__(self, x: ArrayLike, scenarios: ArrayLike) -> Array:
        """The loss of the decision `x` in each row of `scenarios`."""
        rows, names = _checks.matrix(scenarios, "scenarios"), _labels.columns(scenarios)
        names = _labels.first(names, _labels.columns(self))
        loss = self._aligned(names)
        decision = loss._decision(x, rows.shape[1], names)
        return loss._linearization(rows)(decision)[0]

    def _decision(self, x: ArrayLike, columns: int, names: Labels | None, name: str = "x") -> Array:
        """`x` as a flat array. A Series is matched to the columns that its entries stand for."""
        return _checks.vector(self._by_coordinate(x, names, name), name, self._size(columns))

    def _by_coordinate(self, value: Any, names: Labels | None, name: str) -> Any:
        given = _labels.index(value)
        if given and names and self.positional and not _labels.counted(names):
            if self.roles == slice(None):  # the coordinates stand for no columns
                return value
            # The slopes stand for the features, and the one label left over for the intercept.
            rest = tuple(label for label in given if label not in names[:-1])
            names = names[:-1] + (rest if len(rest) == 1 else ("intercept",))
        return _labels.aligned(value, given, names, name, "scenarios")

    @abstractmethod
    def _size(self, columns: int) -> int:
        """The length of a decision, after checking that scenarios can have so many columns."""

    @abstractmethod
    def _pieces(self, columns: int) -> Pieces: ...

    @abstractmethod
    def _linearization(self, scenarios: Array) -> Linearization: ...

    @abstractmethod
    def _conic(self, x: Expression, scenarios: Array, unit: float) -> Expression:
        """Each scenario's loss divided by `unit`, in cvxpy."""

    @abstractmethod
    def _frame(self, scenarios: Array, weights: Array, coercive: bool) -> Frame:
        """The coordinates to solve in. `coercive` says whether the risk is, as the loss may be."""

    def _steepest(self, columns: int) -> Pieces:
        """Pieces that include one with the largest slope in the scenario, at every decision."""
        return self._pieces(columns)

    def _supremum(self, bulk: Bulk) -> Objective:
        """The worst loss in `bulk`."""
        return PiecesSupremum(self._pieces(bulk.dimension), bulk)

    def _kinks(self, scenarios: Array) -> Kinks | None:
        """The pieces of each scenario's loss, if it is piecewise linear."""
        return None

    def _reweighted(
        self, scenarios: Array, adversary: SmoothAdversary, frame: Frame
    ) -> SmoothTerm | None:
        """The risk under `adversary` as a term for Newton's method, if the loss suits that."""
        return None

    def _caution(self, risk: float, frame: Frame) -> DecisionWarning | None:
        """What to warn of, when the least `risk` over all decisions has been found."""
        return None

    def _separable_costs(self, scenarios: Array, weights: Array) -> list[SeparableCost] | None:
        """The mean loss as a newsvendor's, if it is one."""
        return None

    def _recession(self, columns: int) -> "Loss | None":
        """The limit of ``loss(t * x) / t`` as t grows, unless the loss is never negative.

        It is the loss itself if that has no scale of its own, so that only constraints give one.
        """
        return None

    def _aligned(self, columns: Labels | None) -> "Loss":
        """The loss for scenarios whose columns have these labels."""
        return self

    def _restrict(self, block: Indices) -> "Loss":
        """The terms of a separable loss for some of the columns."""
        raise NotImplementedError
