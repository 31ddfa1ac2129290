"""Which columns of a sales table name the items, which hold demand, and which are features."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from credal_orders.reading.columns import (
    DEMAND,
    FRACTIONS,
    classify,
    doubts,
    is_numeric,
    is_whole,
    totals,
)
from credal_orders.reading.vocabulary import kind_of, listing, match, words
from credal_orders.tables.advice import (
    spelled,
)
from credal_orders.tables.messages import TableError

# The value of --quantity which says that every row is one unit sold.
ROWS = "rows"
FEATURES = ("feature", "price", "closed", "open", "number", "text")
PHRASES = {
    "date": "another date, left out",
    "calendar": "part of the calendar, left out",
    "id": "an identifier, left out",
    "money": "an amount of money, left out",
    "outcome": "known only after the sales, left out",
    "item": "a description of the item, left out",
    "shop": "a description of the shop, left out",
    "closed": "the days when the shop is closed",
    "open": "the days when the shop is open",
    **dict.fromkeys(("quantity", "sales", "total"), "another measure of sales, left out"),
    **dict.fromkeys(("feature", "price", "number", "text"), "a feature"),
}


class UnclearColumns(TableError):
    """The table leaves open what a column is. ``setting`` settles it, and ``value`` is a guess.

    ``finding`` says what is open. ``advice`` leads up to a command that makes the guess.
    """

    kind = "unclear_columns"

    def __init__(self, finding: str, advice: str = "", **facts: Any) -> None:
        super().__init__(f"{finding} {advice}".rstrip(), **facts)
        self.finding, self.advice = finding, advice


@dataclass(frozen=True)
class Roles:
    """The part that each column plays.

    ``keys`` name a row's shop and item. In a ``long`` table ``demand`` is the one column of
    quantities, or is empty if each row is a unit sold. In a wide table it has a column an item.
    ``kinds`` classifies the other columns, and ``said`` tells the user about every column.
    """

    keys: list[str]
    demand: list[str]
    long: bool
    kinds: dict[str, str]
    said: dict[str, str]


def assign(
    table: pd.DataFrame,
    stamps: pd.Series,
    *,
    items: str | Sequence[str] | None = None,
    item: str | None = None,
    quantity: str | None = None,
    only_demand: bool = False,
) -> Roles:
    """Give every column a role. With ``only_demand``, features are known to be in another table."""
    kinds, days = classify(table, stamps), stamps.dt.normalize()
    given = match(item, list(table), "item") if item else []
    counted = quantity == ROWS and ROWS not in table
    demand = match(quantity, list(table), "quantity") if quantity and not counted else []
    if len(demand) > 1:
        raise TableError(
            f"{spelled('quantity')} takes one column, not {listing(demand)}. "
            f"Use {spelled('items')}.",
            kind="bad_setting",
            setting="quantity",
            value=quantity,
        )
    free = {name: kind for name, kind in kinds.items() if name not in given + demand}
    if items and not (given or quantity):
        demand = _named_columns(items, table, free)
        free = {name: kind for name, kind in free.items() if name not in demand}
    shops, labels = key_columns(table, days, free, given)
    keys = shops + labels
    candidates = [name for name, kind in free.items() if kind in DEMAND and name not in keys]
    named = any(kinds[name] in ("quantity", "sales") for name in candidates)
    if quantity or given:
        long = True
    elif demand:
        long = False
    else:
        # Without a column for the quantity, "date, town, bread, milk" is a wide table a town.
        by_item = any(kinds[name] == "item" for name in labels)
        alone = len(candidates) == 1
        receipts = alone and named and _rows_a_key(table, days, []) >= 1.1
        long = by_item or receipts or not candidates or bool(keys and (named or alone))

    said: dict[str, str] = {}
    if long and not (demand or counted):
        demand = _quantity(table, days, keys, {name: kinds[name] for name in candidates})
    elif not long and not demand:
        demand = _wide_demand(table, {name: kinds[name] for name in candidates}, said, only_demand)
    for name in demand:
        if not is_numeric(table[name]):
            raise ValueError(f"Column {name!r} does not hold numbers, so it cannot be demand.")
    others = {n: kind for n, kind in kinds.items() if n not in [*keys, *demand, *said]}
    said |= {name: PHRASES[kind] for name, kind in others.items()}
    said |= dict.fromkeys(shops, "the shop") | dict.fromkeys(
        labels, "the item" if long else "the shop"
    )
    said |= dict.fromkeys(demand, "the quantity sold" if long else "demand")
    return Roles(keys, demand, long, others, {name: said[name] for name in table})


def key_columns(
    table: pd.DataFrame, days: pd.Series, kinds: dict[str, str], given: list[str]
) -> tuple[list[str], list[str]]:
    """The columns that name each row's shop, and those that name its item unless ``given``."""
    shops = [] if days.is_unique else shop_columns(table, kinds)
    labels = given or _item_columns(table, days, kinds, shops)
    keys = shops + labels
    if keys and not given and _rows_a_key(table, days, keys) >= 1.5:
        # One row for each date, item and town, whatever the last column is called.
        texts = [n for n, kind in kinds.items() if kind in ("text", "shop") and n not in keys]
        shops = [name for name in texts if _is_key(table, days, keys, name)][:1] + shops
    return shops, labels


