"""Close a day in a job."""

from collections.abc import Callable, Mapping

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.book import calls, findings, ledger, reservations, statements
from settlement.day import days, opening, reclosing, reopening, session, sources, storing, valuation
from settlement.day.keeping import Cleared
from settlement.files import kinds
from settlement.messages import to_brokers
from settlement.models import (
    ClearingLock,
    Closing,
    DayFile,
    FileQuestion,
    Finding,
    PriceChange,
    Reversal,
    Stop,
    TradingDay,
)
from settlement.rules.day import results
from settlement.rules.day.close import close
from settlement.rules.day.inputs import Carry, Inputs
from settlement.rules.day.results import Result
from tahvil.approvals import decisions
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused, refuse_if
from tahvil.trail.actors import CLOCK
from tahvil.trail.chain import record

CLOSE_JOB = gettext_noop("Closing the day")
CLOSED = gettext_noop("Closed the day")
State = TradingDay.State
_CHANGED = Message("The day's files or figures changed while it was closing. Close it again.")


def _ready(day: TradingDay, fingerprint: str | None = None) -> sources.Basis | None:
    """None if the day is already closed. Call it in a transaction."""
    ClearingLock.take()
    if TradingDay.objects.filter(pk=day.pk, state=State.CLOSED).exists():
        return None
    day = days.locked(day)
    if waiting := days.open_days().filter(day__lt=day.day).first():
        raise Refused(Message("Days close in order: close %(day)s first.", day=waiting.day))
    refuse_if(_doubted(day))
    if day.files.filter(state=DayFile.State.QUEUED).exists():
        raise Refused(Message("A file of this day is still being checked. Wait for it, or discard it."))
    now = sources.current(day)
    days.require_turn(day.day, now.previous)
    if fingerprint and fingerprint != now.fingerprint:
        raise Refused(_CHANGED)
    return now


def _doubted(day: TradingDay | None) -> list[Message]:
    """Of a day, or with none the statements that came between closes."""
    waiting = FileQuestion.doubted().filter(day=day, delivery=None)
    return [FileQuestion.objects.get(upload=file).summary(file.name) for file in waiting]


def doubts(day: TradingDay, whole: bool = False) -> list[Message]:
    """What staff must confirm before the day closes as it is. A day said to be `whole` needs no cash file."""
    found = [*_doubted(day), *_doubted(None), *statements.doubts(day.day)]
    found += (
        Message("A price for %(symbol)s awaits approval.", symbol=one.symbol)
        for one in PriceChange.objects.filter(day=day, repriced=None)
        if decisions.pending(one).exists()
    )
    if not whole:  # what the inbox holds it for
        found += (stop.words for stop in Stop.objects.filter(day=day.day))
    for kind, missing in (
        (kinds.TRADES, Message("There is no trades file: the day would close with no trades.")),
        (
            kinds.CASH,
            Message("There is no cash file: the book's balances would decide the margin calls."),
        ),
    ):
        if (
            not (whole and kind == kinds.CASH)
            and not day.files.filter(kind=kind, state=DayFile.State.ACCEPTED).exists()
        ):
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
def start(day: TradingDay, user: User, confirmed: bool = False) -> None:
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
    """Close a day. The work is done outside the lock; if the book moves meanwhile, it is done again."""
    day = TradingDay.objects.get(pk=day_id)
    assert job.user
    while not _attempt(day, job.user, fingerprint, job.progress):
        pass


def reprice(old: Closing, user: User, prices: Mapping[str, int], reason: str) -> Closing:
    """Close the latest day again with these prices set, in the caller's transaction."""
    reopening.set_aside(old)
    day = TradingDay.objects.get(pk=old.day_id)
    for symbol, price in prices.items():
        days.set_price(day, user, symbol, price, reason)
    _attempt(day, user, None, repricing=True)
    return Closing.objects.get(standing=day)


def _attempt(
    day: TradingDay,
    user: User,
    fingerprint: str | None,
    progress: Callable[[int], None] = lambda step: None,
    repricing: bool = False,
) -> bool:
    with transaction.atomic():
        if (now := _ready(day, fingerprint)) is None:
            return True
        calls.note_met()
        book, version = opening.read(day.day, now.previous), opening.version(day.day, now.previous)
    earlier = day.closings.first()
    carry = now.previous.carry() if now.previous else Carry()
    inputs = now.inputs({lot.client for lot in carry.lots}, book)
    if earlier:
        inputs = reclosing.with_old_final_prices(inputs, earlier)
    inputs, valuations = valuation.with_prices(inputs, carry)
    progress(1)
    result = close(carry, inputs)
    progress(2)
    cleared = Cleared(inputs, valuations, result)
    with transaction.atomic():
        if (again := _ready(day, fingerprint)) is None:
            return True
        if str(user) == CLOCK and again.day.ready_at is None:  # its folder has changed
            raise Refused(_CHANGED)
        if (again.last_request, opening.version(day.day, now.previous)) != (now.last_request, version):
            return False
        closing = cleared.keep(day, user, now.files, now.previous, now.last_request)
        if earlier:
            refuse_if(reclosing.unsettled(earlier, inputs, result))
        _post(closing, book, inputs, result)
        if repricing and earlier:
            calls.cancel_outdated(earlier, closing)
        to_brokers.day_closed(closing)
        calls.review(closing, user)
        session.follow()
        record(user, CLOSED, day, after={"closing": closing.pk, **cleared.hashes})
    return True


def _post(closing: Closing, opened: opening.BookAtOpening, inputs: Inputs, result: Result) -> None:
    """Post a day with its statements. If it was closed before, the opposite of that goes with it."""
    day, entries = closing.day.day, list(storing.ledger_lines(result))
    title, old = Message("Clearing of %(day)s", day=day), reopening.standing_for(closing.day)
    with ledger.change(title, day) as book:
        if old:
            reclosing.undo(book, old, entries)
        posting = book.post(storing.posting_key(closing), title, entries, restated=opened.restated)
        statements.let_stand(opened.statements, opened.dropped)
        if old:
            reclosing.carry_over(book, old, closing, inputs)
        book.cause, book.blocked = posting, reservations.blocked()
    findings.note(session.findings_for(closing, inputs.trades))
    reversed_codes = Reversal.objects.exclude(posted=None).values_list("delivery__expiry__code", flat=True)
    findings.note([results.Finding(Finding.Kind.REVERSED.value, code[:40]) for code in reversed_codes])


def reopen(day: TradingDay, user: User, reason: str) -> None:
    """Reopen the latest closed day, if that takes no second person. See `reopening`."""
    reopening.reopen(day, user, reason)
