"""Hand queued messages to their gateways, each once, and learn what became of them.

A worker marks a message as its own before it calls the gateway. If it dies, the next one asks the gateway
whether it has the message before sending it again.
"""

import logging
import time
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, F, OuterRef, QuerySet
from django.urls import reverse
from django.utils import timezone

from tahvil.access.roles import ADMINISTRATOR, OPERATOR
from tahvil.backup.models import Restore
from tahvil.jobs.models import Job
from tahvil.message import Message
from tahvil.outbox import gateways, messages, objections, posting, seals
from tahvil.outbox.gateways.base import Gateway, Parcel, Rejected, Trouble, Unanswered, Unavailable
from tahvil.outbox.models import Channel, Outgoing, State
from tahvil.outbox.posting import SEND_JOB, Note

TURN_SECONDS = 5  # then other jobs of the queue have their turn
_FIRST_PAUSE, _LONGEST_PAUSE = timedelta(seconds=15), timedelta(minutes=10)
_MOST_BLIND_TRIES = 2  # with a gateway that cannot tell: better twice than never, but no more
_TRIES_BEFORE_ALARM = 3
_FIRST_QUESTION, _LAST_QUESTION = timedelta(minutes=1), timedelta(hours=24)
_ASKED_AT_ONCE = 200
_DONE: dict[str, Any] = {"sealed": "", "holder": "", "due_at": None}
log = logging.getLogger(__name__)


def _due() -> QuerySet[Outgoing]:
    """What came back from a backup may have gone since, so it waits until staff have reconciled."""
    held = Restore.objects.filter(reconciled_at=None, restored_at__gte=OuterRef("created_at"))
    return Outgoing.objects.filter(~Exists(held), due_at__lte=timezone.now())


def _senders() -> QuerySet[Job]:
    return Job.objects.filter(kind=SEND_JOB, held=False)


def wake() -> None:
    """Queue a sending job if a message is due and no job is about to see it. The sweeper calls this."""
    if _due().exists() and not _senders().filter(state__in=Job.ACTIVE).exists():
        posting.call_sender()


def send_due(job: Job) -> None:
    """Send what is due for one turn, vital messages first, and queue another job for the rest."""
    _release_abandoned()
    end = time.monotonic() + TURN_SECONDS
    waiting = _due().filter(state=State.QUEUED)
    while row := _claim(job):
        _try(row)
        if time.monotonic() > end:
            if waiting.exists() and not _senders().filter(state=Job.State.QUEUED).exists():
                posting.call_sender()
            return
    _ask_fates()


def _release_abandoned() -> None:
    """Queue again what a worker was sending when it died."""
    held = list(_due().filter(state=State.SENDING).values_list("pk", "holder"))
    running = Job.objects.filter(kind=SEND_JOB, state=Job.State.RUNNING).values_list("pk", "attempts")
    alive = {f"{pk}:{attempt}" for pk, attempt in running}
    for pk, holder in held:
        if holder not in alive:
            Outgoing.objects.filter(pk=pk, holder=holder).update(
                state=State.QUEUED, holder="", unanswered=F("unanswered") + 1
            )


@transaction.atomic
def _claim(job: Job) -> Outgoing | None:
    waiting = _due().filter(state=State.QUEUED).order_by("-vital", "id")
    waiting = waiting.select_for_update(skip_locked=True)
    # One that the gateway chokes on goes last, or it would hold up the rest until it expired.
    if row := waiting.filter(unanswered__lt=_TRIES_BEFORE_ALARM).first() or waiting.first():
        row.state, row.holder, row.attempts = State.SENDING, f"{job.pk}:{job.attempts}", row.attempts + 1
        row.save(update_fields=["state", "holder", "attempts"])
    return row


def _try(row: Outgoing) -> None:
    mine = Outgoing.objects.filter(pk=row.pk, holder=row.holder)
    if not gateways.sends(row.channel):  # such as a backup restored as a demo
        mine.update(state=State.KEPT, **_DONE)
        return
    if reason := objections.against(row):
        mine.update(state=State.WITHDRAWN, reason=reason.to_json(), **_DONE)
        return
    try:
        outcome = _outcome(row, gateways.of(row.channel))
    except Rejected as trouble:
        mine.update(state=State.FAILED, reason=trouble.reason.to_json(), **_DONE)
    except Trouble as trouble:
        _put_off(row, mine, trouble)
    except Exception as error:  # the time limit, or a gateway's own fault, whose words may hold a key
        crash = Message("Sending broke off with %(error)s.", error=type(error).__name__)
        _put_off(row, mine, Unanswered(crash))
    else:
        mine.update(**{**_DONE, **outcome})


