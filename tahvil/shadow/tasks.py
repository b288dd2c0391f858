from tahvil.message import Message
from tahvil.outbox.models import Outgoing
from tahvil.outbox.objections import objection
from tahvil.shadow.models import Shadow


@objection
def _made_in_shadow(message: Outgoing) -> Message | None:
    if Shadow.covering(message.created_at).exists():
        return Message("It was made in shadow mode, so it is never sent.")
    return None
