"""All about one client or broker, for the staff's page of it: the latest of each of its lists."""

from typing import Any

from django.db.models import Q, QuerySet

from settlement.book import accounts, agreement, breaks, calls, close_outs, persons
from settlement.book.accounts import BookAccount
from settlement.models import Broker, Call, Client, Entry, Instruction, Letter, Upload
from settlement.selfservice import period_statements, statement_papers
from settlement.selfservice.period_statements import Period
from tahvil.outbox.models import Outgoing
from tahvil.trail.chain import subject_of
from tahvil.trail.models import Record

SHOWN = 10
_LINES = 20


def _lists(party: Client | Broker, kind: str) -> dict[str, Any]:
    entries = Entry.objects.filter(party=kind, code=party.code).select_related("posting")
    return {
        "party": party,
        "party_kind": kind,
        "entries": entries[:SHOWN],
        "records": Record.objects.filter(subject=subject_of(party))[:SHOWN],
    }


def _running(client: Client) -> list[dict[str, Any]]:
    """The client's accounts, each with its latest lines and their running balances, the newest first."""
    own = Entry.objects.filter(party=Entry.Party.CLIENT, code=client.code)
    if not (days := list(own.order_by("-posting__day").values_list("posting__day", flat=True)[:_LINES])):
        return []
    worded = statement_papers.worded(period_statements.of_client(client, Period(days[-1], days[0])))[
        "accounts"
    ]
    return [{**one, "lines": one["lines"][::-1][:_LINES]} for one in worded if one["lines"]]


def _failed(client: Client) -> list[Instruction]:
    """Return the latest lines that failed for the client, its broker's advances for it included."""
    own = Q(party=Entry.Party.CLIENT, code=client.code) | Q(other=client.code) & ~Q(
        kind=Instruction.Kind.REPAYMENT
    )
    failed = Instruction.objects.filter(own, state=Instruction.State.FAILED)
    return list(failed.select_related("batch__bank").order_by("-batch_id")[:SHOWN])


def _with_needs(listed: QuerySet[Call]) -> list[tuple[Call, int]]:
    """Pair each call with what it lacks now."""
    needed = close_outs.still_needed(listed)
    return [(call, needed.get(call.pk, 0)) for call in listed]


def of_client(client: Client) -> dict[str, Any]:
    return {
        **_lists(client, Entry.Party.CLIENT),
        "running": _running(client),
        "book": accounts.of([client.code])[client.code],
        "failed": _failed(client),
        "unpaid": agreement.failing()[Entry.Party.CLIENT, client.code],
        "breaks": breaks.standing().filter(client=client.code),
        "other_codes": persons.other_codes(client).select_related("broker"),
        "calls": _with_needs(client.calls.select_related("letter", "client")[:SHOWN]),
        "papers": Letter.objects.filter(client=client).for_lists()[:SHOWN],
        "sent": Outgoing.objects.filter(client=client.code)[:SHOWN],
    }


def _open_interest(books: dict[str, BookAccount]) -> list[dict[str, Any]]:
    """By symbol, what a broker's clients hold on each side."""
    held: dict[str, dict[str, Any]] = {}
    for line in (line for account in books.values() for line in account.positions):
        row = held.setdefault(line.symbol, {"symbol": line.symbol, "long": 0, "short": 0, "required": 0})
        row["long" if line.position > 0 else "short"] += abs(line.position)
        row["required"] += line.required
    return [held[symbol] for symbol in sorted(held)]


def of_broker(broker: Broker) -> dict[str, Any]:
    register = {client.code: client for client in broker.clients.only("code", "name", "broker")}
    books = accounts.of(register)
    owing = sorted((code for code in books if books[code].debt), key=lambda code: -books[code].debt)
    standing = calls.standing().filter(client__broker=broker).select_related("letter", "client")
    return {
        **_lists(broker, Entry.Party.BROKER),
        "house": agreement.brokers()[broker.code],
        "clients": len(register),
        "sums": {
            name: sum(getattr(one, name) for one in books.values())
            for name in ("balance", "required", "debt")
        },
        "held": _open_interest(books),
        "debts": [(register[code], books[code].debt) for code in owing[:SHOWN]],
        "calls": _with_needs(standing.order_by("due_at", "-amount")[:SHOWN]),
        "called": standing.count(),
        "files": Upload.objects.filter(broker=broker).defer("problems", "changes", "totals")[:SHOWN],
        "papers": Letter.objects.filter(broker=broker, client=None).for_lists()[:SHOWN],
        "sent": Outgoing.objects.filter(broker=broker.code, client="")[:SHOWN],
    }
