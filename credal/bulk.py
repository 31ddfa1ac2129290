"""Bulk sets: the bounded regions in which the adversary may place its mass."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from credal import _checks
from credal._checks import Array, Indices

# A score's last bit depends on the batch that it is computed in. Without this slack, points that
# tie at the threshold could fall out of the set, and the certificate with them.
_SLACK = 1e-12


@dataclass(frozen=True)
class Certificate:
    """With probability `1 - delta`, the bulk set holds at least `1 - gamma` of the data's law.

    Attributes
    ----------
    gamma, delta
        The mass that may lie outside, and the chance that more does.
    size
        How many points selected the threshold.
    rule
        ``"dkw"`` or ``"exact"``.
    blocks
        For a product, the certificate of each block.

    Examples
    --------
    >>> import credal
    >>> credal.calibrate(range(2000), rng=0).certificate
    Certificate(gamma=0.05, delta=0.05, size=1000, rule='dkw', blocks=())
    """

    gamma: float
    delta: float
    size: int
    rule: str
    blocks: tuple["Certificate", ...] = ()


class Ball(NamedTuple):
    """The points ``center + factor @ u`` with ``|u| <= 1``, on some of the columns."""

    columns: Indices
    center: Array
    factor: Array


class Bulk(ABC):
    """A product of Euclidean balls, which is all that a loss needs to know of a bulk set."""

    certificate: Certificate | None

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of columns."""

    @abstractmethod
    def _balls(self) -> list[Ball]: ...

    @abstractmethod
    def _contains(self, points: Array) -> NDArray[np.bool_]: ...

    def contains(self, points: ArrayLike) -> Any:
        """Whether each row of `points` lies in the set. A single point gives a single answer."""
        rows = _checks.matrix(points, "points", self.dimension)
        return _like(points, self._contains(rows))

    def support(self, direction: ArrayLike) -> Any:
        """The largest value of ``direction @ point`` over the set, for each row of `direction`."""
        rows = _checks.matrix(direction, "direction", self.dimension)
        total = np.zeros(len(rows))
        for columns, center, factor in self._balls():
            total += rows[:, columns] @ center + np.linalg.norm(rows[:, columns] @ factor, axis=1)
        return _like(direction, total)

    def support_point(self, direction: ArrayLike) -> Array:
        """A point of the set that attains :meth:`support`, for each row of `direction`."""
        rows = _checks.matrix(direction, "direction", self.dimension)
        middle, offsets = np.empty(self.dimension), np.empty_like(rows)
        for columns, center, factor in self._balls():
            middle[columns] = center
            # Two passes, so that a tiny or huge direction cannot underflow or overflow.
            unit = _normalize(_normalize(rows[:, columns], np.inf) @ factor, 2)
            offsets[:, columns] = unit @ factor.T
        for shrink in np.geomspace(1e-15, 1, 16):  # rounding can leave a point just outside
            outside = ~self._contains(middle + offsets)
            if not outside.any():
                break
            offsets[outside] *= 1 - shrink
        return _like(direction, middle + offsets)


