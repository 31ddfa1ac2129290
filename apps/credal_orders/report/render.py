"""A plan as its reader sees it: a few lines for the terminal, and one page for the browser."""

import textwrap
from collections.abc import Sequence
from importlib import resources

import jinja2
import numpy as np
import pandas as pd

from credal_orders.planning.budget import Budgeted
from credal_orders.planning.plan import Plan
from credal_orders.report.chart import chart
from credal_orders.report.review import LABELS, Review, amount

_MOST_LINES = 15
_MOST_DATES = 7
_WIDTH = 80


def terms(plan: Plan) -> str:
    """The costs and the budget that the orders rest on."""
    policy = plan.policy
    holding, backorder = (
        " to ".join(dict.fromkeys(map(amount, (cost.min(), cost.max()))))
        for cost in (policy.holding, policy.backorder)
    )
    text = f"A unit left over costs {holding}, and a unit short costs {backorder}."
    if isinstance(policy, Budgeted):
        spent = (plan.orders.order[plan.coming] @ policy.price).max()
        text += (
            f" The budget is {policy.budget:,.10g} a {plan.sales.period}, and the orders use "
            f"{'' if plan.timeline.lead[-1] == 1 else 'up to '}{spent:,.10g}."
        )
    return text


def summary(plan: Plan, review: Review | None, notes: Sequence[str]) -> str:
    """What the terminal shows: how the file was read, the orders, and the backtest's verdict."""
    roles = [f"{_shortened(names)}: {role}" for role, names in _roles(plan).items()]
    parts = ["Columns\n" + _bullets(roles), "Notes\n" + _bullets(notes) if notes else ""]
    dates = plan.timeline.dates[plan.coming]
    parts.append(f"Orders for {_span(dates)}\n{_wrap(terms(plan))}\n\n{_columns(_orders(plan))}")
    if len(plan.items) > _MOST_LINES or len(dates) > _MOST_DATES:
        parts.append("These are the first of them. orders.csv has them all.")
    if review is not None:
        rows = [["", f"cost a {plan.sales.period}", "worst 5%"]]
        for name, row in review.table.iterrows():
            rows.append([LABELS[str(name)], amount(row["mean"]), amount(row["worst"])])
        parts.append(f"Backtest on {review.span}\n\n{_columns(rows)}")
        parts += map(_wrap, [" ".join(review.comparison()), " ".join(review.protection())])
        parts.append(_wrap(review.guarantee()))
    return "\n\n".join(filter(None, parts))


def page(
    plan: Plan, review: Review | None, notes: Sequence[str], cautions: Sequence[str], source: str
) -> str:
    """One self-contained HTML page, with `cautions` at its top. Jinja escapes the user's names."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["amount"] = amount
    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    rows, orders = plan.coming, plan.orders
    costs = None if review is None else review.items()
    items = [
        {
            "name": name,
            "chart": chart(plan, column),
            "orders": orders.order[rows, column],
            "unprotected": orders.unprotected[rows.start, column],
            "forecast": orders.forecast[rows.start, column],
            "band": (orders.lower[rows.start, column], orders.upper[rows.start, column]),
            "short": short,
            "stopped": name in plan.sales.stopped,
            "result": None if costs is None else _result(costs.iloc[column]),
        }
        for column, (name, short) in enumerate(zip(plan.items, plan.short, strict=True))
    ]
    dates, epsilons = plan.timeline.dates[rows], orders.epsilon[rows][orders.upper[rows] > 0]
    return environment.from_string(template).render(
        source=source,
        period=plan.sales.period,
        span=_span(dates),
        dates=list(zip(dates, plan.sales.is_closed(dates), strict=True)),
        terms=terms(plan),
        items=items,
        review=review,
        labels=LABELS,
        policy=plan.policy,
        budgeted=isinstance(plan.policy, Budgeted),
        epsilon=np.median(epsilons) if epsilons.size else 0,
        roles={role: _shortened(names, 40) for role, names in _roles(plan).items()},
        cautions=cautions,
        notes=notes,
        first_date=f"{plan.timeline.dates[0]:%Y-%m-%d}",
    )


def _result(costs: pd.Series) -> dict[str, object] | None:
    if np.isnan(costs["recommended"]):
        return None
    others = costs.drop(["recommended", "unprotected", "coverage"])
    rival = {"rival": LABELS[others.idxmin()].lower(), "theirs": others.min()}
    return {"ours": costs["recommended"], "coverage": costs["coverage"], **rival}


def _orders(plan: Plan) -> list[list[str]]:
    forecast, lower, upper, order = (part[plan.coming].T for part in plan.orders[:4])
    names = [_printable(name, 24) for name in plan.items[:_MOST_LINES]]
    if order.shape[1] > 1:
        form = "%Y-%m" if plan.sales.period == "month" else "%m-%d"
        header = ["item", *plan.timeline.dates[plan.coming][:_MOST_DATES].strftime(form)]
        return [header] + [
            [name, *map(amount, order[i, :_MOST_DATES])] for i, name in enumerate(names)
        ]
    rows = [["item", "order", "forecast", "band"]]
    for i, name in enumerate(names):
        band = f"{amount(lower[i, 0])} to {amount(upper[i, 0])}"
        rows.append([name, amount(order[i, 0]), amount(forecast[i, 0]), band])
    return rows


def _roles(plan: Plan) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for name, role in plan.sales.roles.items():
        columns.setdefault(role, []).append(name)
    return columns


def _span(dates: pd.DatetimeIndex) -> str:
    return " to ".join(dict.fromkeys(f"{day:%Y-%m-%d}" for day in dates[[0, -1]]))


def _shortened(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _printable(text: str, most: int | None = None) -> str:
    """Text without the control characters that a terminal would act on."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return (
        text
        if most is None or len(text) <= most
        else f"{text[: most // 2]}..{text[2 - most // 2 :]}"
    )


def _wrap(text: str, first: str = "") -> str:
    indents = {"initial_indent": first, "subsequent_indent": " " * len(first)}
    return textwrap.fill(_printable(text), _WIDTH, break_on_hyphens=False, **indents)  # type: ignore[arg-type]


def _bullets(lines: Sequence[str]) -> str:
    return "\n".join(_wrap(line, "- ") for line in lines)


def _columns(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(["", name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in rows
    )
