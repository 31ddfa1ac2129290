"""From rows of heads to the paper's summaries. Only validation columns choose anything."""

import pandas as pd


def curves(rows: pd.DataFrame) -> pd.DataFrame:
    """Average over replications: a row for each method and ε."""
    return rows.drop(columns="replication").groupby(["method", "epsilon"], as_index=False).mean()


def selected(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep each method's rows at its ε of highest average validation worst-group accuracy.

    As in the paper, one ε serves all replications. A tie goes to the smallest ε.
    """
    means = curves(rows)
    best = means.loc[means.groupby("method")["val_worst"].idxmax(), ["method", "epsilon"]]
    return rows.merge(best)


def gain(rows: pd.DataFrame, method: str, over: str, column: str = "test_worst") -> pd.Series:
    """Return the selected ``method`` minus the selected ``over``, paired by replication."""
    table = selected(rows).pivot(index="replication", columns="method", values=column)
    return (table[method] - table[over]).dropna()
