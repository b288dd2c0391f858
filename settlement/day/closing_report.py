"""What a closed day says to a broker or to staff: totals, findings in words, and the workbook's sheets."""

from collections.abc import Iterator
from datetime import time
from operator import attrgetter
from typing import Any

from django.db.models import Count, F, Q, QuerySet, Sum
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from settlement.book.clients import client_name
from settlement.book.ledger import TRADING_FEES, Memo
from settlement.day import storing
from settlement.files import kinds
from settlement.models import Broker, Call, ClientDay, Closing, Entry, Finding, Letter, TradeRow
from settlement.rules.day import results
from settlement.rules.day.accounts import trade_fees, trade_value
from settlement.rules.day.prices import in_order
from settlement.rules.day.results import DayAccount
from tahvil.message import Message
from tahvil.persian.dates import format_clock
from tahvil.persian.display import say

AMOUNTS = DayAccount._fields[2:-1]
_WORDS = {
    results.OFF_TICK: Message("The price, %(value)s, is not a multiple of the tick, %(limit)s."),
    results.OUTSIDE_BAND: Message("The price, %(value)s, is beyond the band's edge, %(limit)s."),
    results.OUTSIDE_HOURS: Message("Traded at %(value)s; the session's edge is %(limit)s."),
    results.TOO_LARGE: Message("%(value)s contracts, where the largest order is %(limit)s."),
    results.SELF_TRADE: Message("One client is both buyer and seller of %(value)s contracts."),
    results.WHILE_HALTED: Message("%(value)s contracts were traded, though the auction found no price."),
    results.HALT: Message(
        "The opening auction had no trade. Until the symbol has a price, it tries each business day."
    ),
    results.OVER_LIMIT: Message("The position is %(value)s contracts, and the limit %(limit)s."),
    results.OVER_CAP: Message("%(value)s rials are blocked, and the cap is %(limit)s."),
    results.COVER_CUT: Message(
        "Of %(value)s blocked contracts, the short position and the holdings allow %(limit)s."
    ),
    results.NO_BALANCE: Message("The last known balance, %(value)s rials, was used."),
    results.LATE_EXPIRY: Message(
        "Its expiry should be final by now, and %(value)s contracts still wait for it."
    ),
    results.ADDS_TO_CALL: Message(
        "The client's margin call is overdue, and this trade margins %(value)s more contracts."
    ),
    Finding.Kind.UNDOES_LINE: Message(
        "Its figure differs by %(value)s, exactly what an instruction was presumed to have moved. "
        "That was posted as the client's own movement."
    ),
    Finding.Kind.BELOW_BLOCK: Message("The statement gives %(value)s, where %(limit)s should be blocked."),
    results.NO_MARGIN: Message(
        "It left a balance of %(value)s rials against an initial margin of %(limit)s."
    ),
    results.BARRED: Message("The client may only close positions, and this trade opens %(value)s contracts."),
    Finding.Kind.REVERSED: Message("Its old result stands until a new one is approved."),
}
_POSITION_CELLS = attrgetter(
    *("symbol", "before", "bought", "sold", "position", "covered", "price", "mark", "premium"),
    *(*TRADING_FEES, "initial", "required", "minimum"),
)


