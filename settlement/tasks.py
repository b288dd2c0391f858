from contracts.services import listing
from settlement.services import allocation, intake, letters
from settlement.services.daily import closing, files, market
from tahvil.jobs import queue

queue.handle(intake.CHECK_JOB, intake.check)
queue.handle(allocation.ALLOCATE_JOB, allocation.allocate)
queue.handle(letters.LETTERS_JOB, letters.issue, queue.PRINT)
queue.handle(files.CHECK_JOB, files.check)
queue.handle(closing.CLOSE_JOB, closing.run)

listing.open_interest_sources.append(market.open_interest)
