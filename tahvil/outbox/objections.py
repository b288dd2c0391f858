"""Reasons not to send a message after all. They are asked for just before each try."""

from collections.abc import Callable

from tahvil.message import Message
from tahvil.outbox.models import Outgoing

Objection = Callable[[Outgoing], Message | None]
_objections: list[Objection] = []


def objection(ask: Objection) -> Objection:
    """Register a function that says why a waiting SMS or mail must not go, or returns None.

    A message that meets an objection is withdrawn for good, and the outbox shows the reason.
    The function sees messages of every kind, so it should look at `kind` before it makes a query.
    """
    _objections.append(ask)
    return ask


def against(message: Outgoing) -> Message | None:
    """The first objection to sending this message now."""
    return next(filter(None, (ask(message) for ask in _objections)), None)
