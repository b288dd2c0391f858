"""Which step, and which file, an expiry takes in each state."""

from datetime import datetime

from django.contrib.auth.models import User
from django.utils import timezone

from contracts.calendar import deadlines_of
from contracts.models import Expiry
from settlement.files import kinds
from settlement.models import Broker, Comparison, Delivery, Upload
from settlement.rules.expiry.requests import late_from
from tahvil import arrival
from tahvil.message import Message, Refused, listing

State = Delivery.State
_SECOND_DAY = (kinds.HOLDINGS_2, kinds.CASH_2)
_WHY_NOT = {
    State.LISTED: Message("Intake for this expiry is not open yet."),
    State.OPEN: Message("Intake for this expiry is still open."),
    State.CLOSED: Message("Intake for this expiry is closed, and notices are not out yet."),
    State.NOTICED: Message("Notices for this expiry are already out."),
    State.FINAL: Message("This expiry is final."),
}


def require(delivery: Delivery, *states: str) -> None:
    if delivery.state not in states:
        raise Refused(_WHY_NOT[State(delivery.state)])


def staff_kinds(expiry: Expiry) -> list[str]:
    """The kinds of file that staff may send to this expiry, at one step or another."""
    if expiry.product.is_on_future:
        return [kinds.CASH, kinds.CASH_2]
    if expiry.product.is_option:
        return [kinds.HOLDINGS, kinds.CASH, kinds.PRICES, *_SECOND_DAY]
    return [kinds.HOLDINGS, kinds.CASH, *[kinds.PRICES] * expiry.spec.uses_spot]


def kinds_taken(delivery: Delivery, from_staff: bool, broker: Broker | None = None) -> list[str]:
    """The kinds of file that the expiry takes now.

    A `broker` whose positions differ from the book may mend them after intake has closed. Its file only
    confirms the book's lots, so a late one changes no one's result.
    """
    differing = Comparison.objects.filter(delivery=delivery, broker=broker and broker.code, count__gt=0)
    mends = bool(broker) and delivery.state == State.CLOSED and differing.exists()
    own = staff_kinds(delivery.expiry) if from_staff else []
    figures = [kind for kind in own if kind not in _SECOND_DAY]
    return {
        State.OPEN: [*figures, kinds.POSITIONS, kinds.REQUESTS],
        State.CLOSED: [*figures, *[kinds.POSITIONS] * mends, *[kinds.REQUESTS] * from_staff],
        State.NOTICED: [kind for kind in own if kind in _SECOND_DAY],
    }.get(State(delivery.state), [])


def check_sender(
    kind: str,
    delivery: Delivery | None,
    broker: Broker | None,
    user: User,
    reason: str,
    arrived: datetime | None = None,
) -> None:
    """Refuse what this sender may not send now. `arrived` is by default the web request's arrival."""
    if kind in kinds.FROM_BROKERS:
        if broker is None:
            raise Refused(Message("Say which broker this is for."))
        if user.is_staff and not reason.strip():
            raise Refused(Message("Give the reason why staff are filing this for the broker."))
    elif broker or not user.is_staff:
        raise Refused(Message("Only staff send this kind of file, and for the whole market."))
    if kind == kinds.CLIENTS:
        return
    if delivery is None:
        raise Refused(Message("Say which expiry this is for."))
    if kind == kinds.REQUESTS and _closed_while_it_waited(delivery, arrived or arrival.now()):
        return
    if kind not in kinds_taken(delivery, user.is_staff, broker):
        raise Refused(_WHY_NOT[State(delivery.state)], Message("It does not take this kind of file now."))


def _closed_while_it_waited(delivery: Delivery, arrived: datetime) -> bool:
    """Intake closes only after the deadline, so a request that arrived before that found it open."""
    if delivery.state != State.CLOSED or delivery.expiry.practice:
        return False
    return arrived < late_from(deadlines_of(delivery.expiry).requests) <= timezone.now()


def require_files_settled(delivery: Delivery) -> None:
    """A file that has arrived is never overtaken by a step."""
    waiting = delivery.uploads.filter(state__in=(Upload.State.QUEUED, Upload.State.PENDING))
    if names := list(waiting.values_list("name", flat=True)):
        raise Refused(
            Message(
                "These files are still being checked or await confirmation: %(names)s.", names=listing(names)
            )
        )
