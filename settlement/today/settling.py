"""What Today says of the banks: brokers that owe the house, what is held back, and breaks."""

from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Count, Min, Sum
from django.urls import reverse

from settlement.book import agreement, breaks, defaults, findings, fund, instructions, live, positions
from settlement.book.balances import RIALS
from settlement.mending import adjustments
from settlement.models import Break, Broker, Reversal
from settlement.rules.book.owing import BROKER, CLIENT
from tahvil.message import Message, listing


class Item(NamedTuple):
    kind: str
    what: Message
    action: Message
    url: str
    why: Message | None = None
    urgent: bool = False


def _unpaid() -> Iterator[Item]:
    failing, accounts = agreement.failing(), agreement.brokers()
    owing = {code: account.owes for code, account in accounts.items() if account.owes}
    owing = {code: owing[code] for code in owing.keys() - fund.defaulters()}
    late = {code for code in owing if failing[BROKER, code]}
    for broker in Broker.objects.filter(code__in=late):
        what = Message(
            "%(broker)s owes the house %(amount)s rials.", broker=str(broker), amount=owing[broker.code]
        )
        page = reverse("admin:settlement_broker_page", args=[broker.pk])
        why = Message("Its payment failed. It gets no fee or repayment until that is set off.")
        yield Item("broker_owes", what, Message("See its account"), page, why, urgent=True)
    page = reverse("admin:settlement_batch_owed")
    if others := sorted(owing.keys() - late):
        what = Message("Brokers owe the house %(amount)s rials.", amount=sum(owing[code] for code in others))
        why = Message("Their payments await confirmation: %(brokers)s.", brokers=listing(others))
        yield Item("broker_owes", what, Message("See what is owed"), page, why)
    if clients := {code: amount for (party, code), amount in failing.items() if party == CLIENT}:
        what = Message(
            "Debits that failed are asked for again: %(amount)s rials.", amount=sum(clients.values())
        )
        yield Item("instructions", what, Message("See what is owed"), page, listing(sorted(clients)))


def _suspended() -> Iterator[Item]:
    for one in fund.suspensions():
        name, action, page = str(one.broker), Message("Suspension and default"), one.get_absolute_url()
        if uncovered := defaults.borne(one).uncovered:
            what = Message(
                "%(broker)s is in default, and %(amount)s rials are uncovered.", broker=name, amount=uncovered
            )
            yield Item("default", what, action, page, urgent=True)
        if count := one.broker.clients.count():
            what = Message(
                "%(broker)s is suspended. Clients still with it: %(count)s.", broker=name, count=count
            )
            yield Item("default", what, action, page)


def _held_back() -> Iterator[Item]:
    page = reverse("admin:settlement_batch_owed")
    if not (owing := instructions.still_owed()):
        return
    if stuck := adjustments.stuck():
        what = Message(
            "These clients no longer hold what they are to transfer: %(clients)s.",
            clients=listing(sorted({one.code for one in stuck})),
        )
        yield Item(
            "instructions", what, Message("Decide"), page, Message("Their money is held back."), urgent=True
        )
    what = Message("%(count)s instructions are held back.", count=len(owing))
    yield Item(
        "instructions",
        what,
        Message("See why"),
        page,
        Message("Each goes when what it waits for is confirmed."),
    )


def _breaks() -> Iterator[Item]:
    unexplained = breaks.standing().filter(state=Break.State.OPEN)
    if (found := unexplained.aggregate(count=Count("id"), since=Min("since")))["count"]:
        short = unexplained.filter(asset=RIALS, amount__lt=0).aggregate(rials=Sum("amount", default=0))[
            "rials"
        ]
        yield Item(
            "breaks",
            Message("Statements differ from the book. Accounts: %(count)s.", count=found["count"]),
            Message("See the breaks"),
            reverse("admin:settlement_break_changelist"),
            Message(
                "The oldest is of %(day)s. The banks hold %(amount)s rials too little.",
                day=found["since"],
                amount=-short,
            ),
        )
    if closing := positions.posted_closing():
        own = closing.findings.filter(kind__in=findings.OF_STATEMENTS)
        if clients := sorted(set(own.values_list("client", flat=True))):
            what = Message(
                "A statement undoes an instruction or a block of: %(clients)s.", clients=listing(clients)
            )
            why = Message("If the bank did not carry a line out, record that on its batch.")
            yield Item("findings", what, Message("See the findings"), closing.day.get_absolute_url(), why)


def _reversed() -> Iterator[Item]:
    for one in Reversal.objects.exclude(posted=None).select_related("delivery__expiry__product"):
        what = Message("%(expiry)s is reversed, and its old result still stands.", expiry=str(one.delivery))
        why = Message("Judge it again, or withdraw the reversal.")
        yield Item("reversal", what, Message("Review"), one.delivery.get_absolute_url(), why, urgent=True)


def _in_session() -> Iterator[Item]:
    if (session := live.now()) and (clients := sorted({one.client for one in session.findings})):
        what = Message(
            "These clients opened positions without margin, or while restricted: %(clients)s.",
            clients=listing(clients),
        )
        yield Item("session", what, Message("See the findings"), f"{reverse('admin:risk')}#session-findings")


def items() -> list[Item]:
    return [*_unpaid(), *_suspended(), *_held_back(), *_breaks(), *_reversed(), *_in_session()]
