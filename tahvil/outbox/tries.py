"""One try at one message: what it needs from the database, the call to the gateway, and its result.

Only `Try.make` waits for the gateway. It uses no database, so it can run in any thread.
"""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from tahvil.backup.models import Restore
from tahvil.message import Message
from tahvil.outbox import fates, gateways, objections, seals
from tahvil.outbox.gateways.base import Deferred, Parcel, Rejected, Trouble, Unanswered, Unavailable
from tahvil.outbox.models import Channel, Outgoing, State

_FIRST_PAUSE, _LONGEST_PAUSE = timedelta(seconds=15), timedelta(minutes=10)
_MOST_BLIND_TRIES = 2  # with a gateway that cannot tell: better twice than never, but no more
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ending:
    """How a message leaves the queue."""

    state: State
    reason: Message | None = None
    gateway_id: str = ""


@dataclass(frozen=True)
class Try:
    row: Outgoing
    doubtful: bool  # the gateway may have it already
    objection: Message | None

    def make(self) -> Ending | Trouble:
        """Send the message, unless it has gone already or may no longer go. A Trouble makes it wait."""
        try:
            return self._send()
        except Rejected as trouble:
            return Ending(State.FAILED, trouble.reason)
        except Trouble as trouble:
            return trouble
        except Exception as error:  # a gateway's own fault, whose words may hold a key
            return Unanswered(_broke_off(error))

    def _send(self) -> Ending:
        if settings.TAHVIL_DEMO or settings.TAHVIL_KEEP_MESSAGES:  # such as a backup restored as a demo
            return Ending(State.KEPT)
        stop = self._stop()
        if stop and not self.doubtful:
            return stop
        try:
            gateway, parcel = gateways.of(self.row.channel), _parcel(self.row)
            blind = self.doubtful and not gateway.can_find(parcel)
            number = gateway.find(parcel.local_id) if self.doubtful and not blind else None
        except Trouble as trouble:
            if stop:
                return Ending(State.UNKNOWN, trouble.reason)
            kind = Deferred if isinstance(trouble, Deferred) else Unavailable  # nothing was handed over
            raise kind(trouble.reason, alarming=trouble.alarming) from None
        if number is not None:
            return Ending(State.SENT, gateway_id=number)
        if blind and (stop or self.row.unanswered >= _MOST_BLIND_TRIES):
            return Ending(State.UNKNOWN)
        return stop or Ending(State.SENT, gateway_id=gateway.send(parcel))

    def _stop(self) -> Ending | None:
        """How it ends if it may no longer go."""
        if self.objection:
            return Ending(State.WITHDRAWN, self.objection)
        return Ending(State.EXPIRED) if timezone.now() > self.row.expires_at else None


def prepare(row: Outgoing) -> Try | Trouble:
    """Read what a try needs. If an objection cannot be asked, its message waits, and the others go on."""
    doubtful = bool(row.unanswered) or Restore.objects.filter(restored_at__gte=row.created_at).exists()
    try:
        return Try(row, doubtful, objections.against(row))
    except Exception as error:
        log.exception("It could not be told whether message %s may go", row.pk)
        return Deferred(_broke_off(error), alarming=True)


def _broke_off(error: Exception) -> Message:
    return Message("Sending broke off with %(error)s.", error=type(error).__name__)


def _parcel(row: Outgoing) -> Parcel:
    secret = seals.unseal(row.sealed) if row.sealed else ""
    if secret is None:
        raise Deferred(Message("The secret key has changed since this was written."), alarming=True)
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


def _still_held(row: Outgoing) -> QuerySet[Outgoing]:
    """The message, unless another sender has taken it over."""
    return Outgoing.objects.filter(pk=row.pk, holder=row.holder)


def end(row: Outgoing, ending: Ending) -> None:
    """Take the message out of the queue, and erase its secret. A lost one keeps a reason."""
    now, sent = timezone.now(), ending.state == State.SENT
    reason = {} if sent else row.reason
    _still_held(row).update(
        state=ending.state,
        reason=ending.reason.to_json() if ending.reason else reason,
        gateway_id=ending.gateway_id,
        sent_at=now if sent else None,
        due_at=now + fates.FIRST_QUESTION if ending.gateway_id else None,
        sealed="",
        holder="",
    )


def put_off(row: Outgoing, trouble: Trouble) -> datetime:
    """Queue the message again after a pause that doubles with each try, and return when it is due."""
    log.warning("Message %s was not sent on try %s: %s", row.pk, row.attempts, trouble)
    later = timezone.now() + min(_FIRST_PAUSE * 2 ** min(row.attempts - 1, 10), _LONGEST_PAUSE)
    _still_held(row).update(
        state=State.QUEUED,
        reason=trouble.reason.to_json(),
        unanswered=row.unanswered + isinstance(trouble, Unanswered),
        due_at=later,
        holder="",
    )
    return later
