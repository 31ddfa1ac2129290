"""Orders that need a sort and no solver: the simple rivals of LV on the newsvendor."""

import numpy as np

import credal


def raised(days: np.ndarray, loss: credal.Newsvendor, epsilon: float) -> np.ndarray:
    """Order each item's quantile at ``b / ((h + b)(1 - ε))``, and at most its largest demand."""
    holding, backorder = _costs(loss, days)
    return np.maximum(_quantiles(days, _level(backorder / (holding + backorder), epsilon)), 0)


def capped(
    days: np.ndarray, loss: credal.Newsvendor, epsilon: float, box: credal.Box
) -> np.ndarray:
    """Return LV's order in a box: the minimax order, kept between two quantiles of the days."""
    holding, backorder = _costs(loss, days)
    share = backorder / (holding + backorder)
    minimax = box.center + (2 * share - 1) * box.radius * box.widths
    inside = days[box.contains(days)]
    up, down = _level(share, epsilon), 1 - _level(1 - share, epsilon)
    high = np.where(up < 1, _quantiles(inside, up), np.inf)
    low = np.where(down > 0, _quantiles(inside, down), -np.inf)
    return np.maximum(np.clip(minimax, low, high), 0)


def budgeted(
    days: np.ndarray, loss: credal.Newsvendor, epsilon: float, budget: float
) -> np.ndarray:
    """Raise the orders toward :func:`raised`, best units first, until they add up to ``budget``."""
    holding, backorder = _costs(loss, days)
    steps = np.diff(np.sort(np.maximum(days, 0), axis=0), axis=0, prepend=0)
    below = np.arange(len(days))[:, None] / len(days)
    saving = (backorder - (1 - epsilon) * (holding + backorder) * below).ravel()
    ranked = np.argsort(-saving, kind="stable")[: np.count_nonzero(saving > 0)]
    units = np.diff(np.minimum(steps.ravel()[ranked].cumsum(), budget), prepend=0)
    return np.bincount(ranked % days.shape[1], units, days.shape[1])


def _costs(loss: credal.Newsvendor, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.full(days.shape[1], loss.holding), np.full(days.shape[1], loss.backorder)


def _level(share: np.ndarray, epsilon: float) -> np.ndarray:
    return share / np.maximum(1 - epsilon, share)


def _quantiles(days: np.ndarray, levels: np.ndarray) -> np.ndarray:
    pairs = zip(days.T, levels, strict=True)
    return np.array([np.quantile(item, level, method="inverted_cdf") for item, level in pairs])
