"""Tell staff that messages are not going out."""

from django.urls import reverse
from django.utils import timezone

from tahvil.access.roles import ADMINISTRATOR, OPERATOR
from tahvil.hashing import sha256
from tahvil.message import Message
from tahvil.outbox import messages, posting
from tahvil.outbox.posting import Note


def alarm(about: str, reason: Message) -> None:
    """Tell operators and administrators, once a day for each reason and each thing that it is `about`."""
    cause = f"{about}:{timezone.localdate()}:{sha256(str(reason).encode())[:12]}"
    if not posting.was_posted(messages.NOT_SENDING, cause):
        notes = [
            Note(to, {"reason": reason}, troubled_url()) for to in posting.staff(OPERATOR, ADMINISTRATOR)
        ]
        posting.post(messages.NOT_SENDING, cause, notes)


def troubled_url() -> str:
    """The page that lists the messages that are stuck or lost."""
    return reverse("admin:outbox_outgoing_changelist", query={"troubled": "1"})
