"""Close a day in a job, and reopen the latest."""

import gzip
from typing import Any

from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.book import ledger
from settlement.day import days, sources, storing
from settlement.files import kinds
from settlement.models import ClearingLock, Closing, ClosingData, DayFile, Posting, TradingDay
from settlement.rules.day import records
from settlement.rules.day.close import close
from settlement.rules.day.inputs import Carry
from tahvil.database import insert_rows
from tahvil.hashing import canonical, sha256
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.printing import documents
from tahvil.printing.models import Document
from tahvil.trail.chain import record

CLOSE_JOB = gettext_noop("Closing the day")
CLOSED = gettext_noop("Closed the day")
State = TradingDay.State


def _ready(day: TradingDay, fingerprint: str | None = None) -> sources.Basis | None:
    """None if the day is already closed. Call it in a transaction."""
    ClearingLock.take()
    if TradingDay.objects.filter(pk=day.pk, state=State.CLOSED).exists():
        return None
    day = days.locked(day)
    if waiting := days.open_days().filter(day__lt=day.day).first():
        raise Refused(Message("Days close in order: close %(day)s first.", day=waiting.day))
    if day.files.filter(state=DayFile.State.QUEUED).exists():
        raise Refused(Message("A file of this day is still being checked. Wait for it, or discard it."))
    now = sources.current(day)
    days.require_turn(day.day, now.previous)
    if fingerprint and fingerprint != now.fingerprint:
        raise Refused(Message("The day's files or figures changed while it was closing. Close it again."))
    return now


def doubts(day: TradingDay) -> list[Message]:
    """What staff must confirm before the day closes as it is."""
    found = []
    for kind, missing in (
        (kinds.TRADES, Message("There is no trades file: the day would close with no trades.")),
        (
            kinds.CASH,
            Message("There is no cash file: the last close's balances would decide the margin calls."),
        ),
    ):
        if not day.files.filter(kind=kind, state=DayFile.State.ACCEPTED).exists():
            found.append(missing)
    latest = {
        kind: (state, name)
        for kind, state, name in day.files.order_by("id").values_list("kind", "state", "name")
    }
    return found + [
        Message("%(file)s was refused, and no file of its kind has come since.", file=name)
        for state, name in latest.values()
        if state == DayFile.State.REFUSED
    ]


@transaction.atomic
def start(day: TradingDay, user: Any, confirmed: bool = False) -> None:
    """Closing a closed day changes nothing."""
    if (now := _ready(day)) is None:
        return
    if (unsure := doubts(day)) and not confirmed:
        raise Refused(
            *unsure, Message("Send what is missing, or confirm that the day should close without it.")
        )
    queue.enqueue(CLOSE_JOB, day, user, total=3, day_id=day.pk, fingerprint=now.fingerprint)
    record(user, gettext_noop("Asked to close the day"), day, after={"despite": list(map(str, unsure))})


def run(job: Job, day_id: int, fingerprint: str) -> None:
    """The work is done outside the lock, and stored only if nothing changed meanwhile."""
    day = TradingDay.objects.get(pk=day_id)
    with transaction.atomic():
        if (now := _ready(day, fingerprint)) is None:
            return
    carry = now.previous.carry() if now.previous else Carry()
    inputs = now.inputs({lot.client for lot in carry.lots})
    job.progress(1)
    result = close(carry, inputs)
    job.progress(2)
    stored = canonical(records.inputs_to_json(inputs))
    data = {"inputs": stored, "carry": canonical(records.carry_to_json(result.carry))}
    packed = {name: gzip.compress(content, 1) for name, content in data.items()}
    hashes = {"inputs_hash": sha256(stored), "result_hash": records.result_hash(result)}
    entries = ledger.merged(storing.ledger_lines(result))
    with transaction.atomic():
        if _ready(day, fingerprint) is None:
            return
        closing = day.closings.create(
            previous=now.previous,
            user=job.user,
            files=now.files,
            last_request=now.last_request,
            **storing.summary(result, len(inputs.trades)),
            **hashes,
        )
        ClosingData.objects.create(closing=closing, **packed)
        for model, names, rows in storing.tables(result):
            insert_rows(model, ("closing", *names), ((closing.pk, *row) for row in rows))
        title = Message("Clearing of %(day)s", day=day.day)
        ledger.post(storing.posting_key(closing), title, entries, day.day)
        storing.issue_calls(closing, result)
        day.state, day.closing = State.CLOSED, closing
        day.save()
        record(job.user, CLOSED, day, after={"closing": closing.pk, **hashes})


@transaction.atomic
def reopen(day: TradingDay, user: Any, reason: str) -> None:
    """The closing stays on record. Its entries are reversed, and its margin calls cancelled."""
    ClearingLock.take()
    closing = Closing.latest()
    if closing is None or closing.day != day:
        raise Refused(Message("Only the latest closed day can be reopened."))
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    ledger.reverse(Posting.objects.get(key=storing.posting_key(closing)))
    documents.cancel(Document.objects.filter(pk__in=closing.calls.values("letter")))
    TradingDay.objects.filter(pk=day.pk).update(state=State.OPEN, closing=None)
    record(user, gettext_noop("Reopened the day"), day, {"closing": closing.pk}, {"reason": reason})
