from tahvil.imports import running
from tahvil.jobs import queue

queue.handle(running.CHECK_JOB, running.run)
queue.handle(running.SAVE_JOB, running.run)
