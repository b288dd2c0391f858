"""A positions file may give a short position as a negative quantity, with or without a column of sides."""

from collections.abc import Sequence
from dataclasses import replace

from settlement.rules.values import LONG, SHORT
from tahvil.message import Message, Refused
from tahvil.tables import cells
from tahvil.tables.headings import missing
from tahvil.tables.layout import asked
from tahvil.tables.parsing import EMPTY
from tahvil.tables.reader import Column, Table
from tahvil.tables.sheets import Cell


def _signed(cell: Cell) -> int:
    return cells.integer(cell) or cells.positive(cell)


def loosened(columns: Sequence[Column]) -> list[Column]:
    """The columns of such a file."""
    loose = [replace(one, optional=True) if one.name == "side" else one for one in columns]
    return [replace(one, parse=_signed) if one.name == "quantity" else one for one in loose]


def settle(table: Table, columns: Sequence[Column]) -> None:
    """Gives each row of a table read by the loosened columns a side, and a quantity above zero."""
    quantities, sides = table.values["quantity"], table.values["side"]
    signed = min(filter(None, quantities), default=0) < 0
    if "side" not in table.headings:
        if not signed:  # all long, or the column was lost
            side = next(column for column in columns if column.name == "side")
            raise Refused(*asked([table.problem(missing(side), table.top, "side")]))
        sides[:] = (quantity and (SHORT if quantity < 0 else LONG) for quantity in quantities)
    elif signed or None in sides:
        _check(table)
    if signed:
        quantities[:] = (quantity and abs(quantity) for quantity in quantities)
        table.note(Message("Negative quantities were read as short positions."), column="quantity")


def _check(table: Table) -> None:
    """A minus may also mean a closing, unless every short position has one and no long one does."""
    rows = list(table.each("side", "quantity"))
    agree = all((side == SHORT) == (quantity < 0) for _, side, quantity in rows if side and quantity)
    refused = {(problem.file, problem.row) for problem in table.problems if problem.column == "side"}
    for row, side, quantity in rows:
        if side is None and ((it := table.problem(EMPTY, row)).file, it.row) not in refused:
            table.refuse(EMPTY, row, "side")
        if quantity and quantity < 0 and not agree:
            table.refuse(Message("“%(value)s” must be more than zero.", value=str(quantity)), row, "quantity")
