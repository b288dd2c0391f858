"""A kind of message: its shipped wording, and the blanks that each message fills."""

from dataclasses import dataclass
from typing import NamedTuple

from django.utils.functional import Promise

from tahvil.message import Value

KINDS: dict[str, "Kind"] = {}


class Blank(NamedTuple):
    """A value's place in a wording, where it is written `{label}`."""

    name: str
    label: str
    sample: Value
    needed: bool = False  # staff cannot word it away


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """Making one registers it. `text` is the SMS, the entry on the site and the body of the mail."""

    name: str
    title: str | Promise
    subject: str
    text: str
    blanks: tuple[Blank, ...] = ()
    secret: str = ""  # the blank that only the recipient may read
    sms: bool = True
    mail: bool = True
    site: bool = True
    # It guards an account, so it goes before all others and staff cannot switch it off.
    vital: bool = False
    urgent: bool = False  # someone must act on it soon, so it does not wait behind notices
    english: tuple[str, str] | None = None  # the subject and text, for one who asked on an English page

    def __post_init__(self) -> None:
        KINDS[self.name] = self
