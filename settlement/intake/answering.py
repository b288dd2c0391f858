"""A sender says how to read a refused file, or takes that back."""

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.intake import originals, questions, receiving
from settlement.models import FileQuestion, LayoutAnswer, Upload
from tahvil.message import Message, Refused
from tahvil.tables import answers
from tahvil.tables.reader import Answer
from tahvil.trail.chain import record

_NOT_ASKED = Message("Nothing is asked of you about this file.")


def may_answer(upload: Upload, user: User) -> bool:
    """Staff speak for a broker only in a file that they filed for it."""
    return bool(upload.reason or not upload.broker) == user.is_staff


@transaction.atomic
def answer(upload: Upload, given: Answer, user: User) -> Upload:
    """Remember the answer, and send the refused file again. The new one counts from now."""
    if given.layout != questions.of(upload).preview.get("layout") or not may_answer(upload, user):
        raise Refused(_NOT_ASKED)
    if not FileQuestion.objects.filter(upload=upload).exclude(preview={}).update(preview={}):
        raise Refused(_NOT_ASKED)  # a second click must not send the file twice
    stored = answers.to_json(given)
    questions.senders_answers(upload).filter(layout=given.layout).delete()
    LayoutAnswer.objects.create(
        broker=upload.broker, kind=questions.kind_of(upload), layout=given.layout, answer=stored, user=user
    )
    again = receiving.receive(
        upload.kind,
        originals.read(upload.sha256),
        upload.name,
        user,
        upload.delivery,
        upload.broker,
        upload.reason,
        complete=upload.complete,
        day=upload.day,
        for_market=not (upload.delivery or upload.day or upload.broker),
        # A statement was taken no later than its first arrival, however long the answer took.
        taken_at=upload.taken_at or upload.received_at,
        includes=upload.includes,
        part=upload.part,
        as_of=upload.as_of,
    )
    record(user, gettext_noop("Said how to read a file"), upload, after={**stored, "sent_again": again.pk})
    return again


@transaction.atomic
def forget(upload: Upload, user: User) -> None:
    """Forget the answer by which this file was read. The files that were read by it stand."""
    layout = questions.of(upload).answered
    if questions.senders_answers(upload).filter(layout=layout).delete()[0]:
        record(user, gettext_noop("Forgot how to read a layout"), upload, before={"layout": layout})
