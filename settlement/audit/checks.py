"""Prove that what is stored is what the rules give, and that nothing has been altered."""

from collections.abc import Callable, Iterator

from settlement.audit import book, closings, exercises, securing, spending
from settlement.book import ledger
from settlement.expiry import allocation, finality
from settlement.intake import originals
from settlement.models import Delivery, Final, Run, Upload
from settlement.rules.expiry import records
from settlement.rules.expiry.results import Match, Result, Transfer
from settlement.rules.expiry.settle import settle
from settlement.rules.values import InvariantBroken
from tahvil.hashing import digest
from tahvil.message import Message, Refused
from tahvil.printing import documents
from tahvil.trail import chain
from tahvil.trail.models import Record


def _stored_rows_differ(run: Run, result: Result) -> bool:
    stored = (
        sorted(run.results.values_list(*allocation.RESULT_FIELDS), key=lambda row: row[0]),
        list(run.matches.values_list(*Match._fields)),
        list(run.transfers.values_list(*Transfer._fields)),
        run.reference_price,
    )
    accounts = list(map(allocation.result_row, result.accounts))
    return digest(stored) != digest((accounts, result.matches, result.transfers, result.reference_price))


def _replay(run: Run) -> Iterator[Message]:
    name = str(run)
    if (stored := run.intact_inputs()) is None:
        yield Message("The stored inputs of %(run)s do not match their hash.", run=name)
        return
    try:
        result = settle(records.inputs_from_json(stored))
    except (Refused, InvariantBroken) as error:
        yield Message("%(run)s cannot be replayed: %(error)s", run=name, error=str(error))
        return
    if digest(result) != run.result_hash or _stored_rows_differ(run, result):
        yield Message("Replaying %(run)s does not give its stored result.", run=name)
        return
    posting = ledger.holding(finality.posting_key(run), finality.lines_of(run))
    if posting is None:
        yield Message("The ledger does not hold the result of %(run)s.", run=name)
    elif hasattr(posting, "reversal") == (
        run in (run.delivery.final_run, finality.standing_run(run.delivery))
    ):
        yield Message("The ledger and the expiry disagree on whether %(run)s was reversed.", run=name)
    approved = Record.objects.filter(subject=chain.subject_of(run.delivery), action="Made final")
    if (run.pk, run.result_hash) not in [
        (entry.after.get("run"), entry.after.get("result")) for entry in approved
    ]:
        yield Message("The audit trail does not show this result of %(run)s being approved.", run=name)


def _expiries() -> Iterator[Message]:
    for final in Final.objects.select_related("run__delivery").defer("parties").order_by("id"):
        yield from _replay(final.run)
    for delivery in Delivery.objects.filter(state=Delivery.State.FINAL, final_run__final=None):
        yield Message("%(expiry)s is final, but has no approved run.", expiry=delivery.expiry.code)


def _originals() -> Iterator[Message]:
    for kept in sorted(set(Upload.objects.order_by().values_list("sha256", flat=True))):
        try:
            originals.read(kept)
        except Refused as refusal:
            yield refusal.problems[0].message


CHECKS: dict[str, Callable[[], Iterator[Message]]] = {
    "Final expiries, replayed": _expiries,
    "Closed days, replayed": closings.faults,
    "Ledger": ledger.faults,
    "Balances": book.balance_faults,
    "Instructions": book.instruction_faults,
    "Delivery against payment": securing.payment_faults,
    "Blocks": securing.block_faults,
    "Reservations and deliveries": spending.faults,
    "Exercise into futures": exercises.faults,
    "Audit trail": chain.faults,
    "Issued documents": documents.faults,
    "Uploaded files": _originals,
}
