"""Check that each balance is what its postings and statements make it, and that each is instructed once."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from django.db.models import Q, QuerySet, Sum

from settlement.audit.scope import Names, Scope
from settlement.book import balances, instructions, ledger, statements
from settlement.book.balances import NOTHING, RIALS, Key
from settlement.book.instructions import State
from settlement.models import Debt, Entry, Instruction, Posting
from settlement.rules.book.owing import Owing, PartyKey, gains
from tahvil.message import Message, listing

Memo, CLIENT = Entry.Memo, ledger.CLIENT
BALANCES = "balances"  # the name of the sum of each client's entries


def posting_id(key: str) -> int:
    """Return the id of the posting with this key, or zero."""
    return Posting.objects.filter(key=key).values_list("id", flat=True).first() or 0


def opening() -> int:
    """Return the id of the posting that opened the book in an upgrade, or zero. Earlier ones had no book."""
    return posting_id(ledger.OPENING)


def names(keys: Iterable[Key]) -> Message:
    return listing(client if asset == RIALS else f"{client} ({asset})" for client, asset in sorted(keys))


def _new_entries(scope: Scope) -> QuerySet[Entry]:
    return Entry.objects.filter(posting__gt=scope.since.posting).order_by()


def issued(
    scope: Scope, name: str, lines: QuerySet[Instruction], effect: Callable[[list[Owing]], Counter[Names]]
) -> Counter[Names]:
    """Return the `effect` of those of the lines that are carried out or in flight.

    A line may fail long after an audit saw it. So all lines are summed, and the few undone ones taken off.
    """

    def summed(some: QuerySet[Instruction]) -> Counter[Names]:
        sums = some.order_by().values_list("kind", "party", "code", "other", "asset").annotate(Sum("amount"))
        return effect(
            [Owing(kind, party, code, other, asset, int(n)) for kind, party, code, other, asset, n in sums]
        )

    total = scope.total(name, summed(lines.filter(batch__gt=scope.since.batch)))
    total.subtract(summed(lines.exclude(state=State.ISSUED)))
    return total


def balance_faults(scope: Scope | None = None) -> Iterator[Message]:
    scope = scope or Scope()
    book, posted = balances.read(), scope.total(BALANCES, ledger.moved(_new_entries(scope)))
    keys = book.keys() | posted.keys()
    if wrong := {key for key in keys if book.get(key, NOTHING).amount != posted[key]}:
        yield Message("These balances are not the sum of their postings: %(clients)s.", clients=names(wrong))
    yield from _debt_faults(scope, {client: held.debt for (client, _), held in book.items() if held.debt})
    restated = statements.restatement(keys)
    units = (
        key for key, held in restated.details.items() if held.physical != book.get(key, NOTHING).physical
    )
    if wrong := {*restated.differences, *restated.found_breaks, *units}:
        yield Message(
            "These balances are not the latest statement plus the instructions since: %(clients)s.",
            clients=names(wrong),
        )


def _debt_faults(scope: Scope, in_balances: dict[str, int]) -> Iterator[Message]:
    """No broker has been repaid more than it advanced, and each debt is the ledger's."""
    entries = _new_entries(scope).values_list("party", "code").annotate(Sum("amount"))
    of_debts = entries.filter(Q(party=ledger.DEBTOR) | Q(party=ledger.BROKER, memo__in=ledger.OF_DEBTS))
    of_clients, of_brokers = Counter[str](), Counter[str]()
    for (party, code), total in scope.total("debts", {row[:2]: int(row[2]) for row in of_debts}).items():
        (of_clients if party == ledger.DEBTOR else of_brokers)[code] = total
    wrong = {
        client for client in {*of_clients, *in_balances} if of_clients[client] != in_balances.get(client, 0)
    }
    for debt in Debt.objects.all():
        of_clients[debt.client] -= debt.amount
        of_brokers[debt.broker] += debt.amount
        if debt.amount < 0:
            wrong.add(debt.client)
    wrong.update(code for sums in (of_clients, of_brokers) for code, left in sums.items() if left)
    if wrong:
        yield Message(
            "These debts are not what brokers advanced and were repaid: %(clients)s.",
            clients=listing(sorted(wrong)),
        )


def _posted(scope: Scope) -> tuple[Counter[PartyKey], Counter[PartyKey]]:
    """Return what each party should have been instructed: rials and certificates, and physical units."""
    entries = _new_entries(scope).filter(posting__gt=opening()).exclude(memo__in=ledger.NEVER_INSTRUCTED)
    entries = entries.exclude(party__in=ledger.NOT_PAYEES)
    runs = [final.run for final in scope.finals().select_related("run").only("run__facts")]
    per_unit = {asset: run.terms.certificates_per_unit for run in runs for asset in run.assets}
    amounts, units = Counter[PartyKey](), Counter[PartyKey]()
    for party, code, asset, memo, total in entries.values_list("party", "code", "asset", "memo").annotate(
        Sum("amount")
    ):
        if memo == Memo.PHYSICAL:  # the ledger counts these in certificates
            units[party, code, asset] += int(total) // per_unit[asset]
        else:
            amounts[CLIENT if party == ledger.DEBTOR else party, code, asset] += int(total)
    return scope.total("posted", amounts), scope.total("posted units", units)


def instruction_faults(scope: Scope | None = None) -> Iterator[Message]:
    """For every party and asset: posted = carried out + in flight + still owed."""
    scope = scope or Scope()
    lines, owing = Instruction.objects.filter(batch__posting__gt=opening()), instructions.still_owed()
    wrong = set()
    for posted, name, physical in zip(
        _posted(scope), ("instructed", "instructed units"), (False, True), strict=True
    ):
        posted.subtract(issued(scope, name, lines, partial(gains, physical=physical)))
        posted.subtract(gains(owing, physical))
        wrong |= {(code or party, asset) for (party, code, asset), left in posted.items() if left}
    if wrong:
        yield Message(
            "What is posted to %(clients)s has instructions that do not carry it out exactly once.",
            clients=names(wrong),
        )