def _outcome(row: Outgoing, gateway: Gateway) -> dict[str, Any]:
    """Send the message unless it has gone already or may no longer go, and return what to store."""
    parcel, now = _parcel(row), timezone.now()
    doubtful = row.unanswered or Restore.objects.filter(restored_at__gte=row.created_at).exists()
    blind = doubtful and not gateway.can_find(parcel)
    late = now > row.expires_at
    try:
        number = gateway.find(row.local_id) if doubtful and not blind else None
    except Trouble as trouble:
        if late:
            return {"state": State.UNKNOWN}
        raise Unavailable(trouble.reason) from None
    if number is None:
        if blind and (late or row.unanswered >= _MOST_BLIND_TRIES):
            return {"state": State.UNKNOWN}
        if late:
            return {"state": State.EXPIRED}
        number = gateway.send(parcel)
    question = now + _FIRST_QUESTION if number else None
    return {"state": State.SENT, "gateway_id": number, "sent_at": now, "reason": {}, "due_at": question}


def _parcel(row: Outgoing) -> Parcel:
    secret = seals.unseal(row.sealed) if row.sealed else ""
    if secret is None:
        raise Rejected(Message("The secret key has changed since this was written."))
    text = row.text.replace(seals.HIDDEN, secret, 1) if secret else row.text
    if row.link and row.channel == Channel.MAIL:
        text += f"\n{settings.TAHVIL_URL}{row.link}"
    return Parcel(
        local_id=row.local_id,
        kind=row.kind,
        address=row.address,
        subject=row.subject,
        text=text,
        secret=secret,
    )


@transaction.atomic
def _put_off(row: Outgoing, mine: QuerySet[Outgoing], trouble: Trouble) -> None:
    """Try again after a pause that doubles. If the gateway itself is in trouble, the rest wait too."""
    log.warning("Message %s was not sent on try %s: %s", row.pk, row.attempts, trouble)
    later = timezone.now() + min(_FIRST_PAUSE * 2 ** min(row.attempts - 1, 10), _LONGEST_PAUSE)
    changes = {"due_at": later, "reason": trouble.reason.to_json()}
    unanswered = row.unanswered + isinstance(trouble, Unanswered)
    mine.update(state=State.QUEUED, holder="", unanswered=unanswered, **changes)
    if isinstance(trouble, Unavailable | Unanswered):
        rest = _due().filter(state=State.QUEUED, channel=row.channel, vital=False)
        free = list(rest.select_for_update(skip_locked=True).values_list("pk", flat=True)[:30_000])
        Outgoing.objects.filter(pk__in=free).update(**changes)
        if row.attempts >= _TRIES_BEFORE_ALARM:
            alarm(row.channel, trouble.reason)


def alarm(about: str, reason: Message) -> None:
    """Tell staff that messages are not going out, once a day for each thing that it is `about`."""
    link = reverse("admin:outbox_outgoing_changelist")
    notes = [Note(to, {"reason": reason}, link) for to in posting.staff(OPERATOR, ADMINISTRATOR)]
    posting.post(messages.NOT_SENDING, f"{about}:{timezone.localdate()}", notes)


def _ask_fates() -> None:
    """Ask whether sent SMS arrived: ever less often, and for a day, since a phone may only be off."""
    rows = list(_due().filter(state__in=[State.SENT, State.UNDELIVERED]).order_by("due_at")[:_ASKED_AT_ONCE])
    if not rows:
        return
    try:
        asking = gateways.sends(Channel.SMS)
        arrived = gateways.of(Channel.SMS).fates([row.gateway_id for row in rows]) if asking else {}
    except Trouble:
        arrived = {}
    now = timezone.now()
    for row in rows:
        age = now - (row.sent_at or now)
        if row.gateway_id in arrived:
            row.state = State.DELIVERED if arrived[row.gateway_id] else State.UNDELIVERED
        over = row.state == State.DELIVERED or age > _LAST_QUESTION
        row.due_at = None if over else now + max(2 * age, _FIRST_QUESTION)
    Outgoing.objects.bulk_update(rows, ["state", "due_at"])


@transaction.atomic
def hurry(rows: QuerySet[Outgoing]) -> int:
    """Try waiting messages at once, such as after buying credit. Returns how many."""
    if count := rows.filter(state=State.QUEUED).update(due_at=timezone.now()):
        posting.call_sender()
    return count
