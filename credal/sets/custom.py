"""The base class for an ambiguity set of the user's own."""

from abc import abstractmethod

from numpy.typing import ArrayLike

from credal import _checks
from credal._checks import Array
from credal._cvxpy import ConicForm, Expression
from credal.errors import SolverFailed
from credal.sets.ambiguity import Adversary, Reweighting
from credal.solvers.model import Sample


class ReweightingSet(Reweighting):
    """The base class of a set of your own, whose laws only reweight the scenarios.

    Define :meth:`worst_weights`, and the set works with every loss on the fast path, and as the
    base of :class:`Discounted`. The gap is a proof if those weights are truly the worst in one
    fixed set.

    Examples
    --------
    The set of all laws on the scenarios:

    >>> import credal
    >>> class Anything(credal.ReweightingSet):
    ...     def worst_weights(self, losses, weights):
    ...         worst = losses == losses.max()
    ...         return worst / worst.sum()
    >>> credal.minimize(credal.Newsvendor(1, 1), [[1], [2], [9]], Anything()).x.round(3)
    array([5.])
    """

    _keeps_center = False  # the set need not hold the scenarios' own law

    @abstractmethod
    def worst_weights(self, losses: Array, weights: Array) -> ArrayLike:
        """The probabilities in the set that give `losses` the largest mean.

        `weights` are the scenarios' own probabilities.
        """

    def conic(self, losses: Expression, weights: Array) -> ConicForm:
        """That largest mean as a cvxpy expression, and a list of any constraints that it needs.

        This is optional. A named solver needs it, and so do constraints that are not linear.
        """
        raise SolverFailed(
            f"This problem needs the conic path, and {type(self).__name__} has no conic method. "
            'Define one, or keep to solver="auto" with linear constraints.'
        )

    def _adversary(self, sample: Sample) -> Adversary:
        name = f"The result of {type(self).__name__}.worst_weights"

        def adversary(losses: Array) -> tuple[float, Array]:
            found = self.worst_weights(losses.copy(), sample.weights.copy())
            weights = _checks.probabilities(found, name, len(losses))
            return float(weights @ losses), weights

        return adversary

    def _conic(self, losses: Expression, sample: Sample) -> ConicForm:
        return self.conic(losses, sample.weights)
