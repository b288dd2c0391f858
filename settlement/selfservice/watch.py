"""Look for what waits for someone, and tell them once. Each look is safe to repeat."""

from django.db.models import Count, Max
from django.urls import reverse

from settlement.book import dates
from settlement.clock.turn import Turn
from settlement.expiry import reconciliation
from settlement.expiry.spec_terms import title_of
from settlement.messages import to_brokers, to_staff
from settlement.models import Delivery, WaitingDetail
from settlement.selfservice import reminders, validity
from tahvil.message import Message


def remind_clients(turn: Turn) -> None:
    turn.acted |= bool(reminders.send_due() + validity.send_due())


def tell_staff(turn: Turn) -> None:
    """Proposals, transfers and the clock's own stops are told as they arise. This tells of the rest."""
    judged = Delivery.objects.filter(state=Delivery.State.CLOSED, expiry__practice=False).exclude(
        preview=None
    )
    for delivery in judged.select_related("expiry__product"):
        what = Message(
            "The notices of %(expiry)s, to be checked and released", expiry=title_of(delivery.expiry)
        )
        to_staff.waiting(f"notices:{delivery.pk}:{dates.today()}", what, delivery.get_absolute_url())
    if (details := WaitingDetail.objects.aggregate(count=Count("id"), last=Max("id")))["count"]:
        what = Message("Details of clients to be accepted or turned down: %(count)s", count=details["count"])
        to_staff.waiting(
            f"details:{details['last']}", what, reverse("admin:settlement_waitingdetail_changelist")
        )


def tell_of_differences() -> None:
    """Tell brokers of each file that differs from the book, and again once the last day's trades are in."""
    for delivery, report in reconciliation.prepare():
        for one in report.unresolved:
            about = f"{one.compared_with}:{report.complete}"
            to_brokers.differences(delivery, title_of(delivery.expiry), one.broker, one.count, about)
