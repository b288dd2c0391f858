"""Whose account each line of money is, and so which bank carries it out."""

from collections.abc import Iterable
from typing import NamedTuple

from django.db.models import Q, QuerySet

from contracts.models import Warehouse
from settlement.book import balances
from settlement.models import Bank, Batch, Broker, Client, Entry, Instruction, PayeeAccount
from tahvil.persian import sheba

Party = Entry.Party
Who = tuple[str, str]  # a party and its code


class Payee(NamedTuple):
    name: str = ""
    national_id: str = ""
    iban: str = ""
    broker: str = ""  # a client's


def details(parties: Iterable[Who]) -> dict[Who, Payee]:
    """What is known of each of these parties now."""
    found = dict.fromkeys(parties, Payee())
    codes = {code for party, code in found if party == Party.CLIENT}
    fields = ("code", "name", "national_id", "iban", "broker__code")
    for code, *own in balances.of_clients(Client.objects.all(), codes, *fields):
        found[Party.CLIENT.value, code] = Payee(*own)
    for party, table in ((Party.BROKER.value, Broker.objects), (Party.WAREHOUSE.value, Warehouse.objects)):
        found |= {(party, code): Payee(name) for code, name in table.values_list("code", "name")}
    for party, code, iban in PayeeAccount.objects.values_list("party", "code", "iban"):
        found[party, code] = found.get((party, code), Payee())._replace(iban=iban)
    return found


def banks_of(parties: Iterable[Who]) -> dict[Who, int]:
    """The id of the bank of each of these parties whose bank gets a file of its own."""
    if not (banks := dict(Bank.objects.filter(own_file=True).values_list("code", "id"))):
        return {}
    codes = {who: sheba.bank_code(payee.iban) for who, payee in details(parties).items()}
    return {who: banks[code] for who, code in codes.items() if code in banks}


def without_sheba(batches: Iterable[Batch]) -> QuerySet[Instruction]:
    """These batches' lines of money whose party has no Sheba, or none at the bank that the batch is for."""
    lacking = Q(pk__in=[])
    for batch in batches:
        at_its_bank = Q(iban__regex=rf"^IR..{batch.bank.code}") if batch.bank else ~Q(iban="")
        known = Q(party=Party.CLIENT, code__in=Client.objects.filter(at_its_bank).values("code"))
        for party in PayeeAccount.Party.values:
            known |= Q(
                party=party, code__in=PayeeAccount.objects.filter(at_its_bank, party=party).values("code")
            )
        lacking |= Q(batch=batch) & ~known
    return Instruction.objects.filter(lacking, asset=balances.RIALS, state=Instruction.State.ISSUED)


def label(party: str, code: str) -> str:
    """A party as a list of them names it."""
    return f"{Party(party).label} {code}".strip()
