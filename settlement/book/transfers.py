"""Move lots between one person's client codes, or a whole client to another broker.

One broker asks, the other agrees, and staff approve.
"""

from collections.abc import Iterable, Iterator

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, Q, QuerySet, Sum
from django.utils.translation import gettext_noop

from contracts import symbols
from contracts.models import Series
from settlement.book import balances, brokers, dates, fund, persons, positions, restrictions
from settlement.files import kinds
from settlement.messages import to_brokers, to_clients, to_staff
from settlement.models import (
    Broker,
    ClearingLock,
    Client,
    ClientResult,
    Closing,
    Delivery,
    LotRow,
    PositionTransfer,
    Posting,
    Upload,
)
from settlement.rules.day import lots
from tahvil.access import sessions
from tahvil.access.models import SignInLink
from tahvil.access.roles import can_approve, can_operate
from tahvil.message import Message, Refused, refuse_if
from tahvil.persian.dates import Day
from tahvil.trail.chain import record

State = PositionTransfer.State


def of_broker(broker: Broker) -> QuerySet[PositionTransfer]:
    own = PositionTransfer.objects.filter(Q(from_broker=broker) | Q(to_broker=broker))
    return own.select_related("source", "target", "from_broker", "to_broker")


def brokers_left(day: Day) -> dict[str, str]:
    """By client code, the broker that it had on this day, if it has moved since."""
    moves = PositionTransfer.objects.filter(state=State.APPROVED, target=None, day__gt=day)
    return dict(moves.order_by("-day", "-id").values_list("source__code", "from_broker__code"))


def ever_with(broker: Broker) -> QuerySet[Client]:
    """The broker's clients, and those that have left it: whoever its pages about the past may name."""
    left = PositionTransfer.objects.filter(state=State.APPROVED, target=None, from_broker=broker)
    return Client.objects.filter(Q(broker=broker) | Q(pk__in=left.values("source")))


def _own_client(broker: Broker, code: str) -> Client:
    if (client := broker.clients.filter(code=code).first()) is None:
        raise Refused(Message("Client “%(code)s” is not known. Add it to the clients file first.", code=code))
    return client


def ask(broker: Broker, user: User, code: str, target: str, symbol: str, quantity: int) -> PositionTransfer:
    """Ask to move a client's oldest lots in a symbol to another of the same person's codes."""
    source = _own_client(broker, code)
    if (other := persons.other_codes(source).filter(code=target).first()) is None:
        raise Refused(
            Message(
                "“%(target)s” is not another code of client %(client)s. Lots move only between codes with "
                "one national ID.",
                target=target,
                client=code,
            )
        )
    wanted = PositionTransfer(
        source=source,
        target=other,
        to_broker=other.broker,
        symbol=symbols.spelled(symbol)[:40],
        quantity=quantity,
    )
    return _open(wanted, broker, user)


def ask_to_move(broker: Broker, user: User, code: str, to_broker: str) -> PositionTransfer:
    """Ask to move a whole client, with its balance, holdings and lots, to another broker."""
    if (other := Broker.objects.filter(code=to_broker).exclude(pk=broker.pk).first()) is None:
        raise Refused(Message("Broker “%(code)s” is not known.", code=to_broker))
    return _open(PositionTransfer(source=_own_client(broker, code), to_broker=other), broker, user)


@transaction.atomic
def offer(clients: Iterable[Client], to_broker: Broker, user: User) -> list[Message]:
    """Offer a suspended broker's clients to another broker, as staff. Return why any were left out."""
    left_out = []
    for client in clients:
        if not _is_suspended(client.broker):
            raise Refused(Message("This broker is not suspended."))
        try:
            _open(PositionTransfer(source=client, to_broker=to_broker), client.broker, user)
        except Refused as refusal:
            left_out.append(refusal.problems[0].message)
    return left_out


def offered_to(broker: Broker) -> QuerySet[PositionTransfer]:
    """Return the moves of suspended brokers' clients that wait for this broker to agree, the latest first."""
    return of_broker(broker).filter(to_broker=broker, state=State.ASKED, asked_by__is_staff=True, target=None)


def _is_suspended(broker: Broker) -> bool:
    return fund.suspensions().filter(broker=broker).exists()


def _save_and_tell(transfer: PositionTransfer) -> None:
    transfer.save()
    to_brokers.transfer(transfer)
    to_clients.transfer(transfer)
    to_staff.transfer(transfer)


@transaction.atomic
def _open(transfer: PositionTransfer, broker: Broker, user: User) -> PositionTransfer:
    ClearingLock.take()
    transfer.from_broker, transfer.asked_by = broker, user
    transfer.state = State.AGREED if transfer.to_broker == broker else State.ASKED
    refuse_if(obstacles(transfer))
    _save_and_tell(transfer)
    after = {"to": transfer.to_broker.code, "symbol": transfer.symbol, "quantity": transfer.quantity}
    record(user, gettext_noop("Asked for a transfer"), transfer, after=after)
    return transfer


def obstacles(transfer: PositionTransfer) -> Iterator[Message]:
    source, target = transfer.source, transfer.target
    if source.broker_id != transfer.from_broker_id or (target and target.broker_id != transfer.to_broker_id):
        yield Message("A client has moved to another broker since this was asked for.")
    elif _is_suspended(transfer.to_broker):
        yield Message("Broker %(broker)s is suspended.", broker=transfer.to_broker.code)
    elif target:
        yield from _lots_obstacles(transfer, target)
    elif offered := _asked_before(transfer).filter(target=None).first():
        yield Message(
            "Client %(client)s is already offered to broker %(broker)s. Withdraw that first.",
            client=source.code,
            broker=offered.to_broker.code,
        )
    else:
        yield from _client_obstacles(source)


