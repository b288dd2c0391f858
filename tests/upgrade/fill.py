"""Run by the first release's own code: fills a home, and leaves some work half done."""

from django.contrib.auth.models import Group, User

from settlement.demo import trading
from settlement.demo.walk import EXAMPLES, Walk, sample_broker
from settlement.services.daily import covered
from tahvil.jobs.models import Job
from tahvil.jobs.queue import run_job
from tahvil.printing.documents import PRINT_JOB


def wait():
    while job := Job.objects.filter(state="queued").exclude(kind=PRINT_JOB).last():
        run_job(job.pk)


def staff(name):
    user = User.objects.create_user(name.lower(), is_staff=True)
    user.groups.set(Group.objects.filter(name=name))
    return user


operator, approver = staff("Operator"), staff("Approver")
trading.run(operator, approver, wait)  # ten closed days, a final future, blocks and margin calls
Walk(EXAMPLES / "coin-small", operator, approver, wait).to_notices().file_second_day().propose()
covered.request(sample_broker("001"), operator, trading.CALLED, "GBAZ02C300", 2)
trades = [("1", "1402/07/23 11:00", "GBAZ02C300", 600_000, 1, trading.HOLDER, trading.MAKER)]
market = trading.Market(operator, wait)
market.load(
    "1402/07/23", trades=trades, cash=[(trading.HOLDER, 5_000_000)], prices=[(trading.GOLD, 3_420_000, 1)]
)
