"""Cancel, amend or add a trade of a closed day. The difference is posted in the next open day."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_noop

from contracts import symbols
from contracts.models import Series
from settlement.book import calls, dates, debts, history, ledger, reservations, transfers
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
    Reopening,
    TradeRow,
    TradingDay,
    Upload,
)
from settlement.rules.day.accounts import trade_fees, trade_value
from settlement.rules.day.inputs import Trade
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused, listing
from tahvil.money import LARGEST
from tahvil.persian.dates import Day, day_of, format_day
from tahvil.trail.chain import record

CORRECT = "trade-correction"
Party, Memo = Entry.Party, Entry.Memo
_RECENT = 200
_AMENDED = ("price", "quantity", "buyer", "seller")


def _of_trade(number: str, day: Day, symbol: str) -> QuerySet[Correction]:
    """Return one trade's corrections, approved or not, the latest first."""
    return Correction.objects.filter(trade=number, traded_on=day, symbol=symbol)


def _as_first_known(number: str, day: Day | None, symbol: str) -> dict[tuple[Day, str], Trade]:
    """Return, by day and symbol, the closed days' trades with this number, as filed or as added."""
    counting = Upload.objects.filter(state=Upload.State.ACCEPTED, day__state=TradingDay.State.CLOSED)
    rows = TradeRow.objects.filter(trade=number, file__in=counting).values_list(
        "file__day__day", *Trade._fields
    )
    found = {(on, trade.symbol): trade for on, *values in rows for trade in [Trade(*values)]}
    for added in Correction.objects.filter(trade=number).exclude(day=None).exclude(added_at=None):
        found[added.traded_on, added.symbol] = history.as_corrected(added)
    return {key: one for key, one in found.items() if day in (None, key[0]) and symbol in ("", key[1])}


def find(number: str, day: Day | None = None, symbol: str = "") -> tuple[Trade, TradingDay]:
    """Return a closed day's trade as it now stands, with earlier corrections, and its day.

    Numbers may restart each day or run within a symbol. Then `day` and `symbol` say which trade is meant.
    """
    found = _as_first_known(number, day, symbol)
    if not found:
        raise Refused(Message("No closed day has a trade numbered “%(trade)s”.", trade=number[:40]))
    if len(found) > 1:
        places = listing(f"{format_day(on)} {its_symbol}" for on, its_symbol in sorted(found))
        raise Refused(
            Message(
                "Several trades are numbered “%(trade)s”: %(places)s. Give its day and its symbol.",
                trade=number,
                places=places,
            )
        )
    [((on, _), trade)] = found.items()
    last = _of_trade(number, on, trade.symbol).exclude(day=None).first()
    return history.as_corrected(last, trade) if last else trade, TradingDay.objects.get(day=on)


def before(correction: Correction) -> Trade | None:
    """Return the trade as it was before a correction. None if this one adds it."""
    earlier = _of_trade(correction.trade, correction.traded_on, correction.symbol).exclude(day=None)
    last = (earlier.filter(pk__lt=correction.pk) if correction.day else earlier).first()
    if correction.added_at:
        return history.as_corrected(last) if last else None
    files = Upload.objects.filter(state=Upload.State.ACCEPTED, day__day=correction.traded_on)
    rows = TradeRow.objects.filter(file__in=files, trade=correction.trade, symbol=correction.symbol)
    if (values := rows.values_list(*Trade._fields).first()) is None:
        raise Refused(Message("No closed day has a trade numbered “%(trade)s”.", trade=correction.trade))
    return history.as_corrected(last, Trade(*values)) if last else Trade(*values)


def _last_closing(symbol: str) -> Closing:
    """Return the closing that the symbol's lots are read from, or refuse if they cannot change now."""
    expiry = Series.objects.get(symbol=symbol).expiry
    if Delivery.objects.filter(expiry=expiry).exclude(notice_run=None).exists():
        raise Refused(Message("The notices of %(symbol)s are out. Reverse them first.", symbol=symbol))
    if reopened := Reopening.objects.first():
        raise Refused(Message("%(day)s is reopened. Close it again first.", day=reopened.closing.day.day))
    closing = Closing.latest(day__lte=expiry.last_trading_day)
    if closing is None or not closing.quotes.filter(symbol=symbol).exclude(price=None).exists():
        raise Refused(
            Message(
                "%(symbol)s has no price at the last close. Reprice that close to give it one.", symbol=symbol
            )
        )
    return closing


