"""When an item's silence is too long for chance, so that none of it is ordered."""

import numpy as np
import pandas as pd

#: The shortest run without a sale after which an item can count as stopped.
STOPPED_AFTER = {"day": 14, "week": 4, "month": 4}


def stopped_so_far(demand: pd.DataFrame, period: str) -> pd.DataFrame:
    """Whether each item had stopped selling by each row, or never begun. The rows are open periods.

    >>> stopped_so_far(pd.DataFrame({"bun": [5] * 30 + [0] * 5}), "week")["bun"].tolist()[-3:]
    [False, True, True]
    """
    selling = demand > 0
    begun = selling.cummax()
    recent = selling.astype(float).where(begun).rolling(90, min_periods=1)
    rate = ((recent.sum() - 1) / recent.count()).clip(upper=0.95).where(selling).ffill()
    rows = np.arange(len(demand))[:, None]
    silence = rows - np.maximum.accumulate(rows * selling.to_numpy())
    return ~begun | ((silence >= STOPPED_AFTER[period]) & ((1 - rate) ** silence < 1e-4))
