"""Correct a closed day's trade forwards: the difference is posted in the next open day. Prices stand."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext_noop

from contracts.models import Series
from settlement.book import calls, dates, debts, ledger, positions, reservations
from settlement.book.balances import RIALS
from settlement.messages import to_clients
from settlement.models import (
    Broker,
    ClearingLock,
    Client,
    Closing,
    Correction,
    Delivery,
    Entry,
    PositionTransfer,
    Posting,
    TradeRow,
    TradingDay,
    Upload,
)
from settlement.rules.day import lots, prices, records
from settlement.rules.day.accounts import trade_fees, trade_value
from settlement.rules.day.inputs import Trade
from settlement.rules.values import Lot
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.money import LARGEST
from tahvil.trail.chain import record

CORRECT = "trade-correction"
Party, Memo = Entry.Party, Entry.Memo
_RECENT = 200
_AMENDED = ("price", "quantity", "buyer", "seller")


def _amended(trade: Trade, correction: Correction) -> Trade:
    return trade._replace(**{name: getattr(correction, name) for name in _AMENDED})


def find(number: str) -> tuple[Trade, TradingDay]:
    """A closed day's trade as it now stands, with earlier corrections, and its day."""
    counting = Upload.objects.filter(state=Upload.State.ACCEPTED, day__state=TradingDay.State.CLOSED)
    row = TradeRow.objects.filter(trade=number, file__in=counting).select_related("file__day").first()
    if row is None or row.file.day is None:
        raise Refused(Message("No closed day has a trade numbered “%(trade)s”.", trade=number[:40]))
    trade = Trade._make(getattr(row, name) for name in Trade._fields)
    last = Correction.objects.filter(trade=number).exclude(day=None).first()
    return _amended(trade, last) if last else trade, row.file.day


def _last_closing(symbol: str) -> Closing:
    """The closing that the symbol's lots are read from."""
    expiry = Series.objects.get(symbol=symbol).expiry
    if Delivery.objects.filter(expiry=expiry).exclude(notice_run=None).exists():
        raise Refused(Message("The notices of %(symbol)s are out. Reverse them first.", symbol=symbol))
    closing = Closing.latest(day__lte=expiry.last_trading_day)
    assert closing
    return closing


def propose(number: str, user: User, reason: str, **amended: Any) -> Proposal:
    """`amended` holds any of price, quantity, buyer and seller. A quantity of zero cancels the trade."""
    trade, day = find(number)
    after = trade._replace(**{name: value for name, value in amended.items() if value not in (None, "")})
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    if after == trade:
        raise Refused(Message("This would change nothing."))
    if after.price < 1 or not 0 <= after.price * after.quantity <= LARGEST // 10**6:
        raise Refused(Message("The price or the quantity cannot be right."))
    for code in {after.buyer, after.seller}:
        if not Client.objects.filter(code=code).exists():
            raise Refused(
                Message("Client “%(code)s” is not known. Add it to the clients file first.", code=code)
            )
    with transaction.atomic():
        correction = Correction.objects.create(
            trade=number,
            traded_on=day.day,
            symbol=trade.symbol,
            reason=reason,
            **{name: getattr(after, name) for name in _AMENDED},
        )
        title = Message("Correct trade %(trade)s of %(day)s", trade=number, day=day.day)
        return decisions.propose(CORRECT, correction, user, title, reason)


def basis(correction: Correction) -> Any:
    ClearingLock.take()
    trade, day = find(correction.trade)
    _last_closing(trade.symbol)
    return [trade, day.day, _amended(trade, correction)]


def difference(correction: Correction) -> list[ledger.Line]:
    """What the correction moves: a future as marked to the last close, an option's premium, and the fees."""
    trade, day = find(correction.trade)
    inputs = day.closing.inputs()
    listed = next(one for one in inputs.series if one.symbol == trade.symbol)
    month = inputs.months[listed.month]
    marked = 0 if listed.right else _last_closing(trade.symbol).quotes.get(symbol=trade.symbol).price or 0
    named = Client.objects.filter(code__in=(trade.buyer, trade.seller, correction.buyer, correction.seller))
    brokers = dict(named.values_list("code", "broker__code")) | {
        one.code: one.broker for one in inputs.clients
    }

    def lines(one: Trade, sign: int) -> Iterator[ledger.Line]:
        value = trade_value(month, one.price, one.quantity)
        gain = trade_value(month, marked, one.quantity) - value
        for client, side in ((one.buyer, sign), (one.seller, -sign)):
            yield ledger.Line(
                Party.CLIENT, client, RIALS, Memo.PREMIUM if listed.right else Memo.MARK, side * gain
            )
            takers = (
                (Party.BROKER, brokers[client], Memo.BROKER_FEE),
                (Party.EXCHANGE, "", Memo.EXCHANGE_FEE),
                (Party.REGULATOR, "", Memo.REGULATOR_FEE),
            )
            for (party, code, memo), fee in zip(takers, trade_fees(month, value), strict=True):
                yield ledger.Line(Party.CLIENT, client, RIALS, memo, -sign * fee)
                yield ledger.Line(party, code, RIALS, memo, sign * fee)

    handed = () if listed.right else _handed_marks(correction, marked, month.size)
    return ledger.merged([*lines(trade, -1), *lines(_amended(trade, correction), 1), *handed])


