"""Run after the upgrade: everyone does as told, and what `fill_2` left is finished."""

import json

from django.contrib.auth.models import User
from django.db.models import Sum

from settlement.book import instructions
from settlement.day import days
from settlement.models import Batch, Delivery, Instruction
from tests.settlement.book.support import House, has, lines, outcomes, settle

house = House.of(*(User.objects.get(username=name) for name in ("operator", "approver")))
said = {"batches": Batch.objects.count(), "owed": [one[:6] for one in instructions.still_owed()]}
said["debt"] = house.debts()
house.close(days.open_days().get())
reversed_one = Delivery.objects.get(reversal__isnull=False)
house.notices(reversed_one)
house.finish(reversed_one)
settle(house)
through_the_house = Instruction.objects.filter(state="issued", kind__in=("payment", "advance"))
said |= {
    "outcomes": outcomes(reversed_one),
    "left": instructions.still_owed(),
    "house": through_the_house.aggregate(sum=Sum("amount"))["sum"],
    "paid": [amount for _, amount in lines(code="A", kind="payment")],
    "transfers": {code: [amount for _, amount in lines(code=code, kind="transfer")] for code in "BCW"},
    "copper": has("D").positions[0].position,
}
print(json.dumps(said, default=int))
