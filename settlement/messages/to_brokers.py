"""What brokers' users hear of."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts.models import Announcement
from settlement.messages import kinds, recipients
from settlement.models import Broker, Closing, Delivery, Month, PositionTransfer, Run, Upload
from tahvil.hashing import digest
from tahvil.message import Message, Value
from tahvil.outbox import posting
from tahvil.outbox.kinds import Kind
from tahvil.outbox.posting import Note
from tahvil.persian.dates import format_day
from tahvil.trail.chain import record

_STEPS = {
    "asked": Message("Awaiting the other broker"),
    "agreed": Message("Awaiting staff"),
    "approved": Message("Approved"),
    "declined": Message("Declined"),
}
_EVENTS = {
    "notices": Message("the delivery notices are out"),
    "receipts": Message("the result is final, and the receipts are out"),
    "reversal": Message("the result is reversed, and its letters are cancelled"),
}


def tell(kind: Kind, cause: str, values: Mapping[str, Mapping[str, Value]], link: str, **facts: Any) -> int:
    """Post to each broker in `values`, by its code: to its list on the site and to each of its users."""
    notes = (
        Note(to, values[code], link, {**facts, **_figures(values[code])})
        for code, desk in recipients.brokers(values.keys()).items()
        for to in desk
    )
    return posting.post(kind, cause, notes) if values else 0


def _figures(values: Mapping[str, Value]) -> dict[str, int]:
    return {name: value for name, value in values.items() if isinstance(value, int)}


def file_refused(upload: Upload) -> None:
    if upload.broker:
        link, values = reverse("desk-upload", args=[upload.pk]), {upload.broker.code: {"file": upload.name}}
        tell(kinds.FILE_REFUSED, f"upload:{upload.pk}", values, link, upload=upload.pk)


def differences(delivery: Delivery, title: str, broker: str, count: int, about: str) -> None:
    """`about` stands for the file and the day's trades, so that the broker hears once of each."""
    code, values = delivery.expiry.code, {"expiry": title, "count": count}
    link = reverse("desk-expiry", args=[code])
    tell(kinds.DIFFERENCES, f"expiry:{delivery.pk}:{about}", {broker: values}, link, expiry=code)


def day_closed(closing: Closing, brokers: Iterable[str] | None = None) -> None:
    """Tell these brokers, by default those with a client in the day, that their statements are ready."""
    if brokers is None:
        brokers = closing.accounts.order_by().values_list("broker", flat=True).distinct()
    day = format_day(closing.day.day)
    link = reverse("daily-statement", args=[day.replace("/", "-")])
    values = {code: {"day": closing.day.day} for code in brokers}
    tell(kinds.DAY_CLOSED, f"closing:{closing.pk}", values, link, day=day)


def fee_statements(month: Month, brokers: Iterable[str]) -> None:
    values = {code: {"day": month.last_day} for code in brokers}
    tell(
        kinds.FEE_STATEMENT, f"month:{month.pk}", values, reverse("desk-fees"), day=format_day(month.last_day)
    )


def overdue_calls(closing: Closing, shortfalls: Mapping[str, list[int]]) -> None:
    """Tell each broker, once a close, how many of its clients' calls are overdue."""
    day = closing.day.day
    values = {code: {"day": day, "count": len(own), "amount": sum(own)} for code, own in shortfalls.items()}
    tell(kinds.OVERDUE_CALLS, f"closing:{closing.pk}", values, reverse("desk-calls"), day=format_day(day))


def called_now(cause: str, called: Iterable[tuple[int, int]]) -> None:
    """Tell each broker of its clients' calls in the session. Each is its broker's id and its amount."""
    codes, amounts = dict(Broker.objects.values_list("id", "code")), defaultdict(list)
    for broker, amount in called:
        amounts[codes[broker]].append(amount)
    values = {code: {"count": len(own), "amount": sum(own)} for code, own in amounts.items()}
    tell(kinds.CALLED_NOW, cause, values, reverse("desk-calls"))


def expiry_news(run: Run, event: str, brokers: Iterable[str]) -> None:
    code = run.expiry_code
    values = {broker: {"expiry": run.expiry_title, "event": _EVENTS[event]} for broker in brokers}
    link = reverse("desk-expiry", args=[code])
    tell(kinds.EXPIRY_NEWS, f"run:{run.pk}:{event}", values, link, expiry=code, event=event)


def transfer(moved: PositionTransfer) -> None:
    """Tell both brokers of each step."""
    said = {"client": moved.source.code, "state": _STEPS[moved.state]}
    values = dict.fromkeys((moved.from_broker.code, moved.to_broker.code), said)
    if moved.state == PositionTransfer.State.ASKED:
        values[moved.to_broker.code] = {**said, "state": Message("Awaiting your answer")}
    facts = {"transfer": moved.pk, "state": str(moved.state)}
    tell(kinds.TRANSFER, f"transfer:{moved.pk}:{moved.state}", values, reverse("desk-transfers"), **facts)


def announcement(published: Announcement) -> None:
    everyone = {code: {"title": published.subject} for code in Broker.objects.values_list("code", flat=True)}
    link = reverse("board-announcement", args=[published.pk])
    facts = {"announcement": published.pk, "number": published.number}
    tell(kinds.ANNOUNCEMENT, f"announcement:{published.pk}", everyone, link, **facts)


@transaction.atomic
def remind(broker: Broker, what: Message, user: User | None, link: str = "") -> bool:
    """Send a reminder from staff. False if the same one has gone in this hour."""
    cause = f"{digest(what.to_json())[:16]}:{timezone.now():%Y-%m-%dT%H}"
    if told := tell(kinds.REMINDER, cause, {broker.code: {"what": what}}, link or reverse("desk")):
        record(user, gettext_noop("Sent a reminder"), broker, after={"about": str(what)})
    return bool(told)
