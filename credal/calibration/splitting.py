"""Calibration on split data: one part fits a shape, and the other selects its radius."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from credal import _checks, _labels
from credal._checks import Array, Indices, Rng
from credal._labels import Labels
from credal.bulk import Certificate, Product, ScoreSet, pairs, partition
from credal.bulk.certificate import Split
from credal.calibration import cautions, dirty, shapes
from credal.calibration.thresholds import (
    certified_gamma,
    checked_level,
    checked_outliers,
    checked_rule,
    fit_size,
    order_rank,
    rounded_up,
    shortage,
    smallest_gamma,
    threshold,
)
from credal.errors import BulkWarning, InputError, SampleTooSmall

Geometry = str | Sequence[tuple[Any, str]] | Callable[[Array], ArrayLike]


class Calibrated(NamedTuple):
    """A bulk set, and the messages on remote rows and on unseen columns that apply to it."""

    bulk: Any
    remote: BulkWarning | None = None
    unseen: BulkWarning | None = None

    def announced(self) -> Any:
        """The set, unless unseen columns have ruined it. Remote rows give a warning."""
        if note := self.unseen:
            raise InputError(*note.args, kind=note.kind, setting=note.setting, value=note.value)
        if self.remote:
            warnings.warn(self.remote, stacklevel=3)
        return self.bulk


def split(n_rows: int, fit_fraction: float, rng: Rng = None) -> tuple[Indices, Indices]:
    """The rows that fit the score, and the rows that select its threshold."""
    order = _checks.generator(rng).permutation(n_rows)
    fitted = fit_size(n_rows, checked_level(fit_fraction, "fit_fraction"))
    return order[:fitted], order[fitted:]


def calibrate(
    data: ArrayLike,
    geometry: Geometry = "ellipsoid",
    *,
    gamma: float = 0.05,
    delta: float = 0.05,
    rule: str = "dkw",
    fit_fraction: float = 0.5,
    shares: ArrayLike | None = None,
    ridge: float = 0.0,
    outliers: float = 0.0,
    rng: Rng = None,
) -> Any:
    """A bulk set that, with probability `1 - delta`, holds at least `1 - gamma` of the data's law.

    A random part of the rows fits the set's center and shape, and the rest selects its radius
    by :func:`threshold`.

    Parameters
    ----------
    data
        Independent draws, one a row. The set keeps the labels of a DataFrame's columns.
    geometry
        ``"ellipsoid"``, ``"box"``, or ``[(columns, name), ...]`` for a product of them, with the
        columns given by number or by label. Or your own function from rows to scores. That must
        not have been fitted on `data`, since all rows are then used to select the radius.
    gamma, delta
        The mass that may lie outside, and the chance that more does.
    rule
        ``"dkw"`` (the paper's) or ``"exact"``, which needs far fewer rows and gives a smaller set.
    fit_fraction
        The share of the rows that fits the shape.
    shares
        Each block's share of `gamma` and of `delta`. Equal by default.
    ridge
        Inflates each variance by this fraction, so that repeated and one-hot columns work. A
        constant column gets this fraction of its value squared (or of 1, if it is 0).
    outliers
        The share of the rows that may be dirty: drawn from any other law, such as typing errors.
        They then neither shape the set nor set its radius. The certificate speaks of the clean
        law, and its `gamma` is larger than the one asked for, by a little more than `outliers` for
        each block.
    rng
        The seed or generator of the split.

    Returns
    -------
    Ellipsoid, Box, Product or ScoreSet
        With its guarantee in ``.certificate``.

    Warns
    -----
    BulkWarning
        If a few remote rows dominate the set. The warning names them.

    Examples
    --------
    >>> data = np.random.default_rng(0).standard_t(3, size=(4000, 3))
    >>> bulk = calibrate(data, [([0, 1], "ellipsoid"), ([2], "box")], gamma=0.1, rng=0)
    >>> [block.gamma for block in bulk.certificate.blocks]
    [0.05, 0.05]
    >>> bool(bulk.contains(data).mean() > 0.9)
    True

    A twentieth of these rows is ten times too large:

    >>> demand = np.random.default_rng(0).normal(100, 10, size=2000)
    >>> demand[::20] *= 10
    >>> bulk = calibrate(demand, rule="exact", outliers=0.05, rng=0)
    >>> round(bulk.support([1]), -1), round(bulk.certificate.gamma, 2)
    (120.0, 0.11)
    """
    rows, labels = _checks.matrix(data, "data"), _labels.columns(data)
    return calibrated(
        rows,
        geometry,
        Certificate(gamma, delta, len(rows), rule, outliers=outliers),
        fit_fraction=fit_fraction,
        shares=shares,
        ridge=ridge,
        rng=rng,
        labels=labels,
        index=_labels.rows(data),
    ).announced()


def calibrated(
    rows: Array,
    geometry: Geometry,
    asked: Certificate,
    *,
    fit_fraction: float = 0.5,
    shares: ArrayLike | None = None,
    ridge: float,
    rng: Rng,
    labels: Labels | None = None,
    names: Sequence[Hashable] | None = None,
    index: Sequence[Hashable] | None = None,
) -> Calibrated:
    """What :func:`calibrate` computes. Messages call the columns `names` and the rows `index`."""
    gamma, delta = checked_level(asked.gamma, "gamma"), checked_level(asked.delta, "delta")
    rule, outliers = checked_rule(asked.rule), checked_outliers(asked.outliers)
    ridge = _checks.number(ridge, "ridge", 0)
    whole = isinstance(geometry, str) or callable(geometry)
    blocks = [(slice(None), geometry)] if whole else pairs(geometry, "geometry")
    columns = partition([block for block, _ in blocks], rows.shape[1], "geometry", labels)
    parts = np.full(len(blocks), 1 / len(blocks))
    if shares is not None:
        parts = _checks.probabilities(_checks.positive(shares, "shares"), "shares", len(blocks))

    if callable(geometry):
        scores = _checks.vector(geometry(rows), "the score function's result", len(rows))
        selection = _Selection.of(len(rows), gamma, delta, rule, outliers)
        own = _joint([selection.certificate], gamma, delta).blocks[0]
        return Calibrated(
            ScoreSet(geometry, selection.radius(scores), certificate=own, columns=labels)
        )

    _checks.within_limits(len(rows), rows.shape[1], "data")
    fit, select = split(len(rows), fit_fraction, rng)
    least = float(parts.min())
    if not len(select) or least * gamma < smallest_gamma(len(select), least * delta, rule):
        raise shortage(len(select), gamma, delta, rule, least, fit_fraction)
    selections = [
        _Selection.of(len(select), part * gamma, part * delta, rule, outliers)
        for part in parts.tolist()
    ]
    certificate = _joint([each.certificate for each in selections], gamma, delta)
    _checks.assign(selections[0].certificate if whole else certificate, _split=Split.of(rows, fit))
    kinds = [shapes.checked_geometry(kind, len(fit)) for _, kind in blocks]
    names = names or labels or range(rows.shape[1])
    if not ridge and not outliers:
        shapes.require_variation(rows, names)

    sets, remote, unseen = [], [], None
    for block, kind, selection in zip(columns, kinds, selections, strict=True):
        values, shaping = rows[:, block], fit
        if outliers:
            shape, kept = dirty.robust_shape(values[fit], kind, ridge, outliers)
            shaping = fit[kept]
        else:
            shape = shapes.fit_shape(values[fit], kind, ridge, selection.rank / len(select))
        scores = shape._score(values[select])
        radius = selection.radius(scores)
        named = tuple(labels[j] for j in block) if labels else None
        sets.append(replace(shape, radius=radius, certificate=selection.certificate, columns=named))

        fitted = cautions.Fitted(values, [names[j] for j in block], shaping, select, scores, radius)
        still, moves = cautions.unseen_columns(fitted)
        if still:
            enough = certified_gamma(len(select), len(select) - 2 * moves - 2, least * delta, rule)
            unseen = cautions.about_unseen_columns(still, rounded_up(enough / least))
        elif found := cautions.dominating_rows(fitted):
            remote.append(found)
    bulk = (
        sets[0]
        if whole
        else Product(list(zip(columns, sets, strict=True)), certificate=certificate)
    )
    warning = cautions.about_remote_rows(remote, len(rows), index, outliers) if remote else None
    return Calibrated(bulk, warning, unseen)


class _Selection(NamedTuple):
    """Which of one block's sorted scores is its radius, and what that certifies."""

    rank: int
    lowered: int
    certificate: Certificate

    @classmethod
    def of(cls, size: int, gamma: float, delta: float, rule: str, outliers: float) -> "_Selection":
        rank = lowered = order_rank(size, gamma, delta, rule)
        if outliers:
            lowered = dirty.lowered_rank(rank, size, outliers)
            gamma = certified_gamma(size, lowered, delta, rule) / (1 - outliers)
        return cls(rank, lowered, Certificate(gamma, delta, size, rule, outliers=outliers))

    def radius(self, scores: Array) -> float:
        own = self.certificate
        if own.outliers:
            return dirty.robust_radius(scores, self.rank, self.lowered)
        return threshold(scores, own.gamma, own.delta, own.rule)


def _joint(blocks: list[Certificate], gamma: float, delta: float) -> Certificate:
    """The certificate of the product of `blocks`, which were asked for `gamma` and `delta`."""
    first = blocks[0]
    if first.outliers and (gamma := sum(block.gamma for block in blocks)) >= 1:
        fewer = ", use fewer blocks" if len(blocks) > 1 else ""
        raise SampleTooSmall(
            f"With room for outliers={first.outliers:g}, {first.size} selection points certify no "
            f"gamma below 1. Add rows{fewer}, or lower outliers or gamma.",
            kind="no_room_for_outliers",
            setting="outliers",
            value=first.outliers,
        )
    return replace(first, gamma=gamma, delta=delta, blocks=tuple(blocks))
