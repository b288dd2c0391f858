"""Run by format 2's own code: leaves failed and held lines, a debt, a reversed expiry and a reopened day."""

from django.contrib.auth.models import Group, User

from settlement.book import confirmations, corrections, instructions
from settlement.day import reopening
from settlement.demo.trading import GOLD
from tests.settlement.book.support import BAR_CALL, NEXT_BAR_CALL, NEXT_COPPER, House


def staff(name):
    user = User.objects.create_user(name.lower(), is_staff=True)
    user.groups.set(Group.objects.filter(name=name))
    return user


def confirm_all():
    for batch in list(instructions.unconfirmed()):
        confirmations.confirm(batch, house.operator)


house = House(staff("Operator"), staff("Approver"))
confirmations.switch(True, house.operator)
reversed_one, unpaid, _ = house.list(BAR_CALL, 1), house.list(NEXT_BAR_CALL, 2), house.list(NEXT_COPPER, 28)
house.day(
    1,
    (BAR_CALL, 400_000, 10, "B", "C"),
    (NEXT_BAR_CALL, 400_000, 10, "A", "W"),
    (NEXT_COPPER, 6_000_000, 2, "D", "W"),
    cash=[(code, 10**10) for code in "ABCW"],
    holdings=[("C", GOLD, 10), ("W", GOLD, 10)],
)
house.approve(corrections.propose("3", house.operator, "It was for three", quantity=3))
house.ask(reversed_one, ("B", BAR_CALL, 10))
house.ask(unpaid, ("A", NEXT_BAR_CALL, 10))
house.notices(reversed_one)
house.day(2)
house.finish(reversed_one)
house.notices(unpaid)
house.day(3)
confirm_all()
house.reverse(reversed_one)
confirm_all()
house.finish(unpaid)
banks, depository = instructions.unconfirmed()
confirmations.confirm(banks, house.operator, [banks.lines.get(code="A", kind="payment").number])
assert depository.lines.get(kind="transfer").state == "held"
last = house.day(4, (NEXT_COPPER, 5_900_000, 1, "B", "C"))
house.approve(reopening.propose(last.day, house.operator, "A wrong file"))
print(instructions.Batch.objects.count())