def total_phrase(parts: list[str]) -> str:
    """What the user is told of a total."""
    return f"the total of {listing(parts, 4)}, left out" if parts else "a total, left out"


def _named_columns(
    items: str | Sequence[str], table: pd.DataFrame, kinds: dict[str, str]
) -> list[str]:
    """The columns that --items names, or none if it may name some items of a long table."""
    try:
        return match(items, list(table), "items")
    except ValueError:
        if {"item", "text"}.intersection(kinds.values()):
            return []
        raise


def _one_of(table: pd.DataFrame, names: list[str]) -> list[str]:
    """Of columns that name the same things, the one that tells most apart, in words if it can."""

    def merit(name: str) -> tuple[int, bool]:
        labels = pd.Series(table[name].dropna().unique()).astype(str)
        return len(labels), not labels.str.contains(r"\d").all()

    return [max(names, key=merit)] if names else []


def shop_columns(table: pd.DataFrame, kinds: dict[str, str]) -> list[str]:
    """The column that tells several shops apart, if there is one."""
    return _one_of(table, [n for n in kinds if kinds[n] == "shop" and table[n].nunique() > 1])


def _item_columns(
    table: pd.DataFrame, days: pd.Series, kinds: dict[str, str], shops: list[str]
) -> list[str]:
    """The column that names each row's item, if there is one."""
    rows_a_day = _rows_a_key(table, days, shops)
    named = [name for name, kind in kinds.items() if kind == "item"]
    if rows_a_day < 1.2 and sum(kind in DEMAND for kind in kinds.values()) > 1:
        # Beside several columns of numbers and one row a day, a description is only a remark.
        named = [name for name in named if "quantity" in kinds.values()]
    if named or rows_a_day < 1.2:
        return _one_of(table, named)
    texts = [
        name
        for name, kind in kinds.items()
        if (kind == "text" or (kind == "id" and _rows_a_key(table, days, [*shops, name]) == 1))
        and 1 < table[name].nunique() <= len(table) / 2
        and _rows_a_key(table, days, [*shops, name]) < rows_a_day
    ]
    if len(texts) > 1:
        guess = _one_of(table, [name for name in texts if "name" in words(name)] or texts)[0]
        raise UnclearColumns(
            f"Its dates repeat, and any of {listing(texts)} could name the item.",
            f"If it is {guess!r}, run the command below, and otherwise change --item",
            setting="item",
            value=guess,
        )
    codes = [
        name
        for name, kind in kinds.items()
        if kind == "number" and not texts and _is_key(table, days, shops, name)
    ]
    return texts or codes[:1]


