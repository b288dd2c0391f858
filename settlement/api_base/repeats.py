"""Carry a call out once, however often it is repeated, and never after something newer.

A key alone would not do: a call that was lost on its way, and is retried after a newer one, has a key that
was never seen. So each call says when it was first made, and that time is both its key and its place in line.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import TypeVar

from django.db.models import Model, QuerySet

from settlement.models import Upload
from tahvil.message import Message, Refused

MOST_AHEAD, MOST_BEHIND = timedelta(minutes=1), timedelta(days=7)
_Kept = TypeVar("_Kept", bound=Model)


class Overtaken(Refused):
    """Something newer is on record, and this call would overrule it."""

    def __init__(self, what: Message) -> None:
        advice = Message("This call is older, so it is not carried out. If it is still wanted, make it anew.")
        super().__init__(what, advice)


def once(
    caller: Model, same: QuerySet[_Kept], made_at: datetime, now: datetime, act: Callable[[], _Kept]
) -> tuple[_Kept, bool]:
    """Return the row that records a call, and whether the call had been carried out before.

    `same` finds that row, if there is one. If not, `act` carries the call out and saves it.
    The caller's row is locked until the transaction ends, so that its calls take turns.
    """
    type(caller)._default_manager.select_for_update(no_key=True).get(pk=caller.pk)
    if earlier := same.first():
        return earlier, True
    if not now - MOST_BEHIND < made_at <= now + MOST_AHEAD:
        raise Refused(
            Message("Made-At is in the future, or too long ago. The server's time is %(now)s.", now=now)
        )
    return act(), False


def refuse_if_any(newer: QuerySet[Upload]) -> None:
    """Refuse a call that would overrule one of these files."""
    if name := newer.values_list("name", flat=True).first():
        raise Overtaken(Message("A newer file has arrived: %(name)s.", name=name))
