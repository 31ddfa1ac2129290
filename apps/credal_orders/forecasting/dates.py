"""The dates among an estimator's inputs."""

from typing import Any

import numpy as np
import pandas as pd

_KINDS = ("datetime64", "datetime", "date", "period")


def dated(X: Any) -> tuple[pd.DatetimeIndex | None, Any]:
    """The dates in `X`, and `X` itself. Bare dates become the index of an empty DataFrame."""
    if isinstance(X, pd.Series) and not _holds_dates(X):
        X = X.to_frame()
    if isinstance(X, pd.DataFrame):
        stamps = next((column for _, column in X.items() if _holds_dates(column)), X.index)
    else:
        stamps = X if isinstance(X, list | pd.Index | pd.Series) else []
        if isinstance(X, np.ndarray) and X.shape[1:] in ((), (1,)):
            stamps = X.ravel()
    if not _holds_dates(stamps):
        return None, X
    periods = pd.api.types.infer_dtype(stamps) == "period"
    dates = pd.PeriodIndex(stamps).to_timestamp() if periods else pd.DatetimeIndex(stamps)
    if dates.hasnans:
        raise ValueError("X has a row with no date. Fill it in, or drop the row.")
    return dates.tz_localize(None), X if isinstance(X, pd.DataFrame) else pd.DataFrame(index=dates)


def without_dates(X: pd.DataFrame) -> pd.DataFrame:
    """The columns of `X` that do not hold dates."""
    return X.loc[:, np.array([not _holds_dates(column) for _, column in X.items()], dtype=bool)]


def with_calendar(X: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """`X` with numbers in place of its dates: the weekday, and the time of year."""
    angle = 2 * np.pi * dates.day_of_year.to_numpy() / 365.25
    columns = {f"weekday {day}": 1.0 * (dates.day_of_week == day) for day in range(7)}
    columns |= {"year sine": np.sin(angle), "year cosine": np.cos(angle)}
    return without_dates(X).rename(columns=str).assign(**columns)


def _holds_dates(values: Any) -> bool:
    """Text counts only in the ISO form, as a CSV file's dates are before they are parsed."""
    kind = pd.api.types.infer_dtype(values)
    if kind == "string":
        return bool(pd.Series(values).str.match(r"\d{4}-\d\d-\d\d($|[ T]\d)", na=False).all())
    return kind in _KINDS
