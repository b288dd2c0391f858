from datetime import timedelta

from settlement.book import switches
from settlement.clock import ticking
from settlement.portal import codes
from settlement.selfservice import (
    archives,
    reminders,
    stale_messages,  # noqa: F401  (the outbox asks it before each try)
    validity,
    watch,
)
from tahvil.jobs import queue
from tahvil.outbox import sending

sending.writes_messages(codes.CODE_JOB, codes.send)
queue.handle(reminders.REMIND_JOB, reminders.remind)
queue.handle(validity.REMIND_JOB, validity.remind)
queue.handle(archives.ARCHIVE_JOB, archives.pack, queue.PRINT, limit=timedelta(minutes=30))

ticking.STEPS += [(switches.REMINDERS, watch.remind_clients), ("", watch.tell_staff)]
