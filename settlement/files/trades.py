"""What tells one trade of a day from another, and a trade that is written as two rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from settlement.rules.values import LONG, SHORT
from tahvil.message import Message
from tahvil.tables.reader import Table

Key = tuple[str, str]
_OF_BOTH_SIDES = ("traded_at", "price", "quantity")


def key(symbol: str, number: str) -> Key:
    """Numbers may run within each symbol, and 0004 is 4."""
    return symbol, number.lstrip("0")


def keys(values: Mapping[str, Sequence[Any]]) -> list[Key | None]:
    """Each row's key, from a table's columns. None where its symbol or its number could not be read."""
    rows = zip(values.get("symbol", ()), values.get("trade", ()), strict=True)
    return [key(symbol, number) if symbol and number else None for symbol, number in rows]


def check(table: Table) -> None:
    """Refuse a trade that is in the file twice, or that one row gives and another cancels."""
    own, skipped = keys(table.values), set(keys(table.skipped))
    if len(set(own)) == len(own) and not skipped:
        return
    first: dict[Key, int] = {}
    for row, number, its in zip(table.rows, table.values["trade"], own, strict=True):
        if its and (earlier := first.setdefault(its, row)) != row:
            message = Message(
                "“%(key)s” is already on row %(row)s. Keep one row for it.",
                key=number,
                row=table.row_name(earlier),
            )
            table.refuse(message, row, "trade")
        elif its and its in skipped:
            table.refuse(also_skipped(number, table.file), row, "trade")


def also_skipped(number: str, file: str) -> Message:
    return Message(
        "Trade %(trade)s counts on one row, and is skipped on a row of %(file)s. Keep the row that stands.",
        trade=number,
        file=file,
    )


def pair(table: Table) -> None:
    """Make one row of each trade's two, which give a `client` and its `side`. The first keeps its number."""
    values, own = table.values, keys(table.values)
    legs: dict[Key | None, list[int]] = defaultdict(list)
    for at, its in enumerate(own):
        legs[its if values["side"][at] else None].append(at)
    unreadable = legs.pop(None, [])  # one of these may be the side that seems to be missing
    seconds = []
    for first, *others in legs.values():
        by_side = {values["side"][at]: values["client"][at] for at in (first, *others)}
        values["buyer"][first], values["seller"][first] = by_side.get(LONG), by_side.get(SHORT)
        values["forced"][first] = any(values["forced"][at] for at in (first, *others))
        seconds += [table.rows[at] for at in others]
        if len(others) == 1 and len(by_side) == 2:
            _compare_sides(table, first, others[0])
        elif others or not unreadable:
            message = Message(
                "Trade %(trade)s of %(symbol)s needs one row for its buyer and one for its seller.",
                trade=values["trade"][first],
                symbol=values["symbol"][first],
            )
            table.refuse(message, table.rows[first], "side")
    table.drop(seconds, with_problems=False)


def _compare_sides(table: Table, first: int, second: int) -> None:
    for name in _OF_BOTH_SIDES:
        one, other = table.values[name][first], table.values[name][second]
        if one != other and None not in (one, other):
            message = Message(
                "This differs from the trade's other side, on row %(row)s.",
                row=table.row_name(table.rows[first]),
            )
            table.refuse(message, table.rows[second], name)
