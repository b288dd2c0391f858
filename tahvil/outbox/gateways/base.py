"""What a gateway must do, and the ways in which sending can go wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from tahvil.message import Message


@dataclass(frozen=True, kw_only=True)
class Parcel:
    """A message as its recipient gets it."""

    local_id: int  # the same on every try
    kind: str
    address: str
    subject: str
    text: str = field(repr=False)
    secret: str = field(default="", repr=False)  # the code or link that the text holds


class Trouble(Exception):
    """Staff read its reason, which must hold no key and no part of a message.

    An `alarming` one is a fault of the account or the settings: only a person can mend it, so staff are told.
    """

    def __init__(self, reason: Message, *, alarming: bool = False) -> None:
        super().__init__(str(reason))
        self.reason = reason
        self.alarming = alarming


class Rejected(Trouble):
    """This message will never be taken, such as for a bad number. It is not tried again."""


class Deferred(Trouble):
    """This message was not taken, but may be later."""


class Unavailable(Trouble):
    """The message was not taken, and no other would be now: the gateway is down, or credit has run out."""


class Unanswered(Trouble):
    """The message may have been taken."""


class Gateway:
    """Fill in `send`. A gateway that can tell what it has been given fills in the others as well.

    Each call is made on a new instance, in a thread of its own, and should not use the database.
    """

    def send(self, parcel: Parcel) -> str:
        """Hand the message over and return the gateway's number for it, or raise a Trouble."""
        raise NotImplementedError

    def can_find(self, parcel: Parcel) -> bool:
        """Whether `find` would know of this message."""
        return False

    def find(self, local_id: int) -> str | None:
        """The gateway's number for a message that it took earlier, or None if it took none."""
        raise NotImplementedError

    def fates(self, numbers: Sequence[str]) -> dict[str, bool]:
        """Whether each message reached its phone. Those still on their way are left out."""
        return {}
