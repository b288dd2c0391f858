"""Read the old system's files as the book that Tahvil would start from. Nothing here is stored."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from contracts.models import Deliverable
from settlement.book.balances import RIALS, Held, Key
from settlement.changeover.old_files import OldDay
from settlement.day import days, sources, valuation
from settlement.files import kinds
from settlement.files.old_system import OldAccount
from settlement.models import Client, Valuation
from settlement.rules import values
from settlement.rules.day import records
from settlement.rules.day.close import close
from settlement.rules.day.inputs import Block, Carry, Entered, Inputs
from settlement.rules.day.opening import Opening
from settlement.rules.day.results import COVER_CUT, Result
from settlement.rules.values import Holding, Lot, Price
from tahvil.message import Message, Refused, listing, refuse_if
from tahvil.persian.dates import Day, at, format_day


class OpenCall(NamedTuple):
    amount: int
    due_at: datetime


class Margined(NamedTuple):
    inputs: Inputs
    valuations: list[Valuation]
    result: Result


class OldBook:
    """The old system's market at the end of one day."""

    def __init__(self, day: Day) -> None:
        self.day, self.files = day, OldDay(day)
        self.accounts = list(map(OldAccount._make, self.files.rows(kinds.OLD_ACCOUNTS, *OldAccount._fields)))
        self.lots = records.lots_from_json(self.files.rows(kinds.POSITIONS, *Lot._fields))
        self.covers = list(map(Block._make, self.files.rows(kinds.COVERS, *Block._fields)))
        assets = set(Deliverable.objects.values_list("symbol", flat=True))
        holdings = map(Holding._make, self.files.rows(kinds.HOLDINGS, *Holding._fields))
        self.holdings = [row for row in holdings if row.asset in assets]
        # A series that ended on this day belongs to the old system, which settles its expiry.
        self.series = sources.as_listed(days.listed(day).filter(expiry__last_trading_day__gt=day))
        listed = {one.symbol for one in self.series}
        self.prices = {
            symbol: price for symbol, price in self.files.prices().items() if price and symbol in listed
        }
        self.brokers = dict(Client.objects.order_by().values_list("code", "broker__code"))

    def _of_symbols(self, name: str) -> dict[str, Any]:
        rows = self.files.rows(kinds.OLD_PRICES, "symbol", name)
        return {symbol: figure for symbol, figure in rows if figure and symbol in self.prices}

    def last_traded(self) -> dict[str, str]:
        return {symbol: day.replace("-", "/") for symbol, day in self._of_symbols("last_traded").items()}

    def calls(self) -> dict[str, OpenCall]:
        return {
            one.client: OpenCall(one.call, datetime.fromisoformat(str(one.call_due)))
            for one in self.accounts
            if one.call
        }

    def balances(self) -> dict[Key, Held]:
        """Give what each client has, owes and has blocked."""
        found = {
            (one.client, RIALS): Held(
                amount=one.balance or 0,
                debt=one.debt or 0,
                blocked=one.blocked_margin or 0,
                stated=(one.balance or 0) + (one.debt or 0),
            )
            for one in self.accounts
        }
        for row in self.holdings:
            found[row.client, row.asset] = Held(
                amount=row.quantity,
                blocked=row.pledged,
                physical=row.physical,
                stated=row.quantity,
                storage_fee=row.storage_fee,
                supervising_broker=row.supervising_broker,
            )
        return found

    @cached_property
    def cleared(self) -> Margined:
        """Close the day on the old system's lots and prices, which gives Tahvil's margins."""
        refuse_if(self._problems())
        inputs, valuations = valuation.with_prices(self._inputs(), Carry())
        result = close(Carry(), inputs)
        if result.pledges and not any(row.pledged for row in self.holdings):
            raise Refused(
                Message("Say in the holdings, under `pledged`, what is already blocked for covered calls.")
            )
        return Margined(inputs, valuations, result)

    def _inputs(self) -> Inputs:
        months = sources.months_of((one.month for one in self.series), self.day)
        series = [one for one in self.series if one.month in months]
        named = {lot.client for lot in self.lots} | {row.client for row in self.covers}
        named |= {one.client for one in self.accounts if (one.balance or 0) < 0}
        register = Client.objects.values_list("code", "broker__code", "vat_registered", "transfer_barred")
        margins = self._of_symbols("initial_margin")
        futures = [one for one in series if not one.right and one.symbol in margins]
        futures.sort(key=lambda one: months[one.month].last_day, reverse=True)  # the nearest month's stands
        return Inputs(
            day=format_day(self.day),
            months=months,
            series=series,
            clients=sorted(values.Client(*row) for row in register if row[0] in named),
            adopted=self.lots,
            holdings=[row._replace(pledged=0) for row in self.holdings if row.client in named],
            prices=list(map(Price._make, self.files.rows(kinds.PRICES, *Price._fields))),
            requests=self.covers,
            entered=Entered(
                close=self.prices,
                previous=self.prices,
                margin={months[one.month].product: margins[one.symbol] for one in futures},
            ),
            opening=Opening({one.client: one.balance or 0 for one in self.accounts if one.client in named}),
        )

    def _problems(self) -> Iterator[Message]:
        if not self.files.has(kinds.OLD_ACCOUNTS):
            yield Message("Send the old system's accounts.")
            return
        yield from self._problems_of_accounts()
        held = {lot.symbol for lot in self.lots}
        if ended := held - {one.symbol for one in self.series}:
            yield Message(
                "The expiry of %(symbols)s is under way. Move in on a day when none is.",
                symbols=listing(sorted(ended)),
            )
        if unpriced := held - ended - self.prices.keys():
            yield Message("The old system's prices lack %(symbols)s.", symbols=listing(sorted(unpriced)))
        end = at(self.day + timedelta(days=1), time())
        if late := {lot.client for lot in self.lots if lot.opened_at >= end}:
            yield Message(
                "These clients have lots that were opened after %(day)s: %(clients)s.",
                day=self.day,
                clients=listing(sorted(late)),
            )
        if not self.lots and any(one.required for one in self.accounts):
            yield Message("The accounts have margin, but no lots were sent.")

    def _problems_of_accounts(self) -> Iterator[Message]:
        accounts = self.accounts
        if self.lots and all(one.blocked_margin is None for one in accounts):
            yield Message(
                "Say in the accounts what is already blocked, or it would be blocked a second time."
            )
        named = {one.client for one in accounts if one.balance is not None}
        wanted = {one.client for one in accounts} | {lot.client for lot in self.lots}
        faults = [
            (
                Message("These clients are not known. Add them to the clients file first"),
                wanted - self.brokers.keys(),
            ),
            (Message("The accounts give no balance for these clients"), wanted - named),
            (
                Message(
                    "These balances are below zero. Give the debt to the broker, or 0 for a bank's overdraft"
                ),
                {one.client for one in accounts if (one.balance or 0) < 0 and one.debt is None},
            ),
            (
                Message("More is blocked for these clients than the bank holds"),
                {key[0] for key, held in self.balances().items() if held.blocked > max(held.outside, 0)},
            ),
            (
                Message("A margin call needs both its amount and its deadline"),
                {one.client for one in accounts if bool(one.call) != bool(one.call_due)},
            ),
        ]
        for what, clients in faults:
            if clients:
                yield Message("%(what)s: %(clients)s.", what=what, clients=listing(sorted(clients)))

    def notes(self) -> Iterator[Message]:
        """Say what the signers should know, though it stops nothing."""
        result, book = self.cleared.result, self.balances()
        if cut := {finding.client for finding in result.findings if finding.kind == COVER_CUT}:
            yield Message(
                "The covered calls of these clients are cut to their positions and holdings: %(clients)s.",
                clients=listing(sorted(cut)),
            )
        wanted = Counter({(one.client, RIALS): one.required for one in result.accounts})
        for pledge in result.pledges:
            wanted[pledge.client, pledge.asset] += pledge.certificates
        if off := {
            key[0] for key, held in book.items() if held.blocked != min(wanted[key], max(held.outside, 0))
        }:
            yield Message(
                "Tahvil would block another amount for %(count)s clients: %(clients)s. "
                "The first close instructs only the difference.",
                count=len(off),
                clients=listing(sorted(off)),
            )
        if uncalled := {one.client for one in result.accounts if one.call} - self.calls().keys():
            yield Message(
                "These clients are below their minimum margin, and have no open call: %(clients)s.",
                clients=listing(sorted(uncalled)),
            )
        if any(one.right and one.symbol in self.prices for one in self.series) and not self.last_traded():
            yield Message("No option's last traded day is given, so none of these prices will be carried.")

    def totals(self) -> dict[str, Any]:
        """Sum up all that would be moved in, as JSON values."""
        result, calls = self.cleared.result, self.calls()
        covered: Counter[str] = Counter()
        for block in result.carry.blocks:
            covered[block.symbol] += block.contracts
        assets: dict[str, Counter[str]] = {}
        for row in sorted(self.holdings, key=lambda row: row.asset):
            assets.setdefault(row.asset, Counter()).update(
                held=row.quantity, blocked=row.pledged, physical=row.physical
            )
        return {
            "clients": len(self.accounts),
            "lots": len(self.lots),
            "balances": sum(one.balance or 0 for one in self.accounts),
            "blocked": sum(one.blocked_margin or 0 for one in self.accounts),
            "required": sum(one.required for one in result.accounts),
            "debtors": sum(bool(one.debt) for one in self.accounts),
            "debts": sum(one.debt or 0 for one in self.accounts),
            "calls": len(calls),
            "called": sum(call.amount for call in calls.values()),
            "symbols": [
                {
                    "symbol": one.symbol,
                    "price": one.price,
                    "open": one.open_interest,
                    "covered": covered[one.symbol],
                }
                for one in result.quotes
                if one.open_interest
            ],
            "assets": [{"asset": asset, **sums} for asset, sums in assets.items()],
            "notes": [note.to_json() for note in self.notes()],
        }
