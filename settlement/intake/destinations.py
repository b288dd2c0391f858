"""Where a file is bound. Each destination has one handler, and `of` alone chooses between them."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from django.contrib.auth.models import User
from django.utils.translation import gettext_noop

from contracts import symbols
from contracts.models import Deliverable
from settlement.book import calls, clients, statements
from settlement.changeover import comparing, old_files
from settlement.day import days, files
from settlement.expiry import gates
from settlement.files import kinds
from settlement.files.known import Known
from settlement.files.readers import Reading
from settlement.intake import day_files, expiry_files, market_requests, questions, rows, times
from settlement.models import Arrival, ClearingLock, DayFile, Upload
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.persian.dates import day_of
from tahvil.tables import cells
from tahvil.tables.reader import Table
from tahvil.trail.chain import record

State = Upload.State
FOR_MARKET = (kinds.CLIENTS, kinds.REQUESTS, kinds.CASH, kinds.HOLDINGS)
NOT_WAITING = Message("This file does not await confirmation.")


class Destination:
    """The steps of taking one file, in their order. A handler overrides those that are its own."""

    def __init__(self, upload: Upload) -> None:
        self.upload = upload

    def admit(self) -> None:
        """Lock what the file is for, and refuse it if its sender may not send it now."""
        _require_staff(self.upload, FOR_MARKET)

    def is_complete(self) -> bool:
        """What to store as `Upload.complete`, which until now holds what the sender said."""
        return False

    def known(self) -> Known:
        """The clients, symbols and assets that the file may name."""
        assets = Deliverable.objects.values_list("symbol", flat=True)
        return clients.known(deliverables=assets, broker=self.upload.broker)

    def check(self, table: Table) -> None:
        """Add the problems that only the database can show."""
        times.check(table, self.upload)

    def lock(self, table: Table) -> None:
        """Take the lock under which the file is accepted, and refuse it if `check` no longer passes."""

    def store(self, reading: Reading, known: Known) -> Iterator[Message]:
        """Make the file count. Yields the notes to show beside it."""
        raise NotImplementedError

    def accepted(self) -> None:
        """Do what follows once the file is saved as accepted."""

    def discard(self, user: User) -> None:
        """Drop a file that awaits confirmation. Staff may also drop one whose check has crashed for good."""
        stuck = user.is_staff and queue.jobs_of(self.upload).filter(state=Job.State.FAILED).exists()
        waiting = Upload.objects.filter(pk=self.upload.pk, state=State.QUEUED if stuck else State.PENDING)
        if not waiting.update(state=State.DISCARDED):
            raise Refused(NOT_WAITING)
        record(user, gettext_noop("Discarded"), self.upload)


class _Register(Destination):
    """One broker's clients, or every broker's."""

    def admit(self) -> None:
        upload = self.upload
        if upload.broker:
            gates.check_sender(upload.kind, None, upload.broker, upload.user, upload.reason)
        else:
            super().admit()

    def store(self, reading: Reading, known: Known) -> Iterator[Message]:
        upload = self.upload
        upload.changes = clients.register(upload.broker, reading, by_staff=upload.user.is_staff)
        yield from ()


class _Expiry(Destination):
    """One expiry's file, from a broker or from staff."""

    def admit(self) -> None:
        upload = self.upload
        assert upload.delivery
        upload.delivery = upload.delivery.locked()
        gates.check_sender(upload.kind, upload.delivery, upload.broker, upload.user, upload.reason)

    def is_complete(self) -> bool:
        return self.upload.complete and self.upload.kind in (kinds.HOLDINGS_2, kinds.CASH_2)

    def known(self) -> Known:
        assert self.upload.delivery
        expiry = self.upload.delivery.expiry
        symbols = expiry.series.filter(delisted_on=None).values_list("symbol", flat=True)
        assets = expiry.deliverables.values_list("symbol", flat=True)
        return clients.known(symbols, assets, self.upload.broker)

    def store(self, reading: Reading, known: Known) -> Iterator[Message]:
        return expiry_files.store(self.upload, reading, known)


