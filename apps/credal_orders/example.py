"""Synthetic sales, for a run that is given no file."""

import numpy as np
import pandas as pd


def example_sales(days: int = 730, rng: int = 0) -> pd.DataFrame:
    """A made-up bakery's daily sales, as a wide table.

    Weekends are busy, one item grows, one has a season and one sells slowly. About one day in
    thirty brings a crowd.

    >>> list(example_sales())
    ['date', 'bread', 'croissant', 'ice cream', 'cake']
    """
    generator = np.random.default_rng(rng)
    dates = pd.date_range("2023-01-02", periods=days)
    week = np.array([0.8, 0.8, 0.9, 0.9, 1.1, 1.6, 1.3])[dates.day_of_week]
    traffic = week * generator.gamma(60, 1 / 60, days)
    traffic *= np.where(generator.random(days) < 1 / 30, 1.6, 1)
    years = np.arange(days) / 365.25
    rates = {
        "bread": 120,
        "croissant": 40 * (1 + 0.4 * years),
        "ice cream": 25 * np.exp(-0.8 * np.cos(2 * np.pi * years)),
        "cake": 1.5,
    }
    sales = {name: generator.poisson(rate * traffic) for name, rate in rates.items()}
    return pd.DataFrame({"date": dates, **sales})
