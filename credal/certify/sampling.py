"""How far the mean loss of a sample can fall short of its law's, for all decisions at once."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from credal import _checks, _labels
from credal._checks import Array
from credal.bulk import Bulk, require_bulk
from credal.centers.scenarios import labelled
from credal.losses.newsvendor import Newsvendor
from credal.losses.regression import AbsoluteError, Huber, Pinball, SquaredError
from credal.problem import worst_case
from credal.sets.discounted import LV
from credal.solvers.model import Loss


@dataclass(frozen=True)
class SamplingError:
    """What :func:`sampling_error` returns.

    Attributes
    ----------
    mean : float
        The mean loss of the rows that lie in the bulk and did not fit its center and shape.
    error : float
        The most by which their law's mean loss in the bulk exceeds `mean`.
    size : int
        The number of those rows.

    Examples
    --------
    >>> SamplingError(mean=4.0, error=1.5, size=900).bound
    5.5
    """

    mean: float
    error: float
    size: int

    @property
    def bound(self) -> float:
        """An upper bound on the law's mean loss in the bulk."""
        return self.mean + self.error


def sampling_error(
    loss: Loss, x: ArrayLike, scenarios: ArrayLike, bulk: Bulk, *, delta: float = 0.05
) -> SamplingError:
    r"""Bound the mean loss in the bulk under the law that `scenarios` were drawn from.

    With probability `1 - delta` the bound holds for all decisions at once, so `x` may have been
    chosen on the same rows. With :math:`N` rows that count, the error is

    .. math::

        \sqrt{\frac{\log(2d/\delta)}{2N}} \sum_j V_j(x)
        \quad\text{or}\quad
        \Bigl(2\sqrt{\frac{K + 1}{N}} + \sqrt{\frac{\log(1/\delta)}{2N}}\Bigr) A(x) L(x).

    The first is for the newsvendor with :math:`d` items, where :math:`V_j` is item :math:`j`'s cost
    at its lowest demand in the bulk plus that at its highest. The second is for regression, where
    the bulk is a product of :math:`K` ellipsoids and intervals, :math:`A` is the largest residual
    in it, and :math:`L` the loss's steepest slope up to that residual. The Huber loss adds
    :math:`1/\sqrt N` in the brackets. Rows that also selected the bulk's radius cost a little more.

    Parameters
    ----------
    loss
        A :class:`Newsvendor`, :class:`AbsoluteError`, :class:`Pinball`, :class:`SquaredError` or
        :class:`Huber`.
    x
        The decision.
    scenarios
        Independent draws from one law. Either they are the very table that calibrated `bulk`, with
        its rows in the same order, and the rows that fitted the shape are then set aside. Or they
        had no part in the calibration. A subset or a shuffle of that table is neither.
    bulk
        An :class:`Ellipsoid`, :class:`Box` or :class:`Product`.
    delta
        The chance that the bound fails for some decision.

    Examples
    --------
    >>> import credal
    >>> demand = np.random.default_rng(0).normal(100, 10, size=(20_000, 1))
    >>> bulk = credal.calibrate(demand, rng=0)
    >>> found = sampling_error(credal.Newsvendor(3, 8), [106], demand, bulk)
    >>> round(found.mean), round(found.error)
    (34, 5)
    """
    delta, columns = _checks.level(delta, "delta"), _labels.columns(scenarios)
    ordered, rows = require_bulk(bulk, "bulk")._read(scenarios, "scenarios")
    rows, radii, log_level = _independent(rows, ordered, delta)
    if (size := len(rows) - radii) < 1:
        raise ValueError(
            f"Only {len(rows)} row(s) of scenarios lie in the bulk, which is too few to bound "
            "their error. Check that both have the same columns and units, or pass more rows."
        )
    mean, supremum = (
        worst_case(loss, x, labelled(rows, columns), LV(e, bulk)).risk for e in (0, 1)
    )
    columns = _labels.first(columns, ordered.columns, _labels.columns(loss))
    loss = loss._aligned(columns)
    decision = loss._decision(x, ordered.dimension, columns)
    if isinstance(loss, Newsvendor):
        error = _newsvendor(loss, decision, ordered, size, log_level)
    else:
        error = _regression(loss, decision, ordered, size, log_level)
    error += radii / size * supremum
    return SamplingError(mean, max(0.0, min(error, supremum - mean)), len(rows))


def _independent(rows: Array, bulk: Bulk, delta: float) -> tuple[Array, int, float]:
    """The rows that count, how many of them set a radius, and the log(1 / delta) to allow for."""
    certificate, radii, log_level = bulk.certificate, 0, -math.log(delta)
    if certificate and certificate._split and certificate._split.made_of(rows):
        if certificate.outliers:
            raise ValueError(
                "bulk was calibrated on scenarios with outliers, so their mean is not the clean "
                "law's. Pass clean rows that had no part in the calibration."
            )
        # Each radius is the score of one row, and a union bound covers every choice of those rows.
        radii = len(certificate.blocks) or 1
        log_level += radii * math.log(len(rows))
        rows = np.delete(rows, certificate._split.shaping(), axis=0)
    return rows[bulk._contains(rows)], radii, log_level


def _newsvendor(loss: Newsvendor, order: Array, bulk: Bulk, size: int, log_level: float) -> float:
    axes = np.eye(bulk.dimension)
    low, high = -bulk.support(-axes), bulk.support(axes)
    holding, backorder = loss._costs(bulk.dimension)
    order = np.clip(order, low, high)  # past an end, the cost only gains a constant
    variation = holding @ (order - low) + backorder @ (high - order)
    return float(variation) * math.sqrt((math.log(2 * bulk.dimension) + log_level) / (2 * size))


def _regression(loss: Any, x: Array, bulk: Bulk, size: int, log_level: float) -> float:
    if not isinstance(loss, AbsoluteError | Pinball | SquaredError | Huber):
        raise ValueError(
            f"No bound on the sampling error is known here for {type(loss).__name__}. There is one "
            "for Newsvendor, AbsoluteError, Pinball, SquaredError and Huber."
        )
    direction = np.append(x[:-1], -1)
    reach = max(bulk.support(direction) + x[-1], bulk.support(-direction) - x[-1])
    slope = np.abs(loss._curve(np.array([reach, -reach]))[1]).max()
    complexity = 2 * math.sqrt(len(bulk._balls()) + 1) + isinstance(loss, Huber)
    return float(reach * slope) * (complexity + math.sqrt(log_level / 2)) / math.sqrt(size)