class _Day(Destination):
    """A file that a trading day is closed from."""

    _newest: int | None = None  # the latest accepted file of this kind when this one was checked

    def admit(self) -> None:
        self.upload.day = days.locked(self.upload.day)
        _require_staff(self.upload, DayFile.Kind.values)

    def is_complete(self) -> bool:
        """A part, a statement with a time, and a kind that adds up replace nothing unless told to."""
        upload = self.upload
        adds = upload.part or upload.taken_at is not None or upload.kind in day_files.ADD_UP
        return upload.complete or not adds

    def known(self) -> Known:
        return day_files.known_for(self.upload)

    def check(self, table: Table) -> None:
        self._newest = self._latest_accepted()
        day_files.check(table, self.upload)

    def lock(self, table: Table) -> None:
        ClearingLock.take()
        if self._latest_accepted() != self._newest:
            self.check(table)
            table.check()

    def _latest_accepted(self) -> int | None:
        accepted = DayFile.objects.filter(kind=self.upload.kind, state=State.ACCEPTED)
        return accepted.values_list("id", flat=True).first()

    def store(self, reading: Reading, known: Known) -> Iterator[Message]:
        return day_files.store(self.upload, reading, known)

    def accepted(self) -> None:
        questions.overtake(self.upload)
        day_files.accepted(self.upload)

    def discard(self, user: User) -> None:
        """Any file of a day that is still open can be dropped."""
        days.locked(self.upload.day)
        counting = (State.QUEUED, State.PENDING, State.ACCEPTED)
        if Upload.objects.filter(pk=self.upload.pk, state__in=counting).update(state=State.DISCARDED):
            day_files.discarded(self.upload)
            record(user, gettext_noop("Discarded a file"), self.upload.day, after={"file": self.upload.pk})


class _MarketRequests(Destination):
    """Requests for any expiries and brokers. They may come among a day's files, and only ever accumulate."""

    def admit(self) -> None:
        if self.upload.day:
            self.upload.day = days.locked(self.upload.day)
        super().admit()

    def known(self) -> Known:
        """A time with no date is of the file's day, or of the day in whose folder it lies."""
        if self.upload.day:
            return replace(market_requests.known(), day=self.upload.day.day)
        folder = Arrival.objects.filter(upload=self.upload).values_list("folder", flat=True).first()
        return replace(market_requests.known(), day=cells.tried(cells.day, folder or ""))

    def check(self, table: Table) -> None:
        market_requests.check(table, self.upload)

    def store(self, reading: Reading, known: Known) -> Iterator[Message]:
        return market_requests.store(self.upload, reading, known)

    def discard(self, user: User) -> None:
        if self.upload.day is None:
            return super().discard(user)
        days.locked(self.upload.day)
        if self.upload.state == State.ACCEPTED:
            raise Refused(Message("Requests are never erased. Withdraw one with a quantity of zero."))
        return _Day(self.upload).discard(user)


class _BetweenCloses(Destination):
    """A statement of the market's cash or holdings that waits for no close."""

    def store(self, reading: Reading, known: Known) -> Iterator[Message]:
        upload = self.upload
        rows.insert(upload, reading, known)
        ClearingLock.take()
        taken_at = upload.taken_at or upload.received_at
        statement, notes = statements.register(upload, day_of(taken_at), since=day_of(taken_at))
        statements.put_in_force(statement)
        calls.note_met()
        yield from notes


class _OldSystem(Destination):
    """What the old system had at the end of a day: to compare with, or to move in. No close waits for it."""

    def admit(self) -> None:
        _require_staff(self.upload, old_files.KINDS)

    def known(self) -> Known:
        """A figure to compare may name a symbol that is not listed here: that is a difference."""
        known = files.known_on(self.upload.as_of)
        return replace(known, symbol=symbols.spelled) if self.upload.kind in kinds.OLD else known

    def lock(self, table: Table) -> None:
        ClearingLock.take()

    def store(self, reading: Reading, known: Known) -> Iterator[Message]:
        old_files.store(self.upload, reading)
        yield from ()

    def accepted(self) -> None:
        comparing.catch_up()

    def discard(self, user: User) -> None:
        if not old_files.accepted().filter(pk=self.upload.pk).update(state=State.DISCARDED):
            return super().discard(user)
        record(user, gettext_noop("Discarded"), self.upload)
        comparing.catch_up()


def of(upload: Upload) -> Destination:
    """The handler of an upload, which need not be saved yet."""
    if upload.as_of:
        return _OldSystem(upload)
    if upload.delivery:
        return _Expiry(upload)
    if upload.kind == kinds.REQUESTS:
        return _MarketRequests(upload)
    if upload.day:
        return _Day(upload)
    if upload.kind == kinds.CLIENTS:
        return _Register(upload)
    return _BetweenCloses(upload)


def _require_staff(upload: Upload, taken: Collection[str]) -> None:
    if not upload.user.is_staff:
        raise Refused(Message("Only staff send this kind of file, and for the whole market."))
    if upload.kind not in taken:
        raise Refused(Message("It does not take this kind of file now."))
