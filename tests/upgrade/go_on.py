"""Run after the upgrade: finishes what `fill` left, and prints what the book then says."""

import json

from django.contrib.auth.models import User

from settlement.book import accounts, calls, switches
from settlement.day import closing, days
from settlement.models import CashRow, Closing, Delivery
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.jobs.foreground import finish


def figures():
    return {
        code: [
            one.balance,
            one.debt,
            one.reserved,
            {asset: held.held for asset, held in one.holdings.items()},
        ]
        for code, one in accounts.of().items()
    }


said = {"opened": figures(), "on": [name for name, on in switches.states().items() if on]}
said["calls"] = sorted(calls.standing().values_list("client__code", flat=True))
decisions.approve(Proposal.objects.get(state="pending"), User.objects.get(username="approver"))
closing.start(days.open_days().get(), User.objects.get(username="operator"))
finish()
copper = Delivery.objects.get(expiry__code="copper-future-1400-11").final_run
last_day = Closing.latest(day__lte=copper.delivery.expiry.last_trading_day).accounts
stated = dict(CashRow.objects.filter(upload__delivery=copper.delivery).values_list("client", "balance"))
marked = {
    one.client: one.balance - one.opening + stated.get(one.client, one.opening) for one in last_day.all()
}
said |= {
    "later": figures(),
    "covered": {
        one.client: sum(line.covered for line in one.positions) for one in Closing.latest().accounts.all()
    },
    "copper": {one.client: marked[one.client] + one.cash for one in copper.results.all()},
}
print(json.dumps(said))
