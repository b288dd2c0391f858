"""Send a user the one-time link with which to choose a password."""

from datetime import timedelta

from django.contrib.auth.models import User
from django.utils import timezone

from tahvil.hashing import sha256
from tahvil.outbox import messages, posting
from tahvil.outbox.posting import Note, Recipient


def invite(user: User, link: str, *, mobile: str = "", email: str = "", broker: str = "") -> None:
    """Post the link to the number, the address or both. Call it in the transaction that issued the link."""
    to = Recipient(user_id=user.pk, broker=broker, mobile=mobile, email=email)
    values = {"username": user.username, "link": link}
    note = Note(to, values, until=timezone.now() + timedelta(days=3))
    posting.post(messages.INVITATION, f"link:{sha256(link.encode())[:16]}", [note])
