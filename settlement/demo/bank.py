"""The demo's made-up bank and depository. They answer each batch with a confirmation in the inbox.

The bank fails one line, once: the largest debit of the first delivery that it is sent. It then keeps the
repeated line waiting until a visitor lets it answer, so that there is time to see what is held back.
"""

from collections.abc import Iterable
from pathlib import Path

from django.conf import settings

from settlement.book import batch_files, instructions
from settlement.clock import replies
from settlement.demo import market
from settlement.models import Batch, Entry, Instruction
from tahvil.tables.writer import to_csv

_DELIVERY = "Delivery of %(expiry)s"  # the title of a delivery's posting


def failed_line() -> Instruction | None:
    return Instruction.objects.filter(state=Instruction.State.FAILED).select_related("batch").first()


def _reply_to(batch: Batch) -> Path:
    return Path(settings.TAHVIL_INBOX) / replies.FOLDER / f"{batch_files.file_name(batch)}.csv"


def _unanswered() -> list[Batch]:
    return [batch for batch in instructions.unconfirmed() if not _reply_to(batch).exists()]


def _repeats_a_failure(batch: Batch) -> bool:
    return batch.repeats_id is not None and batch.to == Batch.To.BANKS


def kept_waiting() -> list[Batch]:
    """The batches that the bank answers only when a visitor lets it."""
    return list(filter(_repeats_a_failure, _unanswered()))


def _failing(batch: Batch) -> list[int]:
    if batch.posting.title["text"] != _DELIVERY or failed_line():
        return []
    debits = batch.lines.filter(kind=Instruction.Kind.PAYMENT, party=Entry.Party.CLIENT, amount__lt=0)
    return list(debits.order_by("amount").values_list("number", flat=True)[:1])


def _answer(batches: Iterable[Batch]) -> None:
    for batch in batches:
        reply = _reply_to(batch)
        reply.parent.mkdir(parents=True, exist_ok=True)
        draft = reply.with_name(f".{reply.name}.part")
        draft.write_bytes(to_csv([["failed"], _failing(batch) or [0]]))
        draft.replace(reply)


def answer() -> None:
    """Answer every batch that has gone out, but for those that are kept waiting."""
    if market.first_day():  # any other demo's batches are its own user's to confirm
        _answer(batch for batch in _unanswered() if batch.sent_at and not _repeats_a_failure(batch))


def answer_the_waiting() -> None:
    _answer(kept_waiting())
