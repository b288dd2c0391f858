"""A statement that repeats an earlier one's figures waits for a person, who sees both readings."""

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.book import repeats, statements
from settlement.book.balances import RIALS
from settlement.files.doubts import Doubt, Pair
from settlement.files.known import Known
from settlement.intake import expiry_files, questions
from settlement.models import Upload
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, day_of
from tahvil.tables.reader import Table
from tahvil.trail.chain import record

_SHOWN = 20


def _day(upload: Upload) -> Day:
    if upload.delivery:
        return expiry_files.day_of_kind(upload.delivery, upload.kind)
    return upload.day.day if upload.day else day_of(upload.taken_at or upload.received_at)


def doubts(upload: Upload, table: Table, known: Known) -> list[Doubt]:
    """Ask whether a statement is new, if it may not be. A day's own file sent to its expiry is marked so."""
    if (
        upload.kind not in statements.KINDS
        or upload.same_as_id
        or upload.as_of
        or upload.includes is not None
    ):
        return []
    if (found := repeats.find(upload, _day(upload), table.values, set(known.deliverables))) is None:
        return []
    first = found.earlier.upload.same_as or found.earlier.upload
    if not found.readings:
        upload.same_as = first
        return []
    message = Message(
        "This file has the same clients and figures as %(file)s, though they should have changed since. "
        "It may be that statement again, or a new one.",
        file=found.earlier.upload.name,
    )
    pairs = [
        Pair(client if asset == RIALS else f"{client} {asset}", as_new, as_same)
        for (client, asset), as_new, as_same in found.readings[:_SHOWN]
    ]
    return [Doubt(message, pairs, repeats=first.pk)]


@transaction.atomic
def say_same(upload: Upload, user: User) -> None:
    """Record that a waiting file is the earlier statement again. `receiving.confirm` then takes it."""
    earlier = questions.of(upload).repeats
    waiting = Upload.objects.filter(pk=upload.pk, state=Upload.State.PENDING)
    if not (earlier and waiting.update(same_as=earlier)):
        raise Refused(Message("This file does not await confirmation."))
    record(user, gettext_noop("Said that a statement was sent again"), upload, after={"same_as": earlier})
