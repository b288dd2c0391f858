"""What a file is checked against: the clients, brokers, symbols and assets that exist."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from settlement.files import kinds
from settlement.files.descriptions import Description
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day
from tahvil.persian.text import fold
from tahvil.tables import cells
from tahvil.tables.reader import Answer, Column
from tahvil.tables.sheets import Cell


@dataclass(frozen=True)
class Known:
    clients: Mapping[str, str] | None = None  # each one's broker; None: not known, so any client passes
    brokers: Collection[str] | None = None  # None: whichever the clients file names
    symbol: Callable[[str], str] = str  # its stored spelling; raises Refused
    deliverables: Iterable[str] = ()
    broker: str = ""  # the sender, when a broker sends its own file
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # more headings, by column
    answers: Sequence[Answer] = ()  # what the sender has said of its layouts
    source: Description | None = None  # the one that describes this file
    day: Day | None = None  # the trading day that the file is for
    other_names: Mapping[str, str] = field(default_factory=dict)  # of deliverables, each with its symbol
    # The deliverables of each expiry that a file of prices serves. None: one expiry, which delivers them all.
    baskets: Sequence[Collection[str]] | None = None
    # Each client's "iban" or "national_id", with its code. Few files need them, so they are read on demand.
    registered: Callable[[str], Iterable[tuple[str, str]]] = lambda name: ()

    @cached_property
    def _assets(self) -> dict[str, str]:
        own = {fold(asset): asset for asset in self.deliverables}
        renamed = {fold(name): own.get(fold(symbol)) for name, symbol in self.other_names.items()}
        return {name: asset for name, asset in renamed.items() if asset} | own

    @cached_property
    def _baskets(self) -> Sequence[Collection[str]]:
        return [set(self.deliverables)] if self.baskets is None else self.baskets

    def is_priced(self, asset: str) -> bool:
        """Whether some expiry needs this asset's price."""
        return any(asset in basket for basket in self._baskets)

    def is_averaged(self, asset: str) -> bool:
        """Whether some expiry weighs this asset's price against another's, by their volumes."""
        return any(asset in basket and len(basket) > 1 for basket in self._baskets)

    def broker_of(self, client: str) -> str | None:
        return (self.clients or {}).get(client)

    def is_deliverable(self, asset: str) -> bool:
        return fold(asset) in self._assets

    def _asset(self, cell: Cell) -> str:
        written = cells.name(cell)
        return self._assets.get(fold(written)) or fold(written)[:40]

    @cached_property
    def _own(self) -> cells.KnownCodes:
        # A broker learns nothing of other brokers' clients: to it they are unknown.
        own = [code for code, broker in (self.clients or {}).items() if self.broker in ("", broker)]
        return cells.KnownCodes(own, None if self.clients is None else _unknown_client)

    def _parsers(self, kind: str) -> dict[str, Callable[[Cell], Any]]:
        client = cells.KnownCodes(self._own.codes) if kind in (kinds.CLIENTS, *kinds.OLD) else self._own
        brokers = self.brokers or ()
        broker = cells.KnownCodes(brokers, None if self.brokers is None else _unknown_broker)
        if self.broker:
            broker = cells.KnownCodes([self.broker], self._not_own)
        return {
            **dict.fromkeys(("client", "buyer", "seller"), client),
            "broker": broker,
            "supervising_broker": cells.KnownCodes(brokers),
            "symbol": lambda cell: self.symbol(cells.code(cell)),
            "asset": self._asset,
        }

    def _not_own(self, code: str) -> Message:
        return Message(
            "This file is broker %(own)s's, but the row says %(code)s.", own=self.broker, code=code
        )

    def columns(self, kind: str) -> list[Column]:
        parsers = self._parsers(kind)
        columns = []
        for column in kinds.COLUMNS[kind]:
            aliases = (*column.aliases, *self.aliases.get(column.name, ()))
            column = replace(column, parse=parsers.get(column.name, column.parse), aliases=aliases)
            if column.name == "broker" and self.broker:
                column = replace(column, optional=True, default=self.broker)
            if column.name == "submitted_at" and self.broker:  # not trusted, so never worth a question
                column = replace(column, hints="")
            if column.name == "volume":  # needed only for some assets: see `is_averaged`
                column = replace(column, optional=True)
            if column.name in ("traded_at", "submitted_at"):
                column = replace(column, day=self.day)
            columns.append(column)
        return columns


def _unknown_client(code: str) -> Message:
    return Message("Client “%(code)s” is not known. Add it to the clients file first.", code=code)


def nobodys(code: str) -> Message:
    return Message("No client has “%(code)s”. Add it to its client in the clients file first.", code=code)


def is_unknown_client(message: Message) -> bool:
    return message.text in (_unknown_client("").text, nobodys("").text)


def _unknown_broker(code: str) -> Message:
    return Message("Broker “%(code)s” is not known.", code=code)


def listed(symbols: Collection[str]) -> Callable[[str], str]:
    """For `Known.symbol`: only these symbols."""

    def check(text: str) -> str:
        if (symbol := text.replace(" ", "").upper()) not in symbols:
            raise Refused(
                Message(
                    "“%(symbol)s” is not a listed symbol here. "
                    "Check it, or move the row to its own expiry's file.",
                    symbol=text,
                )
            )
        return symbol

    return check
