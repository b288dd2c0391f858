"""One reader for each kind of file. A file is taken whole, or refused with every problem."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import compress, repeat
from operator import eq
from typing import Any, NamedTuple

from settlement.files import by_source, ignored, kinds, old_system, sides, trades
from settlement.files.known import Known
from settlement.rules.day.inputs import Block, Trade
from settlement.rules.expiry.inputs import Request
from settlement.rules.values import LONG, SHORT, Cash, Holding, Lot, Price, as_rows
from tahvil.message import Message, Problem, listing
from tahvil.persian.dates import Day
from tahvil.tables.headings import missing
from tahvil.tables.layout import asked
from tahvil.tables.parsing import EMPTY
from tahvil.tables.reader import Column, Table, read_table

_FLAGS = ("vat_registered", "transfer_barred")
_NOBODY = re.compile(r"0+(?:\.0+)?|-1|ندارد|هیچ|فاقد|بدون ناظر|none|nan|n/?a|null|false", re.IGNORECASE)


class ClientRow(NamedTuple):
    broker: str
    client: str
    name: str
    shareholder_code: str
    national_id: str
    vat_registered: bool
    transfer_barred: bool
    mobile: str = ""
    email: str = ""
    iban: str = ""
    vat_number: str = ""
    vat_until: Day | None = None


@dataclass(frozen=True)
class Reading:
    table: Table
    row_type: Any

    @property
    def notes(self) -> list[Problem]:
        return self.table.notes

    def rows(self) -> list[Any]:
        columns = (self.table.values[name] for name in self.row_type._fields)
        return as_rows(self.row_type, zip(*columns, strict=True))


def columns(kind: str, known: Known) -> list[Column]:
    """The columns by which a file of this kind is read."""
    if kind == kinds.CLIENTS:  # an empty cell is told apart from a no: see `_clients`
        return [replace(one, default=None) if one.name in _FLAGS else one for one in known.columns(kind)]
    return sides.loosened(known.columns(kind)) if kind == kinds.POSITIONS else known.columns(kind)


def read(
    kind: str, data: bytes, file: str, known: Known, check: Callable[[Table], None] | None = None
) -> Reading:
    """`check` adds the caller's own problems; it must pass over cells that hold None."""
    row_type, own_check = _KINDS[kind]
    if known.source:
        table = by_source.read(known.source, data, file, columns(kind, known), known)
    else:
        table = read_table(data, file, columns(kind, known), known.answers)
    own_check(table, known)
    ignored.drop(kind, table, known)
    if check:
        check(table)
    table.check()
    return Reading(table, row_type)


def _clients(table: Table, known: Known) -> None:
    table.refuse_repeats("client")
    for row, client, broker in table.each("client", "broker"):
        if broker is not None and known.broker_of(client) not in (None, broker):
            table.refuse(
                Message("Client %(client)s belongs to another broker.", client=client), row, "client"
            )
    values = table.values
    # An empty cell says nothing: a new client gets no or none, and a known one keeps what it has.
    optional = [column.name for column in kinds.COLUMNS[kinds.CLIENTS] if column.optional]
    values["empty"] = [
        {name for name, cell in zip(optional, cells, strict=True) if cell in (None, "")}
        for _, *cells in table.each(*optional)
    ]
    for name in _FLAGS:
        values[name] = list(map(bool, values[name]))
    new = (row[1:] for row in table.each("client", "shareholder_code") if not known.broker_of(row[1]))
    note_no_shareholder_code(table, [client for client, code in new if client and code == ""])


def note_no_shareholder_code(table: Table, clients: list[str]) -> None:
    """Warn the file's sender of these clients, if there are any."""
    if clients:
        table.note(
            Message(
                "No shareholder code for %(clients)s. "
                "The asset cannot move to or from them until they have one.",
                clients=listing(clients),
            )
        )


def _positions(table: Table, known: Known) -> None:
    """Rows are looked at one by one only once the whole columns show that something is wrong."""
    sides.settle(table, kinds.COLUMNS[kinds.POSITIONS])
    values = table.values
    if known.clients and list(map(known.clients.get, values["client"])) != values["broker"]:
        for row, client, broker in table.each("client", "broker"):
            if broker is not None and (own := known.broker_of(client) or broker) != broker:
                table.refuse(
                    Message("Client %(client)s belongs to broker %(own)s.", client=client, own=own),
                    row,
                    "broker",
                )

    def stakes(side: str) -> Iterator[tuple[str, str]]:
        every = zip(values["client"], values["symbol"], strict=True)
        return compress(every, map(eq, values["side"], repeat(side)))

    if not set(stakes(LONG)).isdisjoint(stakes(SHORT)):
        _both_sides(table)


