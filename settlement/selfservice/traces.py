"""What lies behind a statement's lines: each trade, mark, match and fee, in the active language.

The figures are those that the day was closed with, or the expiry judged by. No counterparty is named.
A client's items in a posting always add up to its entries there: what nothing explains is an item too.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from django.utils.translation import gettext as _

from settlement.book import balances, corrections, history
from settlement.book.ledger import TRADING_FEES
from settlement.expiry import explanation, posted
from settlement.expiry.spec_terms import Setting
from settlement.models import Closing, Correction, Entry, Posting, Run, SeriesDay, runs
from settlement.rules.day import prices, records
from settlement.rules.day.accounts import trade_fees, trade_value
from settlement.rules.day.inputs import Month, Trade
from settlement.rules.day.results import PositionLine
from settlement.rules.expiry.results import ExpiryAccount
from settlement.rules.values import as_rows
from tahvil.database import Among
from tahvil.message import Message, Refused
from tahvil.persian.display import say

Memo = Entry.Memo
TRADE, MARK, MATCH, STORAGE, ENTRY = "trade", "mark", "match", "storage", "entry"
FEES = tuple(TRADING_FEES)
_OF_A_MATCH = ("value", "vat", "cash_settlement", "damages", "broker_fee", "exchange_fee")
Cash = Mapping[str, Mapping[str, int]]  # by client, then by memo


@dataclass(frozen=True, kw_only=True)
class Item:
    """One thing that moved a client's rials."""

    client: str
    kind: str
    description: str
    amounts: Mapping[str, int]  # by the ledger's memo; what the client gains
    symbol: str = ""
    trade: str = ""
    at: datetime | None = None
    quantity: int | None = None
    price: int | None = None

    @property
    def fees(self) -> int:
        return sum(self.amounts.get(memo, 0) for memo in FEES)

    @property
    def net(self) -> int:
        return sum(self.amounts.values())

    def undone(self) -> "Item":
        return replace(
            self,
            description=say(Message("Reversal: %(what)s", what=self.description)),
            amounts={memo: -amount for memo, amount in self.amounts.items()},
        )


def behind(posting: Posting, cash: Cash) -> list[Item]:
    """The items that make up these clients' entries in a posting, client by client."""
    explained = defaultdict(list)
    for item in _explained(posting, cash.keys()):
        explained[item.client].append(item)
    found: list[Item] = []
    for client in sorted(cash):
        rest = Counter(cash[client])
        for item in explained[client]:
            rest.subtract(item.amounts)
        found += (
            Item(client=client, kind=ENTRY, description=str(Memo(memo).label), amounts={memo: amount})
            for memo, amount in rest.items()
            if amount
        )
        found += explained[client]
    return found


def _explained(posting: Posting, clients: Collection[str]) -> Iterator[Item]:
    """A posting's key says what it posts, and ends with that thing's id."""
    kind, number = posting.key.partition(":")[0], posting.key.rpartition(":")[2]
    if posting.reverses:
        yield from (item.undone() for item in _explained(posting.reverses, clients))
    elif kind == "closing":
        yield from _of_day(Closing.objects.get(pk=number), clients)
    elif kind == "correction":
        yield from _of_correction(Correction.objects.get(pk=number), posting, clients)
    elif kind == "expiry":
        yield from _of_expiry(Run.objects.defer("totals").get(pk=number), clients)


def _of_day(closing: Closing, clients: Collection[str]) -> Iterator[Item]:
    accounts = closing.accounts.all()
    held = {
        code: as_rows(PositionLine, own)
        for code, own in balances.of_clients(accounts, clients, "client", "lines")
    }
    traders = {code for code, own in held.items() if any(line.bought or line.sold for line in own)}
    closes = {line.symbol: line.price for own in held.values() for line in own}
    trades = list(_trades(closing, traders, closes)) if traders else []
    marked = Counter[tuple[str, str]]()
    for item in trades:
        marked[item.client, item.symbol] += item.amounts.get(Memo.MARK, 0)
    previous = dict(closing.quotes.filter(symbol__in=closes).values_list("symbol", "previous"))
    for client, own in held.items():
        for line in own:
            if mark := line.mark - marked[client, line.symbol]:
                words = (
                    Message("Long position, marked from %(old)s to %(new)s")
                    if line.before > 0
                    else Message("Short position, marked from %(old)s to %(new)s")
                )
                yield Item(
                    client=client,
                    kind=MARK,
                    description=say(Message(words.text, old=previous[line.symbol] or 0, new=line.price)),
                    amounts={Memo.MARK.value: mark},
                    symbol=line.symbol,
                    quantity=abs(line.before),
                    price=line.price,
                )
    yield from trades


