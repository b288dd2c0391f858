"""The calls to one gateway that are in flight together. A call that hangs holds up only its own lane."""

import time
from concurrent.futures import Executor, Future
from math import ceil

from django.db import transaction
from django.db.models import F

from tahvil.outbox import alarms, tries
from tahvil.outbox.gateways.base import Deferred, Trouble
from tahvil.outbox.models import Outgoing, State
from tahvil.outbox.tries import Ending, Try

_ONE_AT_A_TIME_SECONDS = 1  # at first, so that a wrong key or an empty account costs one call
_FILLING_SECONDS = 1  # at most, so that a new code does not wait for many notices to be looked over
_FAILURES_OF_AN_OUTAGE = 10  # in a row, once the gateway has been seen to work
_TRIES_BEFORE_ALARM = 3
# How full the lanes may be when a message takes one. The rest are kept for those that cannot wait.
_URGENT_SHARE, _ORDINARY_SHARE = 5 / 6, 2 / 3


class Lanes:
    """One sender's lanes to one channel's gateway. `holder` marks the messages that it has claimed."""

    def __init__(self, channel: str, most: int, holder: str, threads: Executor) -> None:
        self.channel, self.most, self.holder, self.threads = channel, most, holder, threads
        self.calls: dict[Future[Ending | Trouble], Outgoing] = {}
        self.opened = time.monotonic()
        self.failures_to_spare = 0

    def fill(self) -> None:
        """Start a try in each free lane. If objections take long, the rest wait for the next round."""
        rows, end = self._claim(), time.monotonic() + _FILLING_SECONDS
        for place, row in enumerate(rows):
            if place and time.monotonic() > end:
                untried = Outgoing.objects.filter(pk__in=[one.pk for one in rows[place:]], holder=self.holder)
                untried.update(state=State.QUEUED, holder="", attempts=F("attempts") - 1)
                return
            prepared = tries.prepare(row)
            if isinstance(prepared, Try):
                self.calls[self.threads.submit(prepared.make)] = row
            else:
                self._put_off(row, prepared)

    def collect(self) -> None:
        """Store the result of each try that has ended."""
        if not (ended := [call for call in self.calls if call.done()]):
            return
        with transaction.atomic():
            for call in ended:
                row, result = self.calls.pop(call), call.result()
                if isinstance(result, Trouble):
                    self._put_off(row, result)
                    continue
                tries.end(row, result)
                if result.state == State.SENT:
                    self.failures_to_spare = _FAILURES_OF_AN_OUTAGE - 1

    def _claim(self) -> list[Outgoing]:
        """Mark the next messages as this sender's, before any of them is handed over."""
        lanes = self.most if time.monotonic() - self.opened > _ONE_AT_A_TIME_SECONDS else 1
        free = lanes - len(self.calls)
        waiting = Outgoing.objects.due().filter(state=State.QUEUED, channel=self.channel).in_turn()
        if free <= 0 or not waiting.exists():
            return []
        with transaction.atomic():
            waiting = waiting.select_for_update(skip_locked=True)
            # One that the gateway chokes on goes last, or it would hold up the rest until it expired.
            next_ones = waiting.filter(unanswered__lt=_TRIES_BEFORE_ALARM)[:free] or waiting[:free]
            rows = [
                row for busy, row in enumerate(next_ones, len(self.calls)) if busy < ceil(lanes * _share(row))
            ]
            Outgoing.objects.filter(pk__in=[row.pk for row in rows]).update(
                state=State.SENDING, holder=self.holder, attempts=F("attempts") + 1
            )
        for row in rows:
            row.state, row.holder, row.attempts = State.SENDING, self.holder, row.attempts + 1
        return rows

    @transaction.atomic(savepoint=False)
    def _put_off(self, row: Outgoing, trouble: Trouble) -> None:
        """Let the message wait. If the gateway itself is in trouble, the rest wait with it."""
        later = tries.put_off(row, trouble)
        outage = False
        if not isinstance(trouble, Deferred):
            self.failures_to_spare -= 1
            outage = self.failures_to_spare < 0
        if outage:
            rest = Outgoing.objects.due().filter(state=State.QUEUED, channel=self.channel, vital=False)
            free = rest.order_by().select_for_update(skip_locked=True).values("pk")
            Outgoing.objects.filter(pk__in=free).update(due_at=later, reason=trouble.reason.to_json())
        if trouble.alarming or (outage and row.attempts >= _TRIES_BEFORE_ALARM):
            alarms.alarm(self.channel, trouble.reason)


def _share(row: Outgoing) -> float:
    if row.vital:
        return 1
    return _URGENT_SHARE if row.urgent else _ORDINARY_SHARE
