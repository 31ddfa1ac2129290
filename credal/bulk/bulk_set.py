"""What every bulk set offers: membership, and a support function."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from credal import _checks
from credal._checks import Array, Indices
from credal._labels import Labels
from credal.bulk.certificate import Certificate
from credal.bulk.naming import places, point_labels

# A score's last bit depends on the batch that it is computed in. Without this slack, points that
# tie at the threshold could fall out of the set, and the certificate with them.
SLACK = 1e-12


class Ball(NamedTuple):
    """The points ``center + factor @ u`` with ``|u| <= 1``, on some of the columns."""

    columns: Indices
    center: Array
    factor: Array


class Bulk(ABC):
    """A product of Euclidean balls, which is all that a loss needs to know of a bulk set.

    A set built from a DataFrame or a Series keeps the labels in ``columns``. Labelled points are
    then matched to it by label, and plain arrays by position.
    """

    certificate: Certificate | None
    columns: Labels | None = None

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of columns."""

    @abstractmethod
    def _balls(self) -> list[Ball]:
        """The balls whose product is the set."""

    @abstractmethod
    def _contains(self, points: Array) -> NDArray[np.bool_]: ...

    @abstractmethod
    def _reordered(self, order: Indices, columns: Labels) -> Self:
        """The same set, whose column `j` is this one's ``order[j]`` and is named ``columns[j]``."""

    def _aligned(self, columns: Labels | None, name: str = "the data") -> Self:
        """The same set with its columns in the order of the labels `columns`, those of `name`."""
        order = places(self.columns, columns, name)
        return self if order is None or columns is None else self._reordered(order, columns)

    def _read(self, points: ArrayLike, name: str) -> tuple[Self, Array]:
        """This set in the order of the columns of `points`, and their rows."""
        aligned = self._aligned(point_labels(points, self.dimension), name)
        return aligned, _checks.matrix(points, name, self.dimension)

    def contains(self, points: ArrayLike) -> Any:
        """Whether each row of `points` lies in the set. A single point gives a single answer."""
        bulk, rows = self._read(points, "points")
        return one_or_all(points, bulk._contains(rows))

    def support(self, direction: ArrayLike) -> Any:
        """The largest value of ``direction @ point`` over the set, for each row of `direction`."""
        bulk, rows = self._read(direction, "direction")
        total = np.zeros(len(rows))
        for columns, center, factor in bulk._balls():
            total += rows[:, columns] @ center + np.linalg.norm(rows[:, columns] @ factor, axis=1)
        return one_or_all(direction, total)

    def support_point(self, direction: ArrayLike) -> Array:
        """A point of the set that attains :meth:`support`, for each row of `direction`.

        Its entries come in the order of the columns of `direction`.
        """
        bulk, rows = self._read(direction, "direction")
        middle, offsets = np.empty(self.dimension), np.empty_like(rows)
        for columns, center, factor in bulk._balls():
            middle[columns] = center
            # Two passes, so that a tiny or huge direction cannot underflow or overflow.
            unit = _normalize(_normalize(rows[:, columns], np.inf) @ factor, 2)
            offsets[:, columns] = unit @ factor.T
        for shrink in np.geomspace(1e-15, 1, 16):  # rounding can leave a point just outside
            outside = ~bulk._contains(middle + offsets)
            if not outside.any():
                break
            offsets[outside] *= 1 - shrink
        return one_or_all(direction, middle + offsets)


class NormBall(Bulk):
    """The points whose score, a norm of their offset from `center`, is at most `radius`."""

    center: Array
    radius: float

    @property
    def dimension(self) -> int:
        """The number of columns."""
        return self.center.size

    def score(self, points: ArrayLike) -> Any:
        """Each row's distance from the center: Mahalanobis, or for a box the largest in widths."""
        bulk, rows = self._read(points, "points")
        return one_or_all(points, bulk._score(rows))

    @abstractmethod
    def _score(self, points: Array) -> Array: ...

    def _contains(self, points: Array) -> NDArray[np.bool_]:
        return self._score(points) <= self.radius * (1 + SLACK)


def chunks(rows: Array) -> list[Array]:
    """Views of a few thousand rows each. What is computed from one stays in the cache."""
    return [rows[start : start + 2500] for start in range(0, len(rows), 2500)]


def require_bulk(bulk: Any, name: str) -> Bulk:
    """`bulk`, if the supremum of a loss over it can be computed."""
    if not isinstance(bulk, Bulk):
        raise ValueError(
            f"{name} is a {type(bulk).__name__}, which has no support function to give the worst "
            "loss. Pass an Ellipsoid, a Box or a Product, such as calibrate(data) returns."
        )
    return bulk


def _normalize(rows: Array, order: float) -> Array:
    norms = np.linalg.norm(rows, order, axis=1, keepdims=True)
    return rows / np.where(norms > 0, norms, 1)


def one_or_all(given: ArrayLike, results: NDArray[Any]) -> Any:
    """One result for one flat point, else one a row."""
    if len(results) > 1 or np.ndim(given) > 1:
        return results
    return results[0] if results.ndim > 1 else results.item()
