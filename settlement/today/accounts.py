"""Lines that went out with nowhere to go: no Sheba, or a storage fee with no warehouse."""

from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Q
from django.urls import reverse

from settlement.book import instructions, payees
from settlement.models import Batch, Entry
from tahvil.message import Message, listing

Party = Entry.Party


class Lack(NamedTuple):
    what: Message
    why: Message
    url: str


def lacking() -> Iterator[Lack]:
    """Of the latest day's batches for the banks, and of those that still await confirmation."""
    of_money = Batch.objects.filter(to=Batch.To.BANKS).select_related("bank")
    if (latest := of_money.values_list("day", flat=True).first()) is None:
        return
    lines = payees.without_sheba(of_money.filter(Q(day=latest) | Q(pk__in=instructions.unconfirmed())))
    found = list(lines.values_list("party", "code", "batch__number"))
    if storage := sorted({number for party, code, number in found if party == Party.WAREHOUSE and not code}):
        what = Message("A storage fee has no warehouse to go to.")
        why = Message("It is in %(batches)s. Give each deliverable its warehouse.", batches=listing(storage))
        yield Lack(what, why, reverse("admin:contracts_deliverable_changelist"))
    clients = [code for party, code, _ in found if party == Party.CLIENT]
    others = [
        payees.label(party, code)
        for party, code, _ in found
        if party != Party.CLIENT and (code or party != Party.WAREHOUSE)
    ]
    if clients:
        what = Message("%(count)s instructions for clients have no Sheba.", count=len(clients))
        yield Lack(what, listing(sorted(set(clients))), reverse("admin:settlement_client_changelist"))
    if others:
        what = Message("%(count)s instructions for other payees have no Sheba.", count=len(others))
        yield Lack(what, listing(sorted(set(others))), reverse("admin:settlement_payeeaccount_changelist"))
