"""A crash in copper, in which broker 003 is asked for what its client W cannot pay."""

from django.contrib.auth.models import User

from settlement.book import batch_files, confirmations, defaults, fund, instructions
from settlement.mending import fund_movements, suspensions
from settlement.models import Broker, BrokerUser
from tests.settlement.book.support import NEXT_COPPER
from tests.support import PASSWORD

M = 1_000_000


def broker(code):
    return Broker.objects.get(code=code)


def desk_user(code):
    user = User.objects.create_user(f"desk-{code}", password=PASSWORD)
    BrokerUser.objects.create(user=user, broker=broker(code))
    return user


def pay(house, kind, code, amount):
    house.approve(fund_movements.propose(kind, code and broker(code), amount, house.operator, "By statement"))


def set_up_fund(house):
    """Each broker has a deposit of 5 million. The shares are 60, 30 and 2, and own capital is 7."""
    pay(house, "capital", None, 7 * M)
    for code, share in (("001", 60 * M), ("002", 30 * M), ("003", 2 * M)):
        pay(house, "collateral", code, 5 * M)
        pay(house, "share", code, share)


def answer(house, *unpaid):
    """The bank carries out what is in flight, but for these brokers' debits."""
    for batch in list(instructions.unconfirmed()):
        batch_files.mark_sent(batch)
        debits = batch.lines.filter(party="broker", code__in=unpaid, amount__lt=0, state="issued")
        confirmations.confirm(batch, house.operator, list(debits.values_list("number", flat=True)))


def day(house, number, price, *more, **tables):
    """Close a day in which A and B trade one copper future at this price."""
    house.close(house.load(number, (NEXT_COPPER, price, 1, "A", "B"), *more, **tables))


def crash(house, secured=True, longs="W"):
    """Each of `longs` buys two contracts with 10 million, and copper falls by 250,000: 50 million lost."""
    confirmations.switch(secured, house.operator)
    house.list(NEXT_COPPER, 28)
    cash = [(code, 10 * M if code in longs else 10_000 * M) for code in "ABCDW"]
    day(house, 1, 6 * M, *((NEXT_COPPER, 6 * M, 2, code, "D") for code in longs), cash=cash)
    for batch in batch_files.unsent():
        batch_files.mark_sent(batch)
    answer(house)
    day(house, 2, 5_750_000)


def declare(house, code, *together):
    house.approve(suspensions.propose_default(broker(code), house.operator, "Unpaid", map(broker, together)))


def borne(code):
    return defaults.borne(fund.defaults().get(broker__code=code))
