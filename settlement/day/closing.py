"""Close a day in a job."""

from collections.abc import Iterator
from typing import Any

from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.book import calls, ledger, positions, statements
from settlement.day import days, opening, reopening, sources, storing, summaries, valuation
from settlement.files import kinds
from settlement.models import (
    BookLot,
    ClearingLock,
    ClosingData,
    DayFile,
    Delivery,
    FileQuestion,
    Stop,
    TradingDay,
    replayable,
)
from settlement.rules.day import lots, records
from settlement.rules.day.close import close
from settlement.rules.day.inputs import Carry
from settlement.rules.day.results import FINAL, Result
from tahvil.database import insert_rows
from tahvil.hashing import plain, sha256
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
    names = FileQuestion.doubted().filter(day=day, delivery=None).values_list("name", flat=True)
    return [Message("The figures of %(file)s are far from what is known.", file=name) for name in names]


def doubts(day: TradingDay, whole: bool = False) -> list[Message]:
    """What staff must confirm before the day closes as it is. A day said to be `whole` needs no cash file."""
    found = [*_doubted(day), *_doubted(None), *statements.doubts(day.day)]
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
    """The work is done outside the lock. If the book moves meanwhile, it is done again."""
    day = TradingDay.objects.get(pk=day_id)
    while not _attempt(job, day, fingerprint):
        pass


def _attempt(job: Job, day: TradingDay, fingerprint: str) -> bool:
    with transaction.atomic():
        if (now := _ready(day, fingerprint)) is None:
            return True
        calls.note_met()
        book, version = opening.read(day.day, now.previous), opening.version(day.day, now.previous)
    carry = now.previous.carry() if now.previous else Carry()
    inputs, valuations = valuation.with_prices(now.inputs({lot.client for lot in carry.lots}, book), carry)
    job.progress(1)
    result = close(carry, inputs)
    job.progress(2)
    stored = plain(records.inputs_to_json(inputs))
    data = {"inputs": stored, "carry": records.carry_to_bytes(result.carry)}
    packed = {name: replayable.pack(content) for name, content in data.items()}
    hashes = {"inputs_hash": sha256(stored), "result_hash": records.result_hash(result, data["carry"])}
    entries = list(storing.ledger_lines(result))
    with transaction.atomic():
        if (again := _ready(day, fingerprint)) is None:
            return True
        if str(job.user) == CLOCK and again.day.ready_at is None:  # its folder has changed
            raise Refused(_CHANGED)
        if (again.last_request, opening.version(day.day, now.previous)) != (now.last_request, version):
            return False
        refuse_if(_unsettling(day, result))
        closing = day.closings.create(
            previous=now.previous,
            user=job.user,
            files=now.files,
            last_request=now.last_request,
            **storing.summary(result, len(inputs.trades)),
            **hashes,
        )
        insert_rows(ClosingData, ("closing", *packed), [(closing.pk, *packed.values())])
        for model, names, rows in storing.tables(result):
            insert_rows(model, ("closing", *names), map((closing.pk,).__add__, rows))
        valuation.keep(closing, valuations)
        summaries.keep(closing, inputs, ((account.broker, account.lines) for account in result.accounts))
        for statement in book.statements:
            statement.stands = True
            statement.save(update_fields=["stands", "rank_at"])
        title = Message("Clearing of %(day)s", day=day.day)
        blocked = storing.blocked(result, book.awaiting, positions.released(day.day))
        ledger.post(
            storing.posting_key(closing), title, entries, day.day, restated=book.restated, blocked=blocked
        )
        day.state, day.closing = State.CLOSED, closing
        day.save()
        calls.review(closing, job.user)
        record(job.user, CLOSED, day, after={"closing": closing.pk, **hashes})
    return True


def _unsettling(day: TradingDay, result: Result) -> Iterator[Message]:
    """A last trading day that is closed again must leave what its notices rest on as it was."""
    closes = {quote.symbol: quote.price for quote in result.quotes}
    for row in positions.exercises(day.day):
        if closes.get(row.symbol) != row.price:
            yield Message(
                "This close would change the price of %(symbol)s, to which the positions opened by "
                "%(expiry)s were marked. Reverse that expiry first.",
                symbol=row.symbol,
                expiry=row.run.facts["code"],
            )
    judged = Delivery.objects.filter(expiry__last_trading_day=day.day, judging__last_posting__isnull=False)
    for delivery in judged.exclude(notice_run=None):
        symbols = set(delivery.expiry.series.values_list("symbol", flat=True))
        own = [lot for lot in result.carry.lots if lot.symbol in symbols]
        prices = {quote.price for quote in result.quotes if quote.symbol in symbols and quote.source == FINAL}
        marked = day.closings.first()
        was = (
            set(marked.quotes.filter(symbol__in=symbols, source=FINAL).values_list("price", flat=True))
            if marked
            else set()
        )
        if BookLot.objects.filter(delivery=delivery).exists() and (
            lots.differences(own, delivery.notice_run.inputs().lots)
            or (delivery.final_run_id and prices != was)
        ):
            yield Message(
                "This close would change the lots or the final price that the notices of %(expiry)s rest on. "
                "Reverse that expiry first.",
                expiry=delivery.expiry.code,
            )


def reopen(day: TradingDay, user: Any, reason: str) -> None:
    """Reopen the latest closed day, if that takes no second person. See `reopening`."""
    reopening.reopen(day, user, reason)
