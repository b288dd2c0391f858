"""What a connected system's calls do. Each is safe to repeat, and none overrules something newer."""

from collections.abc import Collection, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop

from settlement.api_base import repeats
from settlement.book import batch_files, confirmations
from settlement.day import closing, days
from settlement.files import kinds, names
from settlement.intake import originals, receiving
from settlement.models import Batch, ClearingLock, Instruction, TradingDay, Upload
from settlement.staff_api.models import Sending, StaffToken
from tahvil import arrival
from tahvil.backup.hold import on_hold
from tahvil.hashing import digest
from tahvil.message import Message, Refused, listing, refuse_if
from tahvil.outage import Unavailable
from tahvil.persian.dates import Day
from tahvil.tables.writer import to_csv
from tahvil.trail.chain import record

_UNSETTLED = (Upload.State.QUEUED, Upload.State.PENDING)
_COUNTING = (*_UNSETTLED, Upload.State.ACCEPTED)
_ADD_UP = (kinds.TRADES, kinds.COVERS)  # so their order does not matter


def send_file(
    token: StaffToken,
    made_at: datetime,
    kind: str,
    data: bytes,
    name: str,
    day: Day | None,
    *,
    replace: bool = False,
    taken_at: datetime | None = None,
    includes: Sequence[str] | None = None,
) -> tuple[Upload, bool]:
    """Take a day's file, or with no day the market's. Gives its upload, and whether it had come before."""
    said = [kind, day, replace, taken_at and taken_at.timestamp(), includes, made_at.timestamp()]
    # Without the token, so that a retry under a renewed one is still known.
    fingerprint = digest([*said, originals.keep(data)])
    now = arrival.now()
    if kind == kinds.CASH and not (replace or taken_at or names.time_in(name)):
        taken_at = now  # or it would take the place of the other banks' files

    def carry_out() -> Sending:
        opened = days.open_day(day, token.user) if day else None
        _refuse_if_overtaken(token, made_at, kind, opened, replace)
        upload = receiving.receive(
            kind,
            data,
            name,
            token.user,
            complete=replace,
            day=opened,
            for_market=day is None,
            taken_at=taken_at,
            includes=includes,
            unattended=True,
        )
        record(token.user, gettext_noop("Sent by a connected system"), upload, after={"token": token.name})
        return Sending.objects.create(token=token, fingerprint=fingerprint, made_at=made_at, upload=upload)

    same = Sending.objects.filter(fingerprint=fingerprint)
    with transaction.atomic():
        sending, repeated = repeats.once(token, same, made_at, now, carry_out)
    return sending.upload, repeated


def _refuse_if_overtaken(
    token: StaffToken, made_at: datetime, kind: str, day: TradingDay | None, replace: bool
) -> None:
    """Newer is by the sender's clock among its own files, and by ours for what replaced them otherwise."""
    files = Upload.objects.filter(kind=kind, day=day, delivery=None, broker=None, state__in=_COUNTING)
    if kind in _ADD_UP and not replace:
        files = files.filter(complete=True)
    own = Q(sending__token=token)
    newer = own & Q(sending__made_at__gt=made_at) | ~own & Q(complete=True, received_at__gt=made_at)
    repeats.refuse_if_any(files.filter(newer))


@transaction.atomic
def say_whole(token: StaffToken, day: TradingDay) -> None:
    """Let the clock close the day. A day that staff have reopened is theirs to close."""
    ClearingLock.take()
    day = TradingDay.objects.get(pk=day.pk)
    if day.state == TradingDay.State.CLOSED or day.ready_at:
        return
    if day.closings.exists():
        raise Refused(Message("Staff have reopened this day, so they close it."))
    if doubtful := list(day.files.filter(state=Upload.State.PENDING).values_list("name", flat=True)):
        raise Refused(
            Message("These files wait for staff to look at them: %(names)s.", names=listing(doubtful))
        )
    if not day.files.filter(state=Upload.State.QUEUED).exists():  # else the clock asks, once they are checked
        refuse_if(closing.doubts(day, whole=True))
    days.mark_whole(day, token.user)


def _require_collectable(batch: Batch) -> None:
    if on_hold():
        raise Unavailable(Message("A backup has been restored, and staff have yet to reconcile it."))
    if batch.after_restore:  # even if staff have downloaded it, perhaps only to compare it
        raise Refused(
            Message(
                "%(batch)s was issued after a restore. Send it by hand, if it is new.", batch=batch.number
            )
        )


@transaction.atomic
def collect(token: StaffToken, batch: Batch) -> bytes:
    """The batch as CSV. From now on it counts as sent."""
    ClearingLock.take()
    _require_collectable(batch)
    batch_files.require_not_stopped(batch)
    data = to_csv(batch_files.rows(batch))
    batch_files.mark_sent(batch)
    record(token.user, gettext_noop("Downloaded"), batch, after={"token": token.name})
    return data


@transaction.atomic
def confirm(token: StaffToken, batch: Batch, failed: Collection[int]) -> bool:
    """Confirm a batch but for its `failed` lines. Gives whether just that had been said before."""
    ClearingLock.take()
    batch = Batch.objects.get(pk=batch.pk)
    known = batch.lines.filter(state=Instruction.State.FAILED).values_list("number", flat=True)
    if batch.confirmed_at and set(known) == confirmations.with_pairs(batch, failed):
        return True
    if not batch.sent_at:
        raise Refused(Message("Batch %(number)s has not been collected.", number=batch.number))
    confirmations.confirm(batch, token.user, failed)
    record(token.user, gettext_noop("Sent by a connected system"), batch, after={"token": token.name})
    return False
