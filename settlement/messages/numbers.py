"""Announce a client's changed mobile number to the old one."""

from uuid import uuid4

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import F, OuterRef, QuerySet, Subquery

from settlement.messages import kinds
from settlement.models import Client
from tahvil.access.models import SignInLink
from tahvil.database import Among
from tahvil.outbox import posting
from tahvil.outbox.models import Channel, Outgoing, State
from tahvil.outbox.posting import Note, Recipient


@transaction.atomic
def announce_changes(clients: QuerySet[Client]) -> None:
    """Tell the old number of each client whose number has changed, and end that client's sessions and links.

    What waits to be sent to the old number goes to the new one, but for a sign-in code.

    Call it after writing clients. It also runs before any code is sent, so no way of writing escapes it.
    """
    changed = clients.exclude(mobile=F("known_mobile")).order_by("pk")
    rows = list(changed.select_for_update(of=["self"], no_key=True).select_related("broker"))
    if not rows:
        return
    replaced = [client for client in rows if client.known_mobile]
    notes = [
        Note(
            Recipient(client=one.code, broker=one.broker.code, mobile=one.known_mobile, email=one.email),
            {"client": one.code, "broker": one.broker.name},
        )
        for one in replaced
    ]
    posting.post(kinds.NUMBER_CHANGED, f"numbers:{uuid4().hex}", notes)
    # Django ends a session whose user's password has changed, even from one unusable value to another.
    users = [User(pk=one.user_id, password=make_password(None)) for one in replaced if one.user_id]
    User.objects.bulk_update(users, ["password"], batch_size=500)
    SignInLink.objects.filter(Among("user_id", [user.pk for user in users]), used_at=None).delete()
    waiting = Outgoing.objects.filter(state=State.QUEUED, channel=Channel.SMS, vital=False)
    new_number = Subquery(Client.objects.filter(code=OuterRef("client")).values("mobile"))
    waiting.filter(Among("client", [one.code for one in replaced if one.mobile])).update(address=new_number)
    for start in range(0, len(rows), 10_000):
        seen = Client.objects.filter(pk__in=[one.pk for one in rows[start : start + 10_000]])
        seen.update(known_mobile=F("mobile"))
