"""Prove that what is stored is what the rules give, and that nothing has been altered."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from django.db.models import Q, QuerySet

from settlement.audit import book, closings, defaults, exercises, months, securing, spending
from settlement.audit.scope import InParts, Part, Scope, in_batches
from settlement.book import ledger
from settlement.expiry import allocation, finality
from settlement.intake import originals
from settlement.models import Delivery, Final, Posting, Run, Upload
from settlement.rules.expiry import records
from settlement.rules.expiry.results import Match, Result, Transfer
from settlement.rules.expiry.settle import settle
from settlement.rules.values import InvariantBroken
from tahvil.hashing import digest
from tahvil.message import Message, Refused
from tahvil.printing import documents
from tahvil.printing.models import Document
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


def _replay_finals(ids: Sequence[int]) -> Iterator[Message]:
    for final in Final.objects.filter(pk__in=ids).select_related("run__delivery").defer("parties"):
        yield from _replay(final.run)


def _unapproved() -> Iterator[Message]:
    for delivery in Delivery.objects.filter(state=Delivery.State.FINAL, final_run__final=None):
        yield Message("%(expiry)s is final, but has no approved run.", expiry=delivery.expiry.code)


def _originals(ids: Sequence[int]) -> Iterator[Message]:
    for kept in sorted(set(Upload.objects.filter(pk__in=ids).values_list("sha256", flat=True))):
        try:
            originals.read(kept)
        except Refused as refusal:
            yield refusal.problems[0].message


def _postings(ids: Sequence[int]) -> Iterator[Message]:
    return ledger.faults(Posting.objects.filter(pk__in=ids))


def _documents(ids: Sequence[int]) -> Iterator[Message]:
    return documents.faults(Document.objects.filter(pk__in=ids))


def _ids(rows: QuerySet[Any]) -> list[int]:
    return list(rows.values_list("pk", flat=True))


def _expiry_parts(scope: Scope) -> list[Part]:
    return [*in_batches(_replay_finals, _ids(scope.finals()), 1), _unapproved]


def _closing_parts(scope: Scope) -> list[Part]:
    return [*in_batches(closings.replayed, _ids(scope.closings()), 2), closings.out_of_order]


def _ledger_parts(scope: Scope) -> list[Part]:
    return in_batches(_postings, _ids(scope.postings()), 20)


def _trail_parts(scope: Scope) -> list[Part]:
    return [partial(chain.faults, scope.since.record, scope.since.record_hash)]


def _document_parts(scope: Scope) -> list[Part]:
    return in_batches(_documents, scope.unchecked(Document, ready=~Q(sha256="")), 500)


def _upload_parts(scope: Scope) -> list[Part]:
    return in_batches(_originals, scope.unchecked(Upload), 100)


# Each takes a Scope. Called without one, it checks everything.
CHECKS: dict[str, Callable[..., Iterator[Message]]] = {
    "Final expiries, replayed": InParts(_expiry_parts),
    "Closed days, replayed": InParts(_closing_parts),
    "Ledger": InParts(_ledger_parts),
    "Balances": book.balance_faults,
    "Instructions": book.instruction_faults,
    "Delivery against payment": securing.payment_faults,
    "The guarantee fund": defaults.faults,
    "Blocks": securing.block_faults,
    "Reservations and deliveries": spending.faults,
    "Exercise into futures": exercises.faults,
    "Closed months and reports": months.faults,
    "Audit trail": InParts(_trail_parts),
    "Issued documents": InParts(_document_parts),
    "Uploaded files": InParts(_upload_parts),
}
