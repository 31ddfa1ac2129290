"""Calibration of one bulk set for each class."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from credal import _checks, _labels
from credal._checks import Array, Rng
from credal.bulk import Box, Bulk, Certificate
from credal.bulk.by_class import ByClass
from credal.calibration.cautions import prefixed
from credal.calibration.lenient import calibrate_leniently
from credal.calibration.splitting import Calibrated, Geometry, calibrated
from credal.calibration.thresholds import checked_level, checked_outliers, checked_rule
from credal.errors import BulkWarning, SampleTooSmall

MOST_CLASSES = 100
# Half of a class's rows fit its shape. With fewer rows a feature than this, their covariance
# misses whole directions, and new rows would stretch the set. A strong ridge fills them in.
_ROWS_A_FEATURE = 4
# Fewer rows than this certify no gamma below about a half.
_FEWEST_ROWS = 10


def calibrate_by_class(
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
) -> ByClass:
    """A bulk set for each class, for rows whose last column is a label.

    With probability `1 - delta`, every class has at least `1 - gamma` of its mass in its own set.
    The whole set then holds `1 - gamma` of any mixture of these classes, so the guarantee survives
    a change in their proportions. The classes split `delta` evenly. They need not split `gamma`.

    Parameters
    ----------
    data
        Independent draws, one a row: the features, and then a number that names the class.
    geometry, gamma, delta, rule, fit_fraction, shares, ridge, outliers, rng
        As in :func:`calibrate`, for the features of each class. `outliers` is a share of each
        class's rows. One-hot columns need a `ridge`.

    Returns
    -------
    ByClass
        With its guarantee in ``.certificate``, and each class's in ``.certificate.blocks``.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> labels = rng.choice([-1, 1], 4000)
    >>> data = np.column_stack([rng.normal(2 * labels), labels])
    >>> bulk = calibrate_by_class(data, rule="exact", rng=0)
    >>> [(block.gamma, block.delta) for block in bulk.certificate.blocks]
    [(0.05, 0.025), (0.05, 0.025)]
    >>> bulk.contains([[2, 1], [2, -1]]).tolist()
    [True, False]
    """
    rows, columns, index = _checks.matrix(data, "data"), _labels.columns(data), _labels.rows(data)
    labels, generator = np.unique(rows[:, -1]), _checks.generator(rng)
    if rows.shape[1] < 2 or len(labels) > MOST_CLASSES:
        raise ValueError(
            f"data has {rows.shape[1]} column(s), and {len(labels):,} different values in the "
            f"last. Pass the features and then the label, of at most {MOST_CLASSES} classes."
        )
    if callable(geometry):
        raise ValueError('geometry is a function, which gives no worst loss. Pass "ellipsoid".')
    asked = Certificate(gamma, checked_level(delta, "delta") / len(labels), 0, rule, (), outliers)
    classes = []
    for label in labels.tolist():
        own = np.flatnonzero(rows[:, -1] == label)
        try:
            bulk, remote, unseen = calibrated(
                rows[own, :-1],
                geometry,
                asked,
                fit_fraction=fit_fraction,
                shares=shares,
                ridge=ridge,
                rng=generator,
                labels=columns and columns[:-1],
                index=own.tolist() if index is None else index[own],
            )
            Calibrated(bulk, unseen=unseen).announced()
        except ValueError as error:
            raise prefixed(f"In class {label:g}: ", error) from None
        if remote:
            warnings.warn(prefixed(f"In class {label:g}: ", remote), stacklevel=2)
        classes.append((label, bulk))
    return ByClass(classes, certificate=joint([bulk for _, bulk in classes]), columns=columns)


def joint(sets: Sequence[Bulk]) -> Certificate | None:
    """The certificate of the classes' `sets` together, if each has one."""
    each = tuple(bulk.certificate for bulk in sets if bulk.certificate)
    delta = round(sum(own.delta for own in each), 15)
    if len(each) < len(sets) or delta >= 1:
        return None
    weakest = max(each, key=lambda own: own.gamma)
    return replace(weakest, delta=delta, size=sum(own.size for own in each), blocks=each)


def calibrate_classes_leniently(
    rows: Array,
    classes: Sequence[Hashable],
    names: Sequence[str],
    *,
    gamma: float,
    delta: float,
    rule: str,
    rng: np.random.Generator,
    outliers: float,
    weights: Array | None,
    index: Any,
) -> tuple[ByClass, list[BulkWarning]]:
    """`calibrate_leniently` for each class. The last column of `rows` numbers the `classes`.

    A class's ridge depends on its number of rows alone, so its certificate holds as stated.
    """
    # A class that is too small to calibrate would never read the levels.
    gamma, rule = checked_level(gamma, "gamma"), checked_rule(rule)
    outliers = checked_outliers(outliers)
    delta, sets, cautions = checked_level(delta, "delta") / len(classes), [], []
    for number, name in enumerate(classes):
        own = rows[:, -1] == number
        features = rows[own, :-1]
        try:
            if len(features) < _FEWEST_ROWS:
                raise SampleTooSmall
            bulk, notes = calibrate_leniently(
                features,
                [(slice(None), "ellipsoid")],
                names,
                ridge=1 if len(features) >= _ROWS_A_FEATURE * len(names) else len(names),
                gamma=gamma,
                delta=delta,
                rule=rule,
                rng=rng,
                outliers=outliers,
                weights=None if weights is None else weights[own],
                index=index[own],
            )
        except SampleTooSmall:
            bulk = _bounding_box(features)
            message = (
                f"Its {len(features)} row(s) are too few to certify anything, so its bulk set is "
                "the box around them and the model has no certificate. Add rows, or merge the "
                "class with another."
            )
            notes = [BulkWarning(message, kind="no_certificate", setting="y", value=name)]
        sets.append(bulk)
        cautions += [prefixed(f"In class {name!r}: ", note) for note in notes]
    return ByClass(list(enumerate(sets)), certificate=joint(sets)), cautions


def _bounding_box(rows: Array) -> Box:
    center = (rows.min(axis=0) + rows.max(axis=0)) / 2
    return Box(center, np.maximum(np.abs(rows - center).max(axis=0), 1e-100), 1)
