from datetime import timedelta

from tahvil.jobs import queue
from tahvil.outbox import posting, sending

queue.handle(posting.SEND_JOB, sending.send_due, queue.OUTSIDE, limit=timedelta(minutes=7))
