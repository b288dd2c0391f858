"""Read a file as its source describes it. A column or a value that the source does not name stops it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from settlement.files import descriptions, kinds, trades
from settlement.files.descriptions import IDENTITIES, SIDE, SIGN, Description
from settlement.files.known import Known, nobodys
from tahvil.message import Message, Refused, listing
from tahvil.tables import cells, naming
from tahvil.tables.reader import Column, Naming, Table, read_named
from tahvil.tables.sheets import Cell


def read(source: Description, data: bytes, file: str, own: Sequence[Column], known: Known) -> Table:
    """Gives the table that a plain file with the same figures would give. `own` are its kind's columns."""
    headings = dict(source.columns)
    columns = descriptions.roles(source.kind) | {column.name: column for column in own}
    if source.kind == kinds.TRADES:
        columns["client"] = replace(columns["client"], parse=columns["buyer"].parse)
    for name in IDENTITIES[1:]:
        if name in headings and source.kind != kinds.CLIENTS:
            headings["client"] = headings.pop(name)
            columns["client"] = replace(columns["client"], parse=_client_by(columns[name], known))
    meanings = {naming.key(heading): meant for heading, meant in source.values.items()}
    for name, (heading, *_) in headings.items():
        if naming.key(heading) in meanings:
            columns[name] = _translated(columns[name], meanings[naming.key(heading)])
    wanted = [column for name, column in columns.items() if name in headings or name in (c.name for c in own)]
    table = read_named(data, file, wanted, Naming(headings, source.ignore, [*source.rows], source.units))
    _skip_rows(table, source)
    if SIGN in headings and (signed := descriptions.signed_column(source.kind)):
        _give_signs(table, signed.name)
    if source.kind == kinds.TRADES and SIDE in headings:
        trades.pair(table)
    return table


def _client_by(column: Column, known: Known) -> Callable[[Cell], str]:
    """A parser of Shebas or national IDs, which gives the one client that has each."""
    owners: dict[str, list[str]] = defaultdict(list)
    for value, client in known.registered(column.name):
        owners[value].append(client)

    def parse(cell: Cell) -> str:
        value = column.parse(cell)
        fitting = owners.get(value, [])
        if len(fitting) > 1:
            raise Refused(
                Message(
                    "“%(value)s” belongs to more than one client: %(clients)s.",
                    value=value,
                    clients=listing(sorted(fitting)),
                )
            )
        if not fitting:
            raise Refused(nobodys(value))
        return fitting[0]

    return parse


def _translated(column: Column, meanings: Mapping[str, str]) -> Column:
    def parse(cell: Cell) -> Any:
        theirs = cells.plain(cell)
        ours = meanings.get(theirs)
        if column.optional and not (theirs if ours is None else ours):
            return column.default
        if ours is None:
            raise Refused(_not_listed(theirs))
        return column.parse(ours)

    return replace(column, parse=parse, literal=True)


def _not_listed(value: str) -> Message:
    if not value:
        return Message("This cell is empty, and the source does not say what that means.")
    return Message(
        "The value “%(value)s” is new: its source does not list it. Add it there.", value=value[:80]
    )


def _skip_rows(table: Table, source: Description) -> None:
    """Take out the rows that any rule skips, whatever else is wrong in them."""
    skipped: set[int] = set()
    for heading, rule in source.rows.items():
        skip = set(rule.skip)
        skipped.update(
            row for row, text in zip(table.rows, table.copied[heading], strict=True) if text in skip
        )
    if skipped:
        places = [at for at, row in enumerate(table.rows) if row in skipped]
        table.skipped = {name: [column[at] for at in places] for name, column in table.values.items()}
        table.drop(skipped)
        table.note(Message("Rows that the source says to skip: %(count)s.", count=len(skipped)))
    for heading, rule in source.rows.items():
        keep = set(rule.keep)
        for row, text in zip(table.rows, table.copied[heading], strict=True):
            if text not in keep:
                table.refuse(_not_listed(text), row, heading)


def _give_signs(table: Table, name: str) -> None:
    figures = table.values[name]
    for at, (row, figure, sign) in enumerate(table.each(name, SIGN)):
        if figure and figure < 0:
            table.refuse(Message("This figure has a minus, though its sign is in another column."), row, name)
        elif figure and sign:
            figures[at] = figure * sign
