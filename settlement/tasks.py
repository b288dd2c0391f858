from settlement.services import allocation, intake, letters
from tahvil.jobs import queue

queue.handle(intake.CHECK_JOB, intake.check)
queue.handle(allocation.ALLOCATE_JOB, allocation.allocate)
queue.handle(letters.LETTERS_JOB, letters.issue, queue.PRINT)
