"""Write batches of instructions to a folder for collection."""

import os
from pathlib import Path

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.book import batch_files
from settlement.clock import replies
from settlement.clock.turn import Turn
from settlement.models import ClearingLock
from tahvil.message import Message
from tahvil.tables.writer import to_csv
from tahvil.trail.chain import record

CONFIRMATIONS = replies.FOLDER


def write_batches(turn: Turn) -> None:
    """Each appears whole, under a name that is its number, so that writing one again adds no second order."""
    for batch in batch_files.unsent():
        if batch.after_restore:
            turn.stop(
                Message(
                    "%(batch)s was issued after a restore. Send it by hand, if it is new.", batch=batch.number
                ),
                batch.get_absolute_url(),
            )
            continue
        folder = f"bank-{batch.bank.code}" if batch.bank else batch.to
        target = Path(settings.TAHVIL_OUTGOING) / folder / f"{batch_files.file_name(batch)}.csv"
        with transaction.atomic():
            ClearingLock.take()
            if batch_files.unsent().filter(pk=batch.pk).exists():
                _write(target, to_csv(batch_files.rows(batch)))
                batch_files.mark_sent(batch)
                record(turn.user, gettext_noop("Wrote a batch for collection"), batch)
                turn.acted = True


def _write(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name}.part")
    try:
        target.parent.mkdir(mode=0o770, parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:  # that of a full disk names no file
        raise OSError(error.errno, error.strerror, str(target.parent)) from error


def take_confirmations(turn: Turn) -> None:
    replies.take(turn)
