"""Calibration: how large a bulk set must be to hold most of the mass, with high confidence."""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from credal import _checks
from credal._checks import Array, Indices, Rng
from credal.bulk import (
    Box,
    Certificate,
    Ellipsoid,
    Product,
    ScoreSet,
    correlation_root,
    pairs,
    partition,
)
from credal.errors import SampleTooSmall


def dkw_radius(size: int, delta: float) -> float:
    """How far an empirical distribution function strays, except with probability `delta`."""
    return math.sqrt(math.log(2 / _level(delta, "delta")) / (2 * _checks.count(size, "size")))


def smallest_gamma(size: int, delta: float, rule: str = "dkw") -> float:
    """The least `gamma` that `size` scores certify. At 1 or more they certify nothing."""
    if _rule(rule) == "dkw":
        return dkw_radius(size, delta)
    return -math.expm1(math.log(_level(delta, "delta")) / _checks.count(size, "size"))


def required_size(gamma: float, delta: float, rule: str = "dkw") -> int:
    """The fewest scores that certify `gamma` and `delta`."""
    gamma, delta = _level(gamma, "gamma"), _level(delta, "delta")
    if _rule(rule) == "dkw":
        size = math.ceil(math.log(2 / delta) / 2 / gamma / gamma)
    else:
        size = math.ceil(math.log(delta) / math.log1p(-gamma))
    # The rounding above must not disagree with smallest_gamma at the boundary.
    if size > 1 and smallest_gamma(size - 1, delta, rule) <= gamma:
        return size - 1
    return size + (smallest_gamma(size, delta, rule) > gamma)


def order_rank(size: int, gamma: float, delta: float, rule: str = "dkw") -> int:
    """Which of `size` sorted scores is the threshold, counting from 1."""
    gamma = _level(gamma, "gamma")
    if gamma < smallest_gamma(size, delta, rule):
        raise SampleTooSmall(_shortage(size, gamma, delta, rule))
    if rule == "dkw":
        return min(size, math.ceil(size * (1 - gamma + dkw_radius(size, delta))))
    # P(Binomial(size, 1 - gamma) >= j) is this incomplete beta function, and falls with j.
    return 1 + bisect.bisect_left(
        range(1, size), True, key=lambda j: special.betaincc(size - j + 1, j, gamma) <= delta
    )


def threshold(scores: ArrayLike, gamma: float, delta: float, rule: str = "dkw") -> float:
    r"""A level that, with probability `1 - delta`, at least `1 - gamma` of all scores stay within.

    It is the :math:`j`-th smallest of the :math:`m` scores. The paper's rule, ``"dkw"``, takes
    :math:`j = \lceil m (1 - \gamma + \sqrt{\log(2/\delta) / 2m}) \rceil`. The ``"exact"`` rule
    takes the least :math:`j` with :math:`P(\mathrm{Binomial}(m, 1 - \gamma) \ge j) \le \delta`.
    Both allow ties. Both need independent draws, which the score was not fitted on.

    Raises
    ------
    SampleTooSmall
        If even the largest score certifies too little.

    Examples
    --------
    >>> scores = range(1, 1001)
    >>> threshold(scores, 0.05, 0.05), threshold(scores, 0.05, 0.05, rule="exact")
    (993.0, 962.0)
    """
    values = _checks.vector(scores, "scores")
    index = order_rank(len(values), gamma, delta, rule) - 1
    return float(np.partition(values, index)[index])


def split(n_rows: int, fit_fraction: float, rng: Rng = None) -> tuple[Indices, Indices]:
    """The rows that fit the score, and the rows that select its threshold."""
    order = _checks.generator(rng).permutation(n_rows)
    fitted = _fit_size(n_rows, _level(fit_fraction, "fit_fraction"))
    return order[:fitted], order[fitted:]