def _both_sides(table: Table) -> None:
    values = table.values
    stakes = list(zip(values["client"], values["symbol"], strict=True))
    first = dict(zip(reversed(stakes), reversed(values["side"]), strict=True))
    for row, stake, side in zip(table.rows, stakes, values["side"], strict=True):
        if side != first[stake] and None not in (side, first[stake], *stake):
            both = Message(
                "Client %(client)s is both long and short in %(symbol)s. Give its net position.",
                client=stake[0],
                symbol=stake[1],
            )
            table.refuse(both, row, "side")


def _requests(table: Table, known: Known) -> None:
    counts = Counter(zip(table.values["client"], table.values["symbol"], strict=True))
    if repeated := [" ".join(key) for key, count in counts.items() if count > 1 and None not in key]:
        table.note(
            Message(
                "More than one row for %(keys)s. The latest in time stands; of two at one time, the smaller.",
                keys=listing(repeated),
            )
        )


def _assets(table: Table, known: Known) -> None:
    if others := sorted(
        asset for asset in set(table.values["asset"]) if asset and not known.is_deliverable(asset)
    ):
        table.note(
            Message("Not deliverable, so ignored: %(assets)s.", assets=listing(others)), column="asset"
        )


def _holdings(table: Table, known: Known) -> None:
    table.refuse_repeats("client", "asset")
    for row, quantity, pledged in table.each("quantity", "pledged"):
        if pledged and quantity is not None and pledged > quantity:
            table.refuse(Message("More is pledged than is held."), row, "pledged")
    _assets(table, known)
    _supervisors(table, known)


def _supervisors(table: Table, known: Known) -> None:
    """Programs write 0 for no broker. Another code that is not known is another broker's, with a note."""
    codes = table.values["supervising_broker"]
    unknown = set(filter(None, codes)) - set(known.brokers or ())
    if nobody := {code for code in unknown if _NOBODY.fullmatch(code)}:
        codes[:] = ("" if code in nobody else code for code in codes)
        message = Message("“%(value)s” was read as the client's own broker.", value=listing(sorted(nobody)))
        table.note(message, column="supervising_broker")
    if known.brokers is not None and (others := sorted(unknown - nobody)):
        message = Message("Not known here, so counted as other brokers: %(codes)s.", codes=listing(others))
        table.note(message, column="supervising_broker")


def _prices(table: Table, known: Known) -> None:
    table.refuse_repeats("asset")
    _volumes(table, known)
    _assets(table, known)


def _volumes(table: Table, known: Known) -> None:
    """A volume may be left out, unless the asset's price is weighed against another's."""
    lacking = [
        row
        for row, asset, volume in table.each("asset", "volume")
        if volume is None and known.is_averaged(asset)
    ]
    if lacking and "volume" not in table.headings:
        column = next(one for one in kinds.COLUMNS[kinds.PRICES] if one.name == "volume")
        table.problems += asked([table.problem(missing(column), table.top, "volume")])
    else:
        for row, faults in table.faults(lacking).items():
            if not any(fault.column == "volume" for fault in faults):
                table.refuse(EMPTY, row, "volume")
    table.values["volume"] = [volume or 0 for volume in table.values["volume"]]


def _cash(table: Table, known: Known) -> None:
    table.refuse_repeats("client")


_KINDS: dict[str, tuple[Any, Callable[[Table, Known], None]]] = {
    kinds.CLIENTS: (ClientRow, _clients),
    kinds.POSITIONS: (Lot, _positions),
    kinds.REQUESTS: (Request, _requests),
    kinds.HOLDINGS: (Holding, _holdings),
    kinds.HOLDINGS_2: (Holding, _holdings),
    kinds.CASH: (Cash, _cash),
    kinds.CASH_2: (Cash, _cash),
    kinds.PRICES: (Price, _prices),
    kinds.TRADES: (Trade, lambda table, known: trades.check(table)),
    kinds.COVERS: (Block, lambda table, known: None),
    **old_system.KINDS,
}
