"""What the estimators share: their seed, their weighted rows, and the check for a flat fit."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from credal import _checks, _labels
from credal._checks import Array
from credal.errors import BulkWarning, DataWarning, DecisionWarning, InputError

# A fit is weak, or flat, below these shares of the spread that its predictions have at epsilon = 0.
WEAK, _FLAT = 1 / 3, 0.05
# The epsilon that a warning offers keeps this share of that spread.
_KEPT = 0.75


def generator(random_state: Any) -> np.random.Generator:
    """The generator behind a scikit-learn `random_state`."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state={random_state!r} is no seed. Pass a whole number >= 0, or None."
        ) from None


def by_row(values: Any, X: Any, name: str) -> Any:
    """`values`, one for each row of `X`, in the order of those rows if both are pandas objects."""
    given, wanted = _labels.rows(values), _labels.rows(X)
    if given is None or wanted is None or len(given) != len(wanted) or given.equals(wanted):
        return values
    if not (given.is_unique and wanted.is_unique and given.isin(wanted).all()):
        # A target may have other labels altogether, such as those of the next day.
        return values if name == "y" else _labels.by_row(values, given, wanted, name, "X")
    if np.array_equal(given, range(len(given))) or np.array_equal(wanted, range(len(wanted))):
        doubt = (
            f"{name} has the row labels of X in another order. One of them counts 0, 1, 2, ..., "
            f"so its index may just have been reset. Pass {name}.loc[X.index] to match the rows by "
            f"label, or {name}.to_numpy() to match them by position."
        )
        if name != "y":
            raise InputError(doubt, kind="row_order", setting=name)
        # A transformer that builds a new DataFrame does this, and scikit-learn goes by position.
        message = f"{doubt} They are now matched by position."
        warnings.warn(DataWarning(message, kind="row_order", setting=name), stacklevel=3)
        return values
    return values.loc[wanted]


class Training(NamedTuple):
    """The rows that count, their probabilities (None if equal), their labels, and any warning."""

    rows: Array
    weights: Array | None
    labels: Sequence[Hashable]
    cautions: list[BulkWarning]


def training(rows: Array, sample_weight: ArrayLike | None, X: Any) -> Training:
    """The `rows` of features and target that have a positive weight. `X` is as the user gave it.

    A weight says how much a row matters. It is never taken for a number of independent draws,
    which a certificate would rest on.
    """
    labels: Any = np.arange(len(rows)) if _labels.rows(X) is None else _labels.rows(X)
    weights: Any = np.ones(len(rows))
    cautions = []
    if sample_weight is not None:
        weights = _checked_weights(by_row(sample_weight, X, "sample_weight"), len(rows))
        rows, labels, weights = rows[weights > 0], labels[weights > 0], weights[weights > 0]
        if len(rows) < 4:
            raise ValueError(
                f"Only {len(rows)} rows have a positive sample_weight. Pass 4 or more."
            )
    features = rows.shape[1] - 1
    if len(rows) <= 4 * features:
        distinct, first, which = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        # With fewer distinct rows than features, copies of a row in both halves of the split would
        # pass for proof that the shape fits new rows. So a copy only adds to its row's weight.
        if 4 <= len(distinct) < features and (len(distinct) < len(rows) or np.ptp(weights) > 0):
            if len(distinct) < len(rows):
                message = (
                    f"There are {features:,} features and only {len(distinct):,} distinct rows. "
                    "Copies of a row add to its weight, and the certificate is about distinct rows."
                )
                cautions.append(BulkWarning(message, kind="repeated_rows", setting="X"))
            rows, labels, weights = distinct, labels[first], np.bincount(which.ravel(), weights)
    return Training(rows, weights / weights.sum() if np.ptp(weights) else None, labels, cautions)


def _checked_weights(sample_weight: Any, size: int) -> Array:
    weights = _checks.finite(sample_weight, "sample_weight")
    weights = _checks.vector(
        weights if weights.ndim else np.full(size, weights), "sample_weight", size
    )
    if weights.min() < 0:
        raise ValueError(
            f"sample_weight has {weights.min():g} at index {weights.argmin()}. "
            "Pass weights of 0 or more."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give some rows a positive weight.")
    return weights


def about_flat_fit(
    epsilon: float, spread: float, spread_at: Callable[[float], float]
) -> DecisionWarning | None:
    """The warning that `epsilon` has removed most or all of the slopes, if it has.

    `spread` is the standard deviation of the fit's scores, and ``spread_at(e)`` fits again at the
    tolerance `e` and returns theirs. It is called a few times, so screen with a cheap test first.
    """
    if not epsilon or spread >= WEAK * (full := spread_at(0)):
        return None
    smaller = (digit * 10.0**-power for power in range(1, 7) for digit in (5, 2, 1))
    offer = next((e for e in smaller if e < epsilon and spread_at(e) >= _KEPT * full), 0)
    effect = "driven the slopes to zero, so the model predicts nearly the same for every row"
    if spread >= _FLAT * full:
        effect = "shrunk the slopes by more than two thirds, so the model may predict poorly"
    message = f"epsilon={epsilon:g} has {effect}. Pass epsilon={offer:g} or less to keep them."
    return DecisionWarning(message, kind="shrunk_slopes", setting="epsilon", value=offer)
