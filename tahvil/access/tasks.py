from tahvil.access import passwords
from tahvil.jobs import queue

queue.handle(passwords.MAIL_JOB, passwords.send_link)
