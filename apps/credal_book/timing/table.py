"""A suite's rows as text, in 80 columns."""

import textwrap
from typing import Any

import pandas as pd

from credal_book.timing.race import CVXPY

WIDTH = 80
AGREEMENT = 1e-5  # a rival whose risk is further than this share from ours is marked


def table(rows: pd.DataFrame) -> str:
    """Each problem with our time, and under it a line for each comparison."""
    if "seconds" not in rows:  # a suite that measures something other than time
        return rows.drop(columns="replication").round(3).to_string(index=False, line_width=WIDTH)
    lines, last = [], None
    for record in rows.to_dict("records"):
        row = {str(key): value for key, value in record.items() if pd.notna(value) and value != ""}
        if (title := _title(row)) != last:
            lines += textwrap.wrap(last := title, WIDTH, subsequent_indent=" ")
            lines.append(_line("credal", row.get("seconds"), *_own(row)))
        if "against" in row or "ratio" in row:
            name, seconds = row.get("against", CVXPY), row.get("baseline_seconds")
            lines.append(_line(name, seconds, *_compared(row)))
        if abs(row.get("difference", 0)) > AGREEMENT:
            lines.append(f"    Its risk differs from ours by {row['difference']:+.0e} of it.")
        if failures := row.get("baseline_failures"):
            lines.append(f"    It failed {failures:.0f} solve(s), which neither time includes.")
    return "\n".join(lines)


def duration(seconds: float) -> str:
    """A time, to three digits."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def times(ratio: float) -> str:
    """A ratio of at least 1, to the digits that a timing supports."""
    return f"{ratio:,.0f}" if ratio >= 9.95 else f"{ratio:.1f}" if ratio >= 1.2 else f"{ratio:.2f}"


def _title(row: dict[str, Any]) -> str:
    if "growing" in row:
        return f"{row['problem']}, {row['scenarios']:,} scenarios, {row['columns']:,} columns"
    solves = row.get("solves", 1)
    return f"{row['problem']} ({solves:.0f} solves)" if solves > 1 else row["problem"]


def _own(row: dict[str, Any]) -> tuple[str, str]:
    gap = f"gap {row['gap']:.1e}" if "gap" in row else ""
    if (most := row.get("target_seconds")) is None:
        return gap, ""
    return gap, _verdict(f"<= {duration(most)}", row["seconds"] <= most)


def _compared(row: dict[str, Any]) -> tuple[str, str]:
    if "ratio" not in row:
        return "found no optimum", ""
    ratio, target = row["ratio"], row.get("target")
    result = f"{times(ratio)}x ours" if ratio >= 1 else f"ours is {times(1 / ratio)}x it"
    if target is None:
        return result, ""
    wanted = f">= {target:.3g}x" if target >= 1 else f"ours <= {1 / target:.3g}x"
    return result, _verdict(wanted, ratio >= target)


def _verdict(target: str, met: bool) -> str:
    return f"{'met' if met else 'MISSED'}: {target}"


def _line(name: str, seconds: float | None, result: str, verdict: str) -> str:
    time = "-" if seconds is None else duration(seconds)
    return f"  {name:<27}{time:>9}  {result:<18}{verdict}".rstrip()
