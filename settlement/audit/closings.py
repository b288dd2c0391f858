"""Close every day again from its stored inputs, and compare."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.db.models import QuerySet

from settlement.book import findings, ledger, positions
from settlement.day import storing
from settlement.day.closing import CLOSED
from settlement.files import kinds
from settlement.models import Closing, Finding, TradingDay
from settlement.models.replayable import LOST
from settlement.rules.day import records
from settlement.rules.day.close import close
from settlement.rules.day.inputs import Carry, Inputs, Trade
from settlement.rules.day.results import Result
from settlement.rules.values import InvariantBroken
from tahvil.hashing import canonical, digest
from tahvil.message import Message, Refused
from tahvil.persian.dates import format_day
from tahvil.trail.chain import subject_of
from tahvil.trail.models import Record

_UNREADABLE = (*LOST, ValueError, TypeError, KeyError)


def _replayable(model: Any, closing: Closing) -> QuerySet[Any]:
    """Return a closing's rows in one table, but for the findings that the book has added."""
    rows = model.objects.filter(closing=closing)
    return rows.exclude(kind__in=findings.KINDS) if model is Finding else rows


def _filed_trades(closing: Closing) -> list[Trade]:
    """Return the trades of a closing's files.

    Once its day is reopened, a cumulative file may take over those of another that is discarded.
    """
    trades = positions.trades_in(closing.files[kinds.TRADES])
    return trades if closing.day.closing_id == closing.pk else list(dict.fromkeys(trades))


def _differs(closing: Closing, inputs: Inputs, result: Result) -> bool:
    summary = storing.summary(result, len(inputs.trades))
    called = closing.calls.values_list("letter__client__code", flat=True)
    return (
        records.result_hash(result) != closing.result_hash
        or canonical(records.carry_to_json(result.carry)) != closing.stored("carry")
        or summary != {name: getattr(closing, name) for name in summary}
        or _filed_trades(closing) != inputs.trades
        # With a book, calls come after the day's expiries, and an unmet one gets no second letter.
        or (
            not inputs.opening
            and sorted(called) != [account.client for account in result.accounts if account.call]
        )
        or any(
            digest(list(_replayable(model, closing).order_by("id").values_list(*names))) != digest(rows)
            for model, names, rows in storing.tables(result)
        )
    )


def _replay(closing: Closing) -> Iterator[Message]:
    name = f"{format_day(closing.day.day)} #{closing.pk}"
    try:
        if (stored := closing.intact_inputs()) is None:
            yield Message("The stored inputs of %(run)s do not match their hash.", run=name)
            return
        inputs = records.inputs_from_json(stored)
        result = close(closing.previous.carry() if closing.previous else Carry(), inputs)
        differs = _differs(closing, inputs, result)
    except (Refused, InvariantBroken, *_UNREADABLE) as error:
        yield Message("%(run)s cannot be replayed: %(error)s", run=name, error=str(error))
        return
    if differs:
        yield Message("Replaying %(run)s does not give its stored result.", run=name)
        return
    posting = ledger.holding(storing.posting_key(closing), storing.ledger_lines(result))
    if posting is None:
        yield Message("The ledger does not hold the result of %(run)s.", run=name)
    elif hasattr(posting, "reversal") == (
        closing.day.closing_id == closing.pk or hasattr(closing, "reopening")
    ):
        yield Message("The ledger and the day disagree on whether %(run)s was reopened.", run=name)
    told = Record.objects.filter(subject=subject_of(closing.day), action=CLOSED).values_list(
        "after", flat=True
    )
    if {
        "closing": closing.pk,
        "inputs_hash": closing.inputs_hash,
        "result_hash": closing.result_hash,
    } not in told:
        yield Message("The audit trail does not show this closing of %(run)s.", run=name)


def replayed(ids: Sequence[int]) -> Iterator[Message]:
    """Yield the faults of these closings."""
    for pk in ids:  # one at a time, since each keeps the large columns that it has read
        yield from _replay(Closing.objects.select_related("day", "previous").get(pk=pk))


def out_of_order() -> Iterator[Message]:
    """Yield a fault for each closed day that does not start from the close before it."""
    closed, previous = TradingDay.objects.filter(state=TradingDay.State.CLOSED).order_by("day"), None
    for pk, day, closing, its_day, its_previous in closed.values_list(
        "pk", "day", "closing", "closing__day", "closing__previous"
    ):
        if closing is None or (its_day, its_previous) != (pk, previous):
            yield Message("%(day)s does not follow from the close before it.", day=day)
        previous = closing


def faults() -> Iterator[Message]:
    yield from replayed(list(Closing.objects.order_by("id").values_list("pk", flat=True)))
    yield from out_of_order()