@dataclass(frozen=True, eq=False)
class Ellipsoid(Bulk):
    r"""The set :math:`\{\xi : \|\Sigma^{-1/2}(\xi - \mu)\|_2 \le t\}`.

    Parameters
    ----------
    center
        :math:`\mu`.
    shape
        :math:`\Sigma`, symmetric and positive definite.
    radius
        :math:`t \ge 0`.

    Examples
    --------
    >>> bulk = Ellipsoid([0, 0], [[4, 0], [0, 1]], radius=1.5)
    >>> bulk.contains([[2, 0], [0, 2]]).tolist()
    [True, False]
    >>> bulk.support([1, 0])
    3.0
    """

    center: Array
    shape: Array
    radius: float
    certificate: Certificate | None = field(default=None, kw_only=True)
    _root: Array = field(init=False, repr=False)
    _whiten: Array = field(init=False, repr=False)

    if TYPE_CHECKING:  # the fields are arrays, but any array-like may be passed

        def __init__(
            self,
            center: ArrayLike,
            shape: ArrayLike,
            radius: float,
            *,
            certificate: Certificate | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        center = _checks.vector(self.center, "center")
        shape = np.atleast_2d(_checks.finite(self.shape, "shape"))
        if shape.shape != (center.size, center.size):
            raise ValueError(
                f"shape is {shape.shape}, but center has {center.size} value(s). "
                f"Pass a {center.size} x {center.size} matrix."
            )
        spread, root = correlation_root(
            shape, "shape", "Pass a positive definite matrix, or add a little to its diagonal."
        )
        _checks.assign(
            self,
            center=center,
            shape=shape,
            radius=_checks.number(self.radius, "radius", 0),
            _root=spread[:, None] * root,
            _whiten=np.linalg.inv(root) / spread,
        )

    @property
    def dimension(self) -> int:
        """The number of columns."""
        return self.center.size

    def score(self, points: ArrayLike) -> Any:
        """The Mahalanobis distance of each row from the center."""
        return _like(points, self._score(_checks.matrix(points, "points", self.dimension)))

    def _score(self, points: Array) -> Array:
        white = self._whiten @ (points - self.center).T
        return np.sqrt(np.einsum("ij,ij->j", white, white))

    def _contains(self, points: Array) -> NDArray[np.bool_]:
        return self._score(points) <= self.radius * (1 + _SLACK)

    def _balls(self) -> list[Ball]:
        return [Ball(np.arange(self.dimension), self.center, self.radius * self._root)]


@dataclass(frozen=True, eq=False)
class Box(Bulk):
    r"""The set :math:`\{\xi : \max_i |\xi_i - \mu_i| / w_i \le t\}`.

    Parameters
    ----------
    center
        :math:`\mu`.
    widths
        :math:`w > 0`, one value a column.
    radius
        :math:`t \ge 0`.

    Examples
    --------
    >>> Box([0, 0], widths=[2, 1], radius=1.5).support([1, -1])
    4.5
    """

    center: Array
    widths: Array
    radius: float
    certificate: Certificate | None = field(default=None, kw_only=True)

    if TYPE_CHECKING:  # the fields are arrays, but any array-like may be passed

        def __init__(
            self,
            center: ArrayLike,
            widths: ArrayLike,
            radius: float,
            *,
            certificate: Certificate | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        center = _checks.vector(self.center, "center")
        _checks.assign(
            self,
            center=center,
            widths=_checks.positive(self.widths, "widths", center.size),
            radius=_checks.number(self.radius, "radius", 0),
        )

    @property
    def dimension(self) -> int:
        """The number of columns."""
        return self.center.size

    def score(self, points: ArrayLike) -> Any:
        """The largest distance of each row from the center, in widths."""
        return _like(points, self._score(_checks.matrix(points, "points", self.dimension)))

    def _score(self, points: Array) -> Array:
        return (np.abs(points - self.center) / self.widths).max(axis=1)

    def _contains(self, points: Array) -> NDArray[np.bool_]:
        return self._score(points) <= self.radius * (1 + _SLACK)

    def _balls(self) -> list[Ball]:
        reach = self.radius * self.widths
        columns = np.arange(self.dimension)
        return list(map(Ball, columns[:, None], self.center[:, None], reach[:, None, None]))


@dataclass(frozen=True, eq=False)
class Product(Bulk):
    """The points whose blocks of columns each lie in a bulk set of their own.

    Parameters
    ----------
    blocks
        Pairs ``(columns, bulk)``. Together they name every column exactly once.

    Examples
    --------
    >>> features = Ellipsoid([0, 0], [[1, 0], [0, 1]], radius=1)
    >>> Product([([0, 1], features), ([2], Box([10], [1], radius=2))]).support([3, 4, 1])
    17.0
    """

    blocks: Sequence[tuple[Any, Bulk]]
    certificate: Certificate | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        given = pairs(self.blocks, "blocks")
        sets = [require_bulk(bulk, "each set in blocks") for _, bulk in given]
        columns = partition([c for c, _ in given], sum(s.dimension for s in sets), "blocks")
        for block, bulk in zip(columns, sets, strict=True):
            if len(block) != bulk.dimension:
                raise ValueError(
                    f"blocks pairs the columns {list(block)} with a set of dimension "
                    f"{bulk.dimension}. Give each set as many columns as it has dimensions."
                )
        _checks.assign(self, blocks=tuple(zip(columns, sets, strict=True)))

    @property
    def dimension(self) -> int:
        """The number of columns."""
        return sum(len(columns) for columns, _ in self.blocks)

    def _contains(self, points: Array) -> NDArray[np.bool_]:
        inside = np.ones(len(points), dtype=bool)
        for columns, bulk in self.blocks:
            inside &= bulk._contains(points[:, columns])
        return inside

    def _balls(self) -> list[Ball]:
        return [
            ball._replace(columns=np.array(columns)[ball.columns])
            for columns, bulk in self.blocks
            for ball in bulk._balls()
        ]


@dataclass(frozen=True, eq=False)
class ScoreSet:
    """The points whose `score` is at most `radius`: what calibrating your own score gives.

    It filters data and serves :func:`sample_in_bulk`. It has no support function, so it cannot be
    the bulk of :class:`LV`.

    Examples
    --------
    >>> ScoreSet(lambda rows: abs(rows).sum(axis=1), radius=1).contains([[0.5, 0.4], [1, 1]])
    array([ True, False])
    """

    score: Callable[[Array], ArrayLike]
    radius: float
    certificate: Certificate | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _checks.assign(self, radius=_checks.number(self.radius, "radius"))

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Whether each row of `points` lies in the set."""
        rows = _checks.matrix(points, "points")
        scores = _checks.vector(self.score(rows), "the score function's result", len(rows))
        return scores <= self.radius + _SLACK * abs(self.radius)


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


def correlation_root(covariance: Array, name: str, remedy: str) -> tuple[Array, Array]:
    """Standard deviations and the correlations' Cholesky factor, so that units do not matter."""
    variances = np.diag(covariance)
    if variances.min() <= 0:
        raise ValueError(f"{name} is singular: column {variances.argmin()} has no spread. {remedy}")
    spread = np.sqrt(variances)
    correlation = covariance / np.outer(spread, spread)
    if np.abs(correlation - correlation.T).max() > 1e-8:
        raise ValueError(f"{name} is not symmetric. {remedy}")
    least = np.linalg.eigvalsh(correlation)[0]
    if least < 1e-13:
        raise ValueError(
            f"{name} is singular or indefinite (least eigenvalue {least:.1e}, as correlations): "
            f"some column is a combination of the others. {remedy}"
        )
    return spread, np.linalg.cholesky(correlation)


def pairs(blocks: Any, name: str) -> list[tuple[Any, Any]]:
    """`blocks` as a nonempty list of pairs."""
    try:
        listed = [(columns, item) for columns, item in blocks]
    except (TypeError, ValueError):
        listed = []
    if not listed:
        raise ValueError(f"{name} has the wrong form. Pass a list of (columns, set) pairs.")
    return listed


def partition(blocks: Sequence[Any], dimension: int, name: str) -> list[tuple[int, ...]]:
    """Each block's column numbers, checked to name every column once."""
    everything = np.arange(dimension)
    remedy = f"Name each of the columns 0 to {dimension - 1} exactly once, by number."
    try:
        columns = [
            np.atleast_1d(everything[block if isinstance(block, slice) else np.asarray(block)])
            for block in blocks
        ]
    except IndexError as error:
        raise ValueError(f"{name} names a column that is not there ({error}). {remedy}") from None
    uses = np.bincount(np.concatenate(columns), minlength=dimension)
    if (uses != 1).any():
        column = np.argmax(uses != 1)
        raise ValueError(f"{name} names column {column} {uses[column]} times. {remedy}")
    return [tuple(block.tolist()) for block in columns]


def _normalize(rows: Array, order: float) -> Array:
    norms = np.linalg.norm(rows, order, axis=1, keepdims=True)
    return rows / np.where(norms > 0, norms, 1)


def _like(given: ArrayLike, results: NDArray[Any]) -> Any:
    """One result for one flat point, else one a row."""
    if len(results) > 1 or np.ndim(given) > 1:
        return results
    return results[0] if results.ndim > 1 else results.item()