def _is_key(table: pd.DataFrame, days: pd.Series, keys: list[str], name: str) -> bool:
    """Whether a column lists the same few values, once each, for every date and key."""
    each_day = _rows_a_key(table, days, keys)
    return table[name].nunique() <= 1.5 * each_day and _rows_a_key(table, days, [*keys, name]) == 1


def _rows_a_key(table: pd.DataFrame, days: pd.Series, keys: list[str]) -> float:
    return len(table) / table.groupby([days, *keys], dropna=False).ngroups


def _quantity(
    table: pd.DataFrame, days: pd.Series, keys: list[str], kinds: dict[str, str]
) -> list[str]:
    """The column of quantities in a long table, or none if each row is a unit sold."""
    is_log = _rows_a_key(table, days, keys) >= 1.1
    for kind in ("quantity", "sales", "number", "total"):
        found = [name for name in kinds if kinds[name] == kind]
        if kind == "quantity" and len(found) > 1:
            found = [name for name in found if re.search("sold|demand", name, re.I)] or found
        if found:
            break
    # A column called quantity that holds words is refused later, and is no reason to count rows.
    found = found or [name for name in table if kind_of(name) == "quantity"][:1]
    if not found:
        if is_log or (keys and set(table) == set(keys)):
            return []
        numbers = [name for name in table if is_numeric(table[name]) and name not in keys]
        if not numbers:
            raise ValueError("It has no column of numbers to take for demand. Add one.")
        if len(numbers) == 1 and not keys and kind_of(numbers[0]) not in ("id", "calendar"):
            return numbers
        guess = max(numbers, key=lambda name: kind_of(name) in ("outcome", "money"))
        raise UnclearColumns(
            f"None of its columns of numbers ({listing(numbers)}) looks like a quantity sold.",
            "If the sales are in another file, give that one first, and this one as --features. "
            f"If {guess!r} is the quantity, run the command below, and otherwise change --quantity",
            setting="quantity",
            value=guess,
        )
    guess = max(found, key=lambda name: is_numeric(table[name]) and is_whole(table[name], 0.8))
    if len(found) > 1:
        raise UnclearColumns(
            f"Any of {listing(found)} could be the quantity sold.",
            f"If it is {guess!r}, run the command below, and otherwise change --quantity",
            setting="quantity",
            value=guess,
        )
    if is_log and kind_of(guess) != "quantity" and _may_be_money(table, keys, guess):
        raise UnclearColumns(
            f"Each row looks like one sale, and {guess!r} may not be its quantity.",
            "If it is money or a code, the command below counts each row as one unit. Otherwise "
            "give its name to --quantity",
            setting="quantity",
            value=ROWS,
        )
    return found


def _may_be_money(table: pd.DataFrame, keys: list[str], name: str) -> bool:
    values = table[name]
    fixed = bool(keys) and table.groupby(keys)[name].nunique().max() == 1
    # Some customer buys just a few of something.
    never_few = bool(keys) and values[values > 0].min() > 12
    return not is_whole(values, 0.8) or (fixed and values.max() > 1) or never_few


def _wide_demand(
    table: pd.DataFrame, kinds: dict[str, str], said: dict[str, str], only_demand: bool
) -> list[str]:
    said |= {name: total_phrase(parts) for name, parts in totals(table[list(kinds)]).items()}
    demand = [name for name in kinds if name not in said]
    unclear = {} if only_demand else doubts(table[demand])
    if not unclear:
        return demand
    weighed = [name for name in unclear if unclear[name] == FRACTIONS]
    usual = weighed if 2 * len(weighed) >= len(demand) > 2 else []
    sure = [name for name in demand if name not in unclear or name in usual]
    reasons = "; ".join(f"{name!r} {why}" for name, why in list(unclear.items())[:5])
    raise UnclearColumns(
        "It is unclear which columns are sales, and which describe the day, as the weather does: "
        f"{reasons}{'; and more' if len(unclear) > 5 else ''}.",
        f"The command below orders {listing(sure or demand)}. "
        "Change --items to name all that you sell",
        setting="items",
        value=",".join(sure or demand),
    )