def calibrate(
    data: ArrayLike,
    geometry: str | Sequence[tuple[Any, str]] | Callable[[Array], ArrayLike] = "ellipsoid",
    *,
    gamma: float = 0.05,
    delta: float = 0.05,
    rule: str = "dkw",
    fit_fraction: float = 0.5,
    shares: ArrayLike | None = None,
    ridge: float = 0.0,
    rng: Rng = None,
) -> Any:
    """A bulk set that, with probability `1 - delta`, holds at least `1 - gamma` of the data's law.

    A random part of the rows fits the set's center and shape, and the rest selects its radius
    by :func:`threshold`.

    Parameters
    ----------
    data
        Independent draws, one a row.
    geometry
        ``"ellipsoid"``, ``"box"``, or ``[(columns, name), ...]`` for a product of them. Or your own
        function from rows to scores. It must not have been fitted on `data`, so all rows select.
    gamma, delta
        The mass that may lie outside, and the chance that more does.
    rule
        ``"dkw"`` (the paper's) or ``"exact"``, which needs far fewer rows and gives a smaller set.
    fit_fraction
        The share of the rows that fits the shape.
    shares
        Each block's share of `gamma` and of `delta`. Equal by default.
    ridge
        Inflates each variance by this fraction, so that repeated columns work. A constant column
        gets this fraction of its value squared (or of 1, if it is 0).
    rng
        The seed or generator of the split.

    Returns
    -------
    Ellipsoid, Box, Product or ScoreSet
        With its guarantee in ``.certificate``.

    Examples
    --------
    >>> data = np.random.default_rng(0).standard_t(3, size=(4000, 3))
    >>> bulk = calibrate(data, [([0, 1], "ellipsoid"), ([2], "box")], gamma=0.1, rng=0)
    >>> [block.gamma for block in bulk.certificate.blocks]
    [0.05, 0.05]
    >>> bool(bulk.contains(data).mean() > 0.9)
    True
    """
    rows = _checks.matrix(data, "data")
    gamma, delta, rule = _level(gamma, "gamma"), _level(delta, "delta"), _rule(rule)
    ridge = _checks.number(ridge, "ridge", 0)
    whole = isinstance(geometry, str) or callable(geometry)
    blocks = [(slice(None), geometry)] if whole else pairs(geometry, "geometry")
    columns = partition([block for block, _ in blocks], rows.shape[1], "geometry")
    parts = np.full(len(blocks), 1 / len(blocks))
    if shares is not None:
        parts = _checks.probabilities(_checks.positive(shares, "shares"), "shares", len(blocks))

    if callable(geometry):
        scores = _checks.vector(geometry(rows), "the score function's result", len(rows))
        certificate = Certificate(gamma, delta, len(rows), rule)
        return ScoreSet(geometry, threshold(scores, gamma, delta, rule), certificate=certificate)

    _checks.within_limits(len(rows), rows.shape[1], "data")
    fit, select = split(len(rows), fit_fraction, rng)
    least = float(parts.min())
    if not len(select) or least * gamma < smallest_gamma(len(select), least * delta, rule):
        raise SampleTooSmall(_shortage(len(select), gamma, delta, rule, least, fit_fraction))
    sets = []
    for block, (_, name), part in zip(columns, blocks, parts.tolist(), strict=True):
        shape = _fit(rows[fit[:, None], block], name, ridge, block)
        own = Certificate(part * gamma, part * delta, len(select), rule)
        radius = threshold(shape._score(rows[select[:, None], block]), own.gamma, own.delta, rule)
        sets.append(replace(shape, radius=radius, certificate=own))
    if whole:
        return sets[0]
    each = tuple(bulk.certificate for bulk in sets if bulk.certificate)
    return Product(
        list(zip(columns, sets, strict=True)),
        certificate=Certificate(gamma, delta, len(select), rule, each),
    )


def _fit(rows: Array, name: Any, ridge: float, columns: Sequence[int]) -> Ellipsoid | Box:
    """The set of radius 1 with the mean and spread of `rows`."""
    if name not in ("ellipsoid", "box"):
        raise ValueError(
            f'geometry {name!r} is unknown. Pass "ellipsoid", "box", a list of (columns, name) '
            "pairs with those names, or a score function."
        )
    if len(rows) < 2:
        raise ValueError(
            f"fit_fraction leaves {len(rows)} row(s) of data to fit the {name}. "
            "Raise it, or pass more rows."
        )
    constant = np.ptp(rows, axis=0) == 0
    if constant.any() and not ridge:
        raise ValueError(
            f"data has a singular covariance: column {columns[constant.argmax()]} is constant in "
            f"the {len(rows)} rows that fit the {name}. Drop it, or pass ridge=1e-8."
        )
    center = np.where(constant, rows[0], rows.mean(axis=0))
    deviations = rows - center
    variances = (deviations**2).sum(axis=0) / (len(rows) - 1)
    padding = ridge * np.where(constant, np.where(center == 0, 1, center**2), variances)
    if name == "box":
        return Box(center, np.sqrt(variances + padding), 1)
    covariance = deviations.T @ deviations / (len(rows) - 1) + np.diag(padding)
    remedy = 'Drop it, pass more rows than columns, or pass ridge=1e-8 or geometry="box".'
    correlation_root(covariance, "The covariance of data", remedy)
    return Ellipsoid(center, covariance, 1)


def _shortage(
    size: int, gamma: float, delta: float, rule: str, share: float = 1, fit_fraction: float = 0
) -> str:
    """Why `size` scores are too few. `share` is the smallest block's part of the budgets."""

    def needs(rule: str) -> str:
        needed = required_size(share * gamma, share * delta, rule)
        if not fit_fraction:
            return f"{needed} points"
        rows = max(needed, int((needed - 1) / (1 - fit_fraction)))
        while rows - _fit_size(rows, fit_fraction) < needed:
            rows += 1
        return f"{needed} points ({rows} rows of data at fit_fraction={fit_fraction:g})"

    least = smallest_gamma(size, share * delta, rule) / share if size else 1
    # Rounded up, so that the value in the message can be passed as it stands.
    digits = 2 - math.floor(math.log10(least))
    least = math.ceil(least * 10**digits) / 10**digits
    return (
        f"{size} {'selection points in data' if fit_fraction else 'scores'} are too few to certify "
        f'gamma={gamma:g} at delta={delta:g}: rule="{rule}" needs {needs(rule)}. '
        + (
            f"The smallest gamma that they can certify is {least:g}. "
            if least < 1
            else "They can certify no gamma below 1. "
        )
        + (f'rule="exact" needs fewer: {needs("exact")}. ' if rule == "dkw" else "")
        + "Add data, or raise gamma or delta."
    )


def _fit_size(n_rows: int, fit_fraction: float) -> int:
    return int(n_rows * fit_fraction + 1e-9)


def _level(value: float, name: str) -> float:
    return _checks.number(value, name, 0, 1, open_low=True, open_high=True)


def _rule(rule: str) -> str:
    if rule not in ("dkw", "exact"):
        raise ValueError(f'rule={rule!r} is unknown. Pass "dkw" or "exact".')
    return rule
