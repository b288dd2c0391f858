"""The chain's head, signed, as one line for others to keep; and the check of the trail against such a line.

Whoever owns the database can rewrite the whole chain, but not the copies that backups and brokers hold.
"""

import re
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile, is_zipfile

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from django.utils import timezone
from django.utils.translation import gettext, gettext_noop

from tahvil.message import Message, Refused
from tahvil.printing import signing
from tahvil.trail.models import Head, Record, Signer

FILE = "trail-head.txt"  # its name in a backup
RESTORED = gettext_noop("Restored a backup")  # the first record after a backup's own
_TIME = "%Y%m%dT%H%M%SZ"
_LINE = re.compile(
    r"(?P<signed>tahvil-trail:(?P<number>\d{1,18}):(?P<hash>[0-9a-f]*):(?P<time>\d{8}T\d{6}Z)"
    r":(?P<signer>[0-9a-f]{16})):(?P<signature>[\w-]+=*)",
    re.ASCII,
)


def _scheme(key: object) -> tuple[Any, ...]:
    if isinstance(key, rsa.RSAPrivateKey | rsa.RSAPublicKey):
        return padding.PKCS1v15(), hashes.SHA256()
    if isinstance(key, ec.EllipticCurvePrivateKey | ec.EllipticCurvePublicKey):
        return (ec.ECDSA(hashes.SHA256()),)
    return ()


def signature_of(data: bytes) -> str:
    """Sign with the seal's key, in URL-safe base64."""
    private = signing.key_in_use().private
    return urlsafe_b64encode(private.sign(data, *_scheme(private))).decode()


def is_signed(data: bytes, signature: str, certificate: x509.Certificate | None = None) -> bool:
    """Whether the key of this certificate, by default the seal's, made the signature."""
    public: Any = (certificate or signing.key_in_use().chain[0]).public_key()
    try:
        public.verify(urlsafe_b64decode(signature), data, *_scheme(public))
    except (InvalidSignature, ValueError):
        return False
    return True


def signed_head(keep_certificate: bool = True) -> str:
    """The last record's number and hash, the time, and the seal's signature over them."""
    key, head = signing.key_in_use(), Head.objects.first() or Head()
    fingerprint = key.chain[0].fingerprint(hashes.SHA256()).hex()[:16]
    if keep_certificate:
        pem = key.chain[0].public_bytes(serialization.Encoding.PEM).decode()
        Signer.objects.get_or_create(fingerprint=fingerprint, defaults={"certificate": pem})
    signed = f"tahvil-trail:{head.number}:{head.hash}:{timezone.now():{_TIME}}:{fingerprint}"
    return f"{signed}:{signature_of(signed.encode())}"


def sheet() -> dict[str, Any]:
    """A workbook's sheet that carries the signed head."""
    advice = gettext("Keep this file. With it an auditor can tell if the records were changed afterwards.")
    return {
        gettext("Audit seal"): ([gettext("The signed head of the audit trail")], [[advice], [signed_head()]])
    }


def _text_of(copy: Path) -> str:
    if not is_zipfile(copy):
        return copy.read_bytes().replace(b"\0", b"").decode("ascii", "replace")  # UTF-16 too
    try:
        with ZipFile(copy) as opened:
            parts = [name for name in opened.namelist() if name == FILE or name.startswith("xl/")]
            return " ".join(opened.read(name).decode("ascii", "replace") for name in parts)
    except (BadZipFile, zlib.error, EOFError):
        return ""


def _genuine(line: re.Match[str]) -> bool:
    # With no signer on record, the key may have first signed after the backup that this database came from.
    signer = Signer.objects.filter(pk=line["signer"]).first()
    certificate = x509.load_pem_x509_certificate(signer.certificate.encode()) if signer else None
    return is_signed(line["signed"].encode(), line["signature"], certificate)


def faults(copy: Path) -> Iterator[Message]:
    """Check the trail against a backup, a broker's daily statement, or a text file of signed heads.

    It shows that the trail passes through each head; `chain.faults` shows that what leads there is whole.
    """
    lines = list(_LINE.finditer(_text_of(copy)))
    if not lines:
        raise Refused(Message("%(name)s holds no signed head of the audit trail.", name=str(copy)))
    for line in lines:
        if not _genuine(line):
            yield Message("The head in %(name)s was not signed by this installation.", name=str(copy))
            continue
        number, when = int(line["number"]), datetime.strptime(line["time"], _TIME).replace(tzinfo=UTC)
        reached = Record.objects.filter(number__lte=number).first()
        last = reached.number if reached else 0
        if last == number and (reached is None or reached.hash == line["hash"]):
            continue
        if restore := Record.objects.filter(action=RESTORED, number__lte=number, at__gte=when).last():
            yield Message(
                "Records %(first)s to %(last)s, which the trail had on %(when)s, were lost in the restore "
                "of %(restored)s.",
                first=restore.number,
                last=number,
                when=when,
                restored=restore.at,
            )
        elif last < number:
            yield Message(
                "The trail lacks records %(first)s to %(last)s, which it had on %(when)s.",
                first=last + 1,
                last=number,
                when=when,
            )
        else:
            yield Message(
                "The trail up to record %(number)s is not what it was on %(when)s.", number=number, when=when
            )
