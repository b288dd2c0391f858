"""What an act does to each client: foreseen for its approver, and kept with its proposal afterwards."""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import F, Model
from django.db.models.functions import Abs

from settlement.book import accounts
from settlement.book.accounts import BookAccount
from settlement.models import ClientDay, Closing
from tahvil.approvals.models import Proposal
from tahvil.message import Refused

Perform = Callable[[Any, Proposal], None]
_SHOWN = 200  # clients


class Figures(NamedTuple):
    balance: int
    debt: int
    required: int
    call: int
    held: dict[str, int]  # its position in each symbol, and its holding of each asset

    @classmethod
    def of(cls, account: BookAccount) -> "Figures":
        held = {line.symbol: line.position for line in account.positions}
        held |= {name: asset.held for name, asset in account.holdings.items()}
        return cls(account.balance, account.debt, account.required, account.call, held)


def _row(client: str, before: Figures, after: Figures) -> dict[str, Any]:
    names = sorted(before.held.keys() | after.held.keys())
    held = [[name, before.held.get(name, 0), after.held.get(name, 0)] for name in names]
    return {
        "client": client,
        "change": after.balance - before.balance,
        **{
            name: [getattr(before, name), getattr(after, name)]
            for name in ("balance", "debt", "required", "call")
        },
        "held": [one for one in held if one[1] != one[2]],
    }


def _measured(perform: Perform, subject: Model, proposal: Proposal) -> dict[str, Any]:
    """Perform an act, and return the clients whose figures it changed, the largest change first."""
    before = accounts.of()
    perform(subject, proposal)
    after = accounts.of()
    pairs = ((code, Figures.of(before[code]), Figures.of(after[code])) for code in sorted({*before, *after}))
    rows = [_row(code, was, now) for code, was, now in pairs if was != now]
    rows.sort(key=lambda row: -abs(row["change"]))
    return {"count": len(rows), "rows": rows[:_SHOWN]}


def of_close(closing: Closing) -> dict[str, Any]:
    """Return what a day's close did to each client, as an `effect`. A close keeps no client's debt."""
    touched = closing.accounts.exclude(mark=0, premium=0, fees=0, required=0, call=0)
    largest = list(touched.order_by(Abs(F("balance") - F("opening")).desc(), "client")[:_SHOWN])
    earlier = ClientDay.objects.filter(closing=closing.previous, client__in=[one.client for one in largest])
    margins = {
        client: (required, call)
        for client, required, call in earlier.values_list("client", "required", "call")
    }
    rows = []
    for one in largest:
        required, call = margins.get(one.client, (0, 0))
        before = Figures(one.opening, 0, required, call, {line.symbol: line.before for line in one.positions})
        after = Figures(
            one.balance, 0, one.required, one.call, {line.symbol: line.position for line in one.positions}
        )
        rows.append(_row(one.client, before, after))
    return {"count": touched.count(), "rows": rows, "without_debts": True}


def keeping(perform: Perform) -> Perform:
    """Wrap an act, so that its proposal keeps what it did."""

    def perform_and_keep(subject: Model, proposal: Proposal) -> None:
        effect = _measured(perform, subject, proposal)  # first, since the act may add details of its own
        proposal.details = {**proposal.details, "effect": effect}
        proposal.save(update_fields=["details"])

    return perform_and_keep


def shown(perform: Perform, subject: Model, proposal: Proposal) -> dict[str, Any]:
    """Return the `effect` that an act had or, while it is pending, the one that it would have now.

    That is found by performing it and rolling it back, so the approver sees exactly what approving does.
    """
    if proposal.state != Proposal.State.PENDING:
        return {"effect": proposal.details.get("effect")}
    trial = copy(proposal)
    trial.decided_by = proposal.proposed_by
    try:
        with transaction.atomic():
            effect = _measured(perform, type(subject)._default_manager.get(pk=subject.pk), trial)
            transaction.set_rollback(True)
    except Refused as refusal:
        return {"effect": None, "obstacle": refusal.problems[0].message}
    return {"effect": effect}