def _asked_before(transfer: PositionTransfer) -> QuerySet[PositionTransfer]:
    """The same client's earlier transfers that still wait for an answer."""
    waiting = PositionTransfer.objects.filter(
        source=transfer.source, from_broker=transfer.from_broker, state__in=(State.ASKED, State.AGREED)
    )
    return waiting.filter(pk__lt=transfer.pk) if transfer.pk else waiting


def _lots_obstacles(transfer: PositionTransfer, target: Client) -> Iterator[Message]:
    source, symbol, day = transfer.source, transfer.symbol, dates.next_day()
    if source.code in restrictions.frozen():
        yield Message("Client %(client)s is frozen, so its lots cannot move.", client=source.code)
    if target not in persons.other_codes(source):
        yield Message("These codes no longer have one national ID.")
    if day is None:
        yield Message("Daily clearing has not begun, so the book has no lots.")
    elif not Series.objects.filter(symbol=symbol, expiry__last_trading_day__gte=day).exists():
        yield Message("“%(symbol)s” is not listed on %(day)s.", symbol=symbol, day=day)
    elif not 0 < transfer.quantity <= (held := _opening_position(source.code, symbol)):
        yield Message(
            "Client %(client)s opens the next day with %(held)s contracts of %(symbol)s. "
            "Give a number up to that.",
            client=source.code,
            held=held,
            symbol=symbol,
        )
    else:
        asked = _asked_before(transfer).filter(symbol=symbol).aggregate(sum=Sum("quantity", default=0))["sum"]
        if asked + transfer.quantity > held:
            yield Message(
                "%(asked)s of client %(client)s's %(held)s contracts of %(symbol)s are already asked for. "
                "Ask for fewer, or withdraw the earlier transfer.",
                asked=asked,
                client=source.code,
                held=held,
                symbol=symbol,
            )


def _opening_position(code: str, symbol: str) -> int:
    closing = Closing.latest()
    due = (one for one in positions.handovers(closing) if one.symbol == symbol)
    return abs(lots.positions(lots.handed_over(positions.closed_lots(closing, {symbol}), due))[code, symbol])


def _client_obstacles(client: Client) -> Iterator[Message]:
    if balances.debts().filter(client=client.code).exists() and not _is_suspended(client.broker):
        yield Message("Client %(client)s owes its broker. The debt must be repaid first.", client=client.code)
    unfinished = Delivery.objects.exclude(state=Delivery.State.FINAL)
    files = Upload.objects.filter(delivery__in=unfinished, kind=kinds.POSITIONS, state=Upload.State.ACCEPTED)
    if (
        LotRow.objects.filter(upload__in=files, client=client.code).exists()
        or unfinished.filter(requests__client=client.code).exists()
        or ClientResult.objects.filter(run__in=unfinished.values("notice_run"), client=client.code).exists()
    ):
        yield Message("Client %(client)s takes part in an expiry that is not final yet.", client=client.code)


def _locked(transfer: PositionTransfer, *states: str) -> PositionTransfer:
    ClearingLock.take()
    transfer = PositionTransfer.objects.get(pk=transfer.pk)
    if transfer.state not in states:
        raise Refused(Message("This transfer does not wait for that step."))
    return transfer


@transaction.atomic
def agree(transfer: PositionTransfer, broker: Broker, user: User) -> None:
    transfer = _locked(transfer, State.ASKED)
    if broker != transfer.to_broker:
        raise Refused(Message("Only the receiving broker can agree."))
    transfer.state, transfer.agreed_by = State.AGREED, user
    _save_and_tell(transfer)
    record(user, gettext_noop("Agreed to a transfer"), transfer)


@transaction.atomic
def decline(transfer: PositionTransfer, user: User, answer: str) -> None:
    """Either broker, or staff. The caller vouches that a broker's user is a party to it."""
    transfer = _locked(transfer, State.ASKED, State.AGREED)
    if transfer.asked_by.is_staff and transfer.from_broker.users.filter(user=user).exists():
        raise Refused(Message("Staff asked for this move, so only they or the other broker can decline it."))
    if not answer.strip():
        raise Refused(Message("Give a reason."))
    transfer.state, transfer.decided_by, transfer.answer = State.DECLINED, user, answer
    _save_and_tell(transfer)
    record(user, gettext_noop("Declined"), transfer, after={"reason": answer})


def may_approve(user: User) -> bool:
    return can_operate(user) or can_approve(user)


@transaction.atomic
def approve(transfer: PositionTransfer, user: User) -> None:
    """Lots move when the next day opens; a whole client, at once."""
    transfer = _locked(transfer, State.AGREED)
    if not may_approve(user):
        raise Refused(Message("Only staff can approve a transfer."))
    if all(brokers.could_act_for(user, one) for one in (transfer.from_broker, transfer.to_broker)):
        raise Refused(Message("You handed out these brokers' password links, so a colleague must approve."))
    refuse_if(obstacles(transfer))
    transfer.state, transfer.decided_by = State.APPROVED, user
    transfer.day = dates.next_day() or dates.today()
    transfer.last_posting = Posting.objects.aggregate(last=Max("id", default=0))["last"]
    _save_and_tell(transfer)
    if transfer.target is None:
        # The old broker filed the contact details, and must not keep a way in.
        moved = Client.objects.filter(pk=transfer.source_id)
        moved.update(broker=transfer.to_broker, mobile="", known_mobile="", email="")
        transfer.source.waiting.all().delete()
        if transfer.source.user:
            sessions.end_all(transfer.source.user)
            SignInLink.objects.filter(user=transfer.source.user).delete()
    record(user, gettext_noop("Approved"), transfer, after={"day": transfer.day})