def propose(
    number: str, user: User, reason: str, *, day: Day | None = None, symbol: str = "", **amended: Any
) -> Proposal:
    """Propose to change any of a trade's price, quantity, buyer and seller. A quantity of zero cancels it."""
    trade, traded_on = find(number, day, symbols.spelled(symbol))
    after = trade._replace(**{name: value for name, value in amended.items() if value not in (None, "")})
    if after == trade:
        raise Refused(Message("This would change nothing."))
    was_added = (
        _of_trade(number, traded_on.day, trade.symbol).exclude(day=None).exclude(added_at=None).exists()
    )
    title = Message("Correct trade %(trade)s of %(day)s", trade=number, day=traded_on.day)
    return _propose(after, traded_on.day, trade.traded_at if was_added else None, user, reason, title)


def propose_missing(trade: Trade, user: User, reason: str) -> Proposal:
    """Propose to add a trade that a closed day's files lacked."""
    trade, day = trade._replace(symbol=symbols.spelled(trade.symbol)), day_of(trade.traded_at)
    if (closing := Closing.latest(day=day)) is None:
        raise Refused(Message("%(day)s is not a closed day.", day=day))
    if trade.symbol not in {one.symbol for one in closing.inputs().series}:
        raise Refused(Message("“%(symbol)s” is not listed on %(day)s.", symbol=trade.symbol[:40], day=day))
    if trade.quantity < 1:
        raise Refused(Message("Give at least one contract."))
    if _as_first_known(trade.trade, day, trade.symbol):
        raise Refused(
            Message("That day has a trade %(trade)s already. Correct it instead.", trade=trade.trade)
        )
    title = Message("Add trade %(trade)s to %(day)s", trade=trade.trade, day=day)
    return _propose(trade, day, trade.traded_at, user, reason, title)


@transaction.atomic
def _propose(
    trade: Trade, day: Day, added_at: datetime | None, user: User, reason: str, title: Message
) -> Proposal:
    ClearingLock.take()
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    if trade.price < 1 or not 0 <= trade.price * trade.quantity <= LARGEST // 10**6:
        raise Refused(Message("The price or the quantity cannot be right."))
    for code in {trade.buyer, trade.seller}:
        if not Client.objects.filter(code=code).exists():
            raise Refused(
                Message("Client “%(code)s” is not known. Add it to the clients file first.", code=code)
            )
    if any(decisions.pending(one) for one in _of_trade(trade.trade, day, trade.symbol).filter(day=None)):
        raise Refused(
            Message(
                "A correction of trade %(trade)s awaits approval. Decide on that first.", trade=trade.trade
            )
        )
    correction = Correction.objects.create(
        trade=trade.trade,
        traded_on=day,
        symbol=trade.symbol,
        added_at=added_at,
        reason=reason,
        **{name: getattr(trade, name) for name in _AMENDED},
    )
    return decisions.propose(CORRECT, correction, user, title, reason)


def basis(correction: Correction) -> Any:
    ClearingLock.take()
    _last_closing(correction.symbol)
    trade = before(correction)
    if (
        correction.added_at
        and trade is None
        and _as_first_known(correction.trade, correction.traded_on, correction.symbol)
    ):
        raise Refused(
            Message("That day has a trade %(trade)s already. Correct it instead.", trade=correction.trade)
        )
    return [trade, correction.traded_on, history.as_corrected(correction, trade)]