def words(finding: Finding) -> str:
    values: dict[str, Any] = {"value": finding.value, "limit": finding.limit}
    if finding.kind == results.OUTSIDE_HOURS:
        values = {name: format_clock(time(n // 3600, n // 60 % 60, n % 60)) for name, n in values.items()}
    return say(Message(_WORDS[finding.kind].text, **values))


def accounts(closing: Closing, broker: Broker | None) -> QuerySet[ClientDay]:
    """Margin calls first, the largest at the top."""
    own = closing.accounts.filter(broker=broker.code) if broker else closing.accounts.all()
    return own.annotate(name=client_name()).order_by("-call", "client")


def _sums() -> dict[str, Any]:
    return {
        "clients": Count("id"),
        "calls": Count("id", filter=Q(call__gt=0)),
        "net": Sum(F("balance") - F("opening"), default=0),
        **{f"all_{name}": Sum(name, default=0) for name in AMOUNTS},
    }


def totals(closing: Closing, broker: Broker) -> dict[str, int]:
    income = Entry.objects.filter(
        posting__key=storing.posting_key(closing), party=Entry.Party.BROKER, code=broker.code
    )
    found = closing.accounts.filter(broker=broker.code).aggregate(**_sums())
    return found | income.aggregate(income=Sum("amount", default=0))


def by_broker(closing: Closing) -> list[dict[str, Any]]:
    names = dict(Broker.objects.values_list("code", "name"))
    rows = closing.accounts.values("broker").annotate(**_sums()).order_by("broker")
    return [{**row, "name": names[row["broker"]]} for row in rows]


def by_closing(closings: list[Closing], broker: Broker) -> dict[int, Any]:
    own = ClientDay.objects.filter(closing__in=closings, broker=broker.code)
    return {row["closing"]: row for row in own.values("closing").annotate(**_sums()).order_by()}


def letters(closing: Closing, **filters: Any) -> dict[str, Letter]:
    """The margin calls that this day made or that stood at its close, by client code."""
    day = closing.day.day
    stood = Q(call__day__lt=day) & (Q(call__ended_on=None) | Q(call__ended_on__gt=day))
    stood &= ~Q(call__state=Call.State.CANCELLED)
    calls = Letter.objects.filter(Q(pk__in=closing.calls.values("letter")) | stood, **filters)
    return {letter.client.code: letter for letter in calls.select_related("client") if letter.client}


def findings(closing: Closing, broker: Broker | None) -> QuerySet[Finding]:
    """A broker sees those about its own clients, and those about their trades that name no counterparty."""
    if broker is None:
        return closing.findings.all()
    own = closing.accounts.filter(broker=broker.code).values("client")  # they stay its own if they move on
    trades = TradeRow.objects.filter(
        Q(buyer__in=own) | Q(seller__in=own), file__in=closing.files[kinds.TRADES]
    )
    return closing.findings.filter(Q(client__in=own) | Q(client="", trade__in=trades.values("trade")))


def _trades(closing: Closing, codes: set[str]) -> Iterator[list[Any]]:
    """One row for each side, never naming the other. The figures are those that the day was closed with."""
    inputs = closing.inputs()
    months = {one.symbol: inputs.months[one.month] for one in inputs.series}
    for number, when, symbol, price, quantity, *sides in in_order(inputs.trades):
        for client, buys in zip(sides, (True, False), strict=True):
            if client in codes:
                value = trade_value(months[symbol], price, quantity)
                fees = (-fee for fee in trade_fees(months[symbol], value))
                yield [
                    number,
                    when,
                    client,
                    symbol,
                    _("Buy") if buys else _("Sell"),
                    price,
                    quantity,
                    value,
                    *fees,
                ]


def sheets(closing: Closing, broker: Broker | None) -> dict[str, Any]:
    """Each sheet's headings and rows. With no broker, the whole market's."""
    own = list(accounts(closing, broker).order_by("client"))
    client, symbol = _("Client code"), _("Symbol")
    fees = [str(Memo(memo).label) for memo in TRADING_FEES]
    margins = [_("Initial margin"), _("Required margin"), _("Minimum margin")]
    amounts = [capfirst(getattr(ClientDay, name).field.verbose_name) for name in AMOUNTS]
    moves = [_("Opening position"), _("Bought"), _("Sold"), _("Position"), _("Covered calls"), _("Price")]
    quoted = [_("Price"), _("Source"), _("Previous price"), _("Volume"), _("Open interest")]
    return {
        _("Accounts"): (
            [client, _("Name"), _("Broker code"), *amounts],
            ([getattr(one, name) for name in ("client", "name", "broker", *AMOUNTS)] for one in own),
        ),
        _("Positions"): (
            [client, symbol, *moves, _("Marking to market"), _("Premium"), *fees, *margins],
            ([one.client, *_POSITION_CELLS(line)] for one in own for line in one.positions),
        ),
        _("Trades"): (
            [
                _("Trade number"),
                _("Time"),
                client,
                symbol,
                _("Buy or sell"),
                _("Price"),
                _("Contracts"),
                _("Value"),
                *fees,
            ],
            _trades(closing, {one.client for one in own}),
        ),
        _("Blocked holdings"): (
            [client, symbol, _("Asset"), _("Blocked quantity")],
            (pledge for one in own for pledge in one.pledges),
        ),
        _("Prices"): (
            [symbol, *quoted, _("Next day's lowest price"), _("Next day's highest price"), *margins],
            (
                [
                    *(q.symbol, q.price, q.get_source_display(), q.previous, q.volume, q.open_interest),
                    *(q.band_low, q.band_high, q.initial, q.required, q.minimum),
                ]
                for q in closing.quotes.all()
            ),
        ),
        _("Supervision"): (
            [_("Kind"), symbol, client, _("Trade number"), _("Description")],
            ([str(one), one.symbol, one.client, one.trade, words(one)] for one in findings(closing, broker)),
        ),
    }
