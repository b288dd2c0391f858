from settlement.portal import codes
from tahvil.jobs import queue

queue.handle(codes.CODE_JOB, codes.send, queue.OUTSIDE)  # so that it never waits behind an allocation