def difference(correction: Correction) -> list[ledger.PostingLine]:
    """Return what a correction moves: a future as marked to the last close, or a premium; and the fees."""
    last, trade = _last_closing(correction.symbol), before(correction)
    after = history.as_corrected(correction, trade)
    inputs = Closing.objects.get(standing__day=correction.traded_on).inputs()
    listed = next(one for one in inputs.series if one.symbol == after.symbol)
    month = inputs.months[listed.month]
    marked = 0 if listed.right else last.quotes.get(symbol=after.symbol).price or 0
    named = {code for one in (trade, after) if one for code in (one.buyer, one.seller)}
    brokers = dict(Client.objects.filter(code__in=named).values_list("code", "broker__code"))
    brokers |= transfers.brokers_left(correction.traded_on) | {one.code: one.broker for one in inputs.clients}

    def lines(one: Trade, sign: int) -> Iterator[ledger.PostingLine]:
        value = trade_value(month, one.price, one.quantity)
        gain = trade_value(month, marked, one.quantity) - value
        for client, side in ((one.buyer, sign), (one.seller, -sign)):
            yield ledger.PostingLine(
                Party.CLIENT, client, RIALS, Memo.PREMIUM if listed.right else Memo.MARK, side * gain
            )
            for (memo, party), fee in zip(ledger.TRADING_FEES.items(), trade_fees(month, value), strict=True):
                code = brokers[client] if party == Party.BROKER else ""
                yield ledger.PostingLine(Party.CLIENT, client, RIALS, memo, -sign * fee)
                yield ledger.PostingLine(party, code, RIALS, memo, sign * fee)

    handed = () if listed.right else _handed_marks(correction, last, marked, month.size)
    return ledger.merged([*(lines(trade, -1) if trade else ()), *lines(after, 1), *handed])


def _handed_marks(
    correction: Correction, last: Closing, marked: int, size: int
) -> Iterator[ledger.PostingLine]:
    """Where a transfer now moves other contracts than it did, their marks since then change hands too."""
    symbol, approved = correction.symbol, PositionTransfer.State.APPROVED
    if not PositionTransfer.objects.filter(state=approved, symbol=symbol).exists():
        return
    for sign, proposed in ((1, correction), (-1, None)):
        for client, contracts, price in history.replayed(symbol, last, proposed).handed:
            yield ledger.PostingLine(
                Party.CLIENT, client, RIALS, Memo.MARK, sign * contracts * size * (marked - price)
            )


def posting_key(correction: Correction) -> str:
    return f"correction:{correction.pk}"


def entries_of(broker: Broker) -> QuerySet[Entry]:
    """What corrections have moved for a broker's clients of the time, the latest first."""
    keys = [posting_key(one) for one in Correction.objects.exclude(day=None).only("id")[:_RECENT]]
    own = Entry.objects.filter(posting__key__in=keys, party=Party.CLIENT)
    day = OuterRef("posting__day")
    moved_since = PositionTransfer.objects.filter(
        Q(day__gt=day) | Q(day=day, last_posting__gte=OuterRef("posting")),
        state=PositionTransfer.State.APPROVED,
        target=None,
        source__code=OuterRef("code"),
    )
    broker_then = Coalesce(
        Subquery(moved_since.order_by("day", "id").values("from_broker")[:1]),
        Subquery(Client.objects.filter(code=OuterRef("code")).values("broker")),
    )
    return own.alias(broker_then=broker_then).filter(broker_then=broker.pk).select_related("posting")


def explained(correction: Correction) -> dict[str, Any]:
    """For its page: the trade before it, and the entries that it posted or would post."""
    posting = Posting.objects.filter(key=posting_key(correction)).first()
    try:
        trade, lines = before(correction), ledger.lines_of(posting) if posting else difference(correction)
    except Refused as refusal:
        return {"correction": correction, "problem": refusal.problems[0]}
    return {
        "correction": correction,
        "before": trade,
        "entries": [Entry(**line._asdict()) for line in lines],
        "debts": [] if posting else debts.of_lines(lines),
    }


def make(correction: Correction, proposal: Proposal) -> None:
    """Post the difference, and put the lots, the margin and the blocks right."""
    closing, lines = _last_closing(correction.symbol), difference(correction)
    correction.closing, correction.day = closing, dates.next_day() or dates.today()
    correction.save()
    title = Message("Correction of trade %(trade)s", trade=correction.trade)
    with ledger.change(title, correction.day, due=correction.traded_on) as book:
        history.revise(correction.symbol, closing)
        book.post(posting_key(correction), title, lines)
        book.blocked = reservations.blocked()
    differences: Counter[str] = Counter()
    for line in lines:
        if line.party == Party.CLIENT:
            differences[line.code] += line.amount
    to_clients.correction(correction, differences)
    calls.note_met()
    after = {name: getattr(correction, name) for name in ("trade", *_AMENDED)}
    record(proposal.decided_by, gettext_noop("Corrected a trade"), correction, after=after)
