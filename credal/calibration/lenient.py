"""Calibration for callers that must answer on any table, and say what that cost."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from credal import _checks
from credal._checks import Array
from credal.bulk import Bulk, Certificate, Product
from credal.calibration.splitting import calibrated
from credal.calibration.thresholds import fit_size, required_size, rounded_up, smallest_gamma
from credal.errors import BulkWarning, SampleTooSmall

FIT_FRACTION = 0.5
# Past this a certificate says next to nothing, so the confidence gives way instead.
_LARGEST_GAMMA = 0.9


def calibrate_leniently(
    rows: Array,
    blocks: Sequence[tuple[Any, str]],
    names: Sequence[str],
    *,
    gamma: float,
    delta: float,
    rule: str,
    rng: np.random.Generator,
    outliers: float = 0.0,
    ridge: float = 1.0,
    weights: Array | None = None,
    index: Sequence[Hashable] | None = None,
) -> tuple[Bulk, list[BulkWarning]]:
    """A bulk set with the strongest certificate up to the one asked, and what to warn of.

    The guarantee is weakened by looking at the number of rows alone, so it holds as stated. It is
    about the law that the rows were drawn from, whatever their `weights`: those can only enlarge
    the set. The messages call the columns `names`, and the rows `index`. Each variance is inflated
    by `ridge` parts in the number of rows that fit the shape.
    """
    seed, shaping = int(rng.integers(2**63)), fit_size(len(rows), FIT_FRACTION)
    gamma, delta, rule, cautions = _attainable(len(rows) - shaping, len(blocks), gamma, delta, rule)
    attempt = partial(
        calibrated,
        rows,
        blocks if len(blocks) > 1 else blocks[0][1],
        fit_fraction=FIT_FRACTION,
        # Gives an indicator that the fitting rows never show the variance of one seen once.
        ridge=ridge / max(shaping, 1),
        rng=seed,
        names=list(names),
        index=index,
    )
    try:
        bulk, remote, unseen = attempt(Certificate(gamma, delta, len(rows), rule, (), outliers))
    except SampleTooSmall:
        bulk, remote, unseen = attempt(Certificate(gamma, delta, len(rows), rule))
        remote = None  # its advice would be to leave room
        message = (
            f"The sample is too small to leave room for outliers={outliers:g} and still certify "
            "anything, so every row is taken as clean. Add rows, or remove the wrong ones."
        )
        cautions = [
            *cautions,
            BulkWarning(message, kind="no_room_for_outliers", setting="outliers", value=outliers),
        ]
    if weights is not None:
        bulk = _holding(bulk, rows, weights)
    return bulk, cautions + [caution for caution in (remote, unseen) if caution]


def _holding(bulk: Any, rows: Array, weights: Array) -> Any:
    """`bulk`, enlarged if need be to hold as much of the weight as it certifies of the mass."""
    if isinstance(bulk, Product):
        blocks = [(block, _holding(part, rows[:, block], weights)) for block, part in bulk.blocks]
        return replace(bulk, blocks=blocks)
    level = 1 - bulk.certificate.gamma
    radius = np.quantile(bulk._score(rows), level, weights=weights, method="inverted_cdf")
    return replace(bulk, radius=max(bulk.radius, radius))


def _attainable(
    size: int, blocks: int, gamma: float, delta: float, rule: str
) -> tuple[float, float, str, list[BulkWarning]]:
    """What ``size`` selection rows certify: first the rule gives way, then gamma, then delta."""
    gamma = _checks.number(gamma, "gamma", 0, 1, open_low=True, open_high=True)
    delta = _checks.number(delta, "delta", 0, 1, open_low=True, open_high=True)
    share = 1 / blocks
    needed = required_size(share * gamma, share * delta, rule)
    if size >= needed:
        return gamma, delta, rule, []
    asked = f"gamma={gamma:g} at delta={delta:g} by the {rule} rule"
    least = smallest_gamma(size, share * delta, "exact") / share
    if least > gamma:
        gamma = max(gamma, min(rounded_up(least), _LARGEST_GAMMA))
    if least > gamma:
        delta = rounded_up(blocks * (1 - share * gamma) ** size)
    shortage = f"The sample is too small to certify {asked}, which takes {2 * needed - 1:,} rows."
    if delta >= 1:
        message = f"{shortage} It can certify nothing at all. Add rows."
        raise SampleTooSmall(message, kind="too_few_rows", setting="gamma")
    held = f"The certificate states gamma={gamma:g} at delta={delta:g} by the exact rule instead."
    note = BulkWarning(
        f"{shortage} {held}", kind="weaker_certificate", setting="gamma", value=gamma
    )
    return gamma, delta, "exact", [note]
