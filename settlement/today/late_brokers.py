"""What brokers owe the clearing house by now, and the reminder that asks for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, Min
from django.urls import reverse

from settlement.book import calls
from settlement.expiry import reconciliation
from settlement.models import Broker, Delivery
from settlement.today import present
from settlement.today.expiries import Underway
from tahvil.message import Message


@dataclass(frozen=True)
class Late:
    broker: Broker
    what: Message
    link: str  # the page of its desk where it can put that right
    due: datetime | None

    @property
    def overdue(self) -> bool:
        return bool(self.due and self.due <= present.now())


def _of_expiry(view: Underway) -> Iterator[Late]:
    expiry, state = view.delivery.expiry, view.delivery.state
    if state == Delivery.State.LISTED or expiry.last_trading_day > present.today():
        return
    rows = [*view.brokers["filed"], *view.brokers["silent"]]
    due: datetime | None = view.due.requests
    if state == Delivery.State.NOTICED:
        what, due = Message("The notices are not acknowledged."), view.due.clients_told
        late = [row for row in rows if row["notified"] and not row["acknowledged"]]
    elif view.cleared:  # a broker that says nothing holds up no one
        report = reconciliation.report(view.delivery)
        differing = {one.broker for one in report.unresolved} if report else set()
        what = Message("The positions file differs from the book.")
        late = [row for row in rows if row["broker"].code in differing]
    else:
        what = Message("No positions file has been accepted.")
        late = [row for row in rows if not row["accepted"]] if view.next_action == "positions" else []
    whole = Message("%(expiry)s: %(what)s", expiry=view.name, what=what)
    for row in late:
        yield Late(row["broker"], whole, reverse("desk-expiry", args=[expiry.code]), due)


def _of_calls() -> Iterator[Late]:
    late = calls.standing().filter(due_at__lte=present.now()).order_by()
    rows = list(late.values_list("client__broker").annotate(Count("id"), Min("due_at")))
    brokers = Broker.objects.in_bulk([row[0] for row in rows])
    for broker, count, since in rows:
        yield Late(
            brokers[broker],
            Message("%(count)s margin calls are overdue.", count=count),
            reverse("desk"),
            since,
        )


def late_brokers(expiries: Sequence[Underway]) -> list[Late]:
    found = [*(late for view in expiries for late in _of_expiry(view)), *_of_calls()]
    return sorted(found, key=lambda late: (not late.overdue, late.broker.code))
