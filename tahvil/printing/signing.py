"""The seal: a PAdES signature over the whole PDF, and the key that makes it."""

import io
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, rsa
from django.conf import settings

from tahvil.home import SIGNING_KEY, keep_secret
from tahvil.message import Message, Refused

# pyHanko imports an algorithm that we never use; an operator can do nothing about it.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")
_STAMP_ROOM = 16_384  # bytes, for a time stamp with its server's certificates
PrivateKey = (
    ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey | ed25519.Ed25519PrivateKey | ed448.Ed448PrivateKey
)


@dataclass(frozen=True, eq=False)
class Key:
    private: PrivateKey
    chain: list[x509.Certificate]  # its own certificate first

    @property
    def ends(self) -> datetime:
        """When its seals stop validating, unless they are time-stamped."""
        return min(each.not_valid_after_utc for each in self._issuers())

    def _issuers(self) -> list[x509.Certificate]:
        """Its certificate and those above it. Of an authority's several, the one that lasts longest."""
        lasting = {each.subject: each for each in sorted(self.chain, key=lambda c: c.not_valid_after_utc)}
        path = [self.chain[0]]
        while path[-1].issuer != path[-1].subject and (above := lasting.pop(path[-1].issuer, None)):
            path.append(above)
        return path

    def check(self) -> None:
        """Refuse if a seal made now would not validate."""
        now = datetime.now(UTC)  # a seal bears the machine's time, even in the demo
        begins = max(each.not_valid_before_utc for each in self._issuers())
        if now > self.ends:
            raise Refused(Message("The signing certificate ended on %(when)s.", when=self.ends))
        if now < begins:
            raise Refused(Message("The signing certificate is not valid until %(when)s.", when=begins))
        usages = [each.value for each in self.chain[0].extensions if isinstance(each.value, x509.KeyUsage)]
        if not any(usage.content_commitment for usage in usages):
            raise Refused(
                Message("The certificate's key usage does not allow signing: it lacks nonRepudiation.")
            )
        if not _readers_take(self.private):
            raise Refused(
                Message("PDF readers reject this key. Use RSA of 2048 bits or more, P-256, P-384 or P-521.")
            )


def _readers_take(key: PrivateKey) -> bool:
    if isinstance(key, rsa.RSAPrivateKey):
        return key.key_size >= 2048
    curves = (ec.SECP256R1, ec.SECP384R1, ec.SECP521R1)
    return isinstance(key, ec.EllipticCurvePrivateKey) and isinstance(key.curve, curves)


def ensure_key() -> bytes:
    """The PEM file of key and certificates: the operator's own, or one made on first use."""
    path = Path(settings.TAHVIL_SIGNING_KEY)
    if not path.is_file() and not _is_ours(path):  # a mistyped path must not quietly get a key of ours
        raise Refused(Message("There is no signing key at %(name)s.", name=str(path)))
    return keep_secret(path, _self_signed)


def _is_ours(path: Path) -> bool:
    return path == settings.TAHVIL_HOME / SIGNING_KEY


def key_is_yet_to_be_made() -> bool:
    path = Path(settings.TAHVIL_SIGNING_KEY)
    return _is_ours(path) and not path.exists()


def key_in_use() -> Key:
    return _read(ensure_key(), settings.TAHVIL_SIGNING_PASSPHRASE)


def check_key() -> None:
    """Refuse a key that could not sign. One that is yet to be made is fine."""
    if not key_is_yet_to_be_made():
        key_in_use().check()


def _self_signed() -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, settings.TAHVIL_ISSUER_NAME_EN[:64])])
    now = datetime.now(UTC)
    signs_only = x509.KeyUsage(True, True, *[False] * 7)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=20 * 365))
        .add_extension(signs_only, critical=True)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private + certificate.public_bytes(pem)


@cache
def _read(pem: bytes, passphrase: str) -> Key:
    try:
        key = serialization.load_pem_private_key(pem, passphrase.encode() or None)
        certificates = x509.load_pem_x509_certificates(pem)
    except (ValueError, TypeError) as error:
        raise Refused(Message("The signing key cannot be read: %(why)s", why=str(error))) from None
    if certificates[0].public_key() != key.public_key():
        raise Refused(Message("The first certificate in the signing key's file is not that key's."))
    if not isinstance(key, PrivateKey):
        raise Refused(Message("This kind of key cannot sign. Use an RSA or elliptic-curve key."))
    return Key(key, certificates)


@cache
def _signer(key: Key) -> Any:
    from asn1crypto import keys
    from asn1crypto.x509 import Certificate
    from pyhanko.sign.signers import SimpleSigner
    from pyhanko_certvalidator.registry import SimpleCertificateStore

    der = serialization.Encoding.DER
    private = key.private.private_bytes(der, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    chain = [Certificate.load(each.public_bytes(der)) for each in key.chain]
    return SimpleSigner(chain[0], keys.PrivateKeyInfo.load(private), SimpleCertificateStore.from_certs(chain))


@cache
def _stamper(url: str) -> Any:
    from tahvil.printing.timestamps import Stamper

    return Stamper(url)


def sign(pdf: bytes) -> bytes:
    """Seal a PDF: PAdES B-B, or B-T with a time-stamp server. If that server fails, so does this."""
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import fields, signers

    pem, url = ensure_key(), settings.TAHVIL_TIMESTAMP_URL
    key = _read(pem, settings.TAHVIL_SIGNING_PASSPHRASE)
    key.check()
    signed: Any = signers.sign_pdf(
        IncrementalPdfFileWriter(io.BytesIO(pdf)),
        signers.PdfSignatureMetadata(field_name="Seal", subfilter=fields.SigSeedSubFilter.PADES),
        signer=_signer(key),
        timestamper=_stamper(url) if url else None,
        # Room for the certificates and the signature in hex. Left to itself, pyHanko signs twice to find out.
        bytes_reserved=2 * (len(pem) + 2048 + (_STAMP_ROOM if url else 0)),
    )
    return signed.getvalue()
