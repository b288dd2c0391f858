"""The point that the last passing audit reached: a file in the home, signed with the seal's key.

It is outside the database, so whoever can write only there can neither make one nor move it.
"""

import os
from pathlib import Path
from tempfile import NamedTemporaryFile

import msgspec
from django.conf import settings

from settlement.audit.scope import Point
from tahvil.message import Message, Refused
from tahvil.printing import signing
from tahvil.trail import anchor

_FORMAT = (
    b"tahvil-audit-point:1\n"  # change it when a sum changes its meaning, so that old points are not used
)


def _path() -> Path:
    return settings.TAHVIL_HOME / "audit-point"


def _require_key() -> None:
    if signing.key_is_yet_to_be_made():  # a second host must not make a key of its own
        raise Refused(Message("There is no signing key at %(name)s.", name=str(settings.TAHVIL_SIGNING_KEY)))


def keep(point: Point) -> None:
    """Sign the point, and put it in the place of the last."""
    _require_key()
    signed = _FORMAT + msgspec.json.encode(point)
    signature = anchor.signature_of(signed)
    with NamedTemporaryFile(dir=settings.TAHVIL_HOME, prefix=".audit-point-", delete=False) as draft:
        draft.write(f"{signature}\n".encode() + signed)
    os.replace(draft.name, _path())


def last() -> Point:
    """Return the last point, or refuse with the reason why an audit cannot start from one."""
    if not _path().exists():
        raise Refused(Message("No audit has passed on this host yet, or the last one failed."))
    _require_key()
    signature, _, signed = _path().read_bytes().partition(b"\n")
    if not (signed.startswith(_FORMAT) and anchor.is_signed(signed, signature.decode("ascii", "replace"))):
        raise Refused(Message("The last audit's point is damaged, or is of another key or format."))
    return msgspec.json.decode(signed.removeprefix(_FORMAT), type=Point)


def forget() -> None:
    """Make the next audit a full one, so that it cannot pass over what a full one has found."""
    _path().unlink(missing_ok=True)