def _trades(closing: Closing, clients: Collection[str], closes: Mapping[str, int]) -> Iterator[Item]:
    stored = json.loads(closing.stored_inputs())
    own = [row for row in stored["trades"] if row[-2] in clients or row[-1] in clients]  # buyer, seller
    inputs = records.inputs_from_json({**stored, "trades": own})
    listed = {one.symbol: one for one in inputs.series}
    for trade in prices.in_order(inputs.trades):
        series = listed[trade.symbol]
        close = None if series.right else closes[trade.symbol]
        yield from _sides(trade, clients, inputs.months[series.month], close)


def _sides(trade: Trade, clients: Collection[str], month: Month, close: int | None) -> Iterator[Item]:
    for client, buys in ((trade.buyer, True), (trade.seller, False)):
        if client in clients:
            yield _side(trade, client, buys, month, close)


def _side(trade: Trade, client: str, buys: bool, month: Month, close: int | None) -> Item:
    """One side of a trade: an option's premium, or a future's mark to its `close`; and the fees."""
    value, sign = trade_value(month, trade.price, trade.quantity), 1 if buys else -1
    description = _("Buy") if buys else _("Sell")
    if close is None:
        amounts = {Memo.PREMIUM.value: -sign * value}
    else:
        amounts = {Memo.MARK.value: sign * (trade_value(month, close, trade.quantity) - value)}
        description = say(Message("%(side)s, marked to %(price)s", side=description, price=close))
    return Item(
        client=client,
        kind=TRADE,
        description=description,
        amounts=amounts | {memo: -fee for memo, fee in zip(FEES, trade_fees(month, value), strict=True)},
        symbol=trade.symbol,
        trade=trade.trade,
        at=trade.traded_at,
        quantity=trade.quantity,
        price=trade.price,
    )


def _of_correction(correction: Correction, posting: Posting, clients: Collection[str]) -> Iterator[Item]:
    """The trade as it was, undone, and then as it is. A future is marked to the close that stood then."""
    try:
        was = corrections.before(correction)
    except Refused:  # its day is reopened, and the file that had it is gone
        return
    inputs = Closing.objects.filter(day__day=correction.traded_on).latest("id").inputs()
    series = next(one for one in inputs.series if one.symbol == correction.symbol)
    earlier = Closing.objects.filter(day__closings=correction.closing_id, at__lte=posting.created_at)
    quote = SeriesDay.objects.filter(closing__in=earlier, symbol=series.symbol).order_by("closing_id").last()
    close = None if series.right else (quote and quote.price) or 0

    def sides(trade: Trade | None) -> Iterator[Item]:
        if trade and trade.quantity:
            yield from _sides(trade, clients, inputs.months[series.month], close)

    yield from (item.undone() for item in sides(was))
    yield from sides(history.as_corrected(correction, was))


def _of_expiry(run: Run, clients: Collection[str]) -> Iterator[Item]:
    setting = Setting(run.facts, run.reference_price, posted.marks(run))
    for result in run.results.filter(Among("client", clients)):
        yield from _of_result(setting, result.account)


def _of_result(setting: Setting, account: ExpiryAccount) -> Iterator[Item]:
    outcomes, client = dict(runs.OUTCOMES), account.client
    for leg in account.legs:
        series = setting.series[leg.symbol]
        words = Message(
            "%(outcome)s; %(role)s; reference price %(price)s",
            outcome=str(outcomes[leg.outcome]),
            role=explanation.role_in(series, leg.side),
            price=setting.price,
        )
        yield Item(
            client=client,
            kind=MATCH,
            description=say(words),
            amounts={memo: getattr(leg, memo) for memo in _OF_A_MATCH},
            symbol=leg.symbol,
            quantity=leg.quantity,
            price=series.strike or setting.price,
        )
    for move in account.moves:
        if move.storage:
            yield Item(
                client=client,
                kind=STORAGE,
                description=str(Memo.STORAGE.label),
                amounts={Memo.STORAGE.value: -move.storage},
                symbol=move.asset,
            )
    if mark := setting.marks.get(client):
        description = explanation.explain(setting, account)["marked"]
        yield Item(client=client, kind=MARK, description=description, amounts={Memo.MARK.value: mark})
