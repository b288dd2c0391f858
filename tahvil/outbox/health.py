"""The health page's check of the outbox. A gateway's trouble is told in each message, not by a failed job."""

from collections.abc import Iterator

from django.utils.translation import gettext_noop

from tahvil.health.report import Check, source
from tahvil.message import Message
from tahvil.outbox.models import Outgoing, State


@source
def messages() -> Iterator[Check]:
    troubled = Outgoing.objects.troubled().count()
    yield Check(
        "messages",
        gettext_noop("Sending of messages"),
        ok=True,
        warning=troubled > 0,
        note=Message("Not sent, or being tried again: %(count)s.", count=troubled) if troubled else None,
        figures={"troubled": troubled, "waiting": Outgoing.objects.filter(state=State.QUEUED).count()},
    )
