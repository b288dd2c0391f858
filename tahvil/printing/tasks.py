from tahvil.jobs import queue
from tahvil.printing import documents

queue.handle(documents.PRINT_JOB, documents.print_batch, queue.PRINT, bulk=True)
