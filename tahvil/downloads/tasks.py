from datetime import timedelta

from tahvil.downloads import making
from tahvil.jobs import queue

# With printing, so that it never delays an upload.
queue.handle(making.JOB, making.make, queue.PRINT, limit=timedelta(minutes=15))