def _handed_marks(correction: Correction, marked: int, size: int) -> Iterator[ledger.Line]:
    """Where a transfer now moves other contracts than it did, their marks since then change hands too."""
    symbol, approved = correction.symbol, PositionTransfer.State.APPROVED
    if not PositionTransfer.objects.filter(state=approved, symbol=symbol).exists():
        return
    last = _last_closing(symbol)
    for sign in (1, -1):
        for client, contracts, price in _rebuilt(correction, last, with_it=sign > 0)[1]:
            yield ledger.Line(
                Party.CLIENT, client, RIALS, Memo.MARK, sign * contracts * size * (marked - price)
            )


def _rebuilt(
    correction: Correction, last: Closing, with_it: bool = True
) -> tuple[list[Lot], list[tuple[str, int, int]]]:
    """The symbol's lots as they would be had every corrected trade been right from the start.

    With them come what transfers would have moved: each a client, its change of position, and the price then.
    """
    symbol = correction.symbol
    made = [*Correction.objects.filter(symbol=symbol).exclude(day=None).order_by("id"), correction]
    amendments = {one.trade: one for one in (made if with_it else made[:-1])}
    first, handed = min(one.traded_on for one in made), list[tuple[str, int, int]]()
    before = Closing.latest(day__lt=first)
    held = [lot for lot in before.carry().lots if lot.symbol == symbol] if before else []
    days = TradingDay.objects.filter(state=TradingDay.State.CLOSED, day__range=(first, last.day.day))
    for day in days.select_related("closing").order_by("day"):
        inputs = day.closing.inputs()
        if day.closing.previous:
            held = lots.with_opened(held, positions.exercised(day.closing.previous, {symbol}))
        held += (lot for lot in inputs.adopted if lot.symbol == symbol)
        moves = [one for one in inputs.opening.handovers if one.symbol == symbol] if inputs.opening else []
        trades = (
            _amended(trade, amendments[trade.trade]) if trade.trade in amendments else trade
            for trade in inputs.trades
            if trade.symbol == symbol
        )
        opening = lots.handed_over(held, moves)
        if moves:
            changes, price = lots.positions(opening), day.closing.quotes.get(symbol=symbol).previous or 0
            changes.subtract(lots.positions(held))
            handed += ((client, count, price) for (client, _), count in changes.items() if count)
        held = lots.after(opening, prices.in_order(trades))
    return held, handed


def posting_key(correction: Correction) -> str:
    return f"correction:{correction.pk}"


def entries_of(broker: Broker) -> QuerySet[Entry]:
    """What corrections have moved for a broker's clients, the latest first. It names no counterparty."""
    keys = [posting_key(one) for one in Correction.objects.exclude(day=None).only("id")[:_RECENT]]
    own = Entry.objects.filter(
        posting__key__in=keys, party=Party.CLIENT, code__in=broker.clients.values("code")
    )
    came_later = PositionTransfer.objects.filter(
        state=PositionTransfer.State.APPROVED,
        target=None,
        source__code=OuterRef("code"),
        day__gt=OuterRef("posting__day"),
    )
    return own.exclude(Exists(came_later)).select_related("posting")


def explained(correction: Correction) -> dict[str, Any]:
    """For its page: the trade before it, and the entries that it posted or would post."""
    posting = Posting.objects.filter(key=posting_key(correction)).first()
    try:
        before, lines = (
            (None, ledger.lines_of(posting))
            if posting
            else (find(correction.trade)[0], difference(correction))
        )
    except Refused as refusal:
        return {"correction": correction, "problem": refusal.problems[0]}
    return {
        "correction": correction,
        "before": before,
        "entries": [Entry(**line._asdict()) for line in lines],
        "debts": [] if posting else debts.of_lines(lines),
    }


def make(correction: Correction, proposal: Proposal) -> None:
    """Post the difference and put the lots right, in the transaction of the approval."""
    closing, lines = _last_closing(correction.symbol), difference(correction)
    correction.lots = records.lots_to_json(_rebuilt(correction, closing)[0])
    correction.closing, correction.day = closing, dates.next_day() or dates.today()
    correction.save()
    title = Message("Correction of trade %(trade)s", trade=correction.trade)
    blocked = reservations.blocked()  # a bank pays nothing out of blocked margin
    ledger.post(
        posting_key(correction), title, lines, correction.day, blocked=blocked, due=correction.traded_on
    )
    differences: Counter[str] = Counter()
    for line in lines:
        if line.party == Party.CLIENT:
            differences[line.code] += line.amount
    to_clients.correction(correction, differences)
    calls.note_met()
    after = {name: getattr(correction, name) for name in ("trade", *_AMENDED)}
    record(proposal.decided_by, gettext_noop("Corrected a trade"), correction, after=after)
