from datetime import timedelta

from settlement.portal import codes
from settlement.selfservice import archives, reminders, validity
from tahvil.jobs import queue
from tahvil.outbox import sending

sending.writes_messages(codes.CODE_JOB, codes.send)
queue.handle(reminders.REMIND_JOB, reminders.remind)
queue.handle(validity.REMIND_JOB, validity.remind)
queue.handle(archives.ARCHIVE_JOB, archives.pack, queue.PRINT, limit=timedelta(minutes=30))
