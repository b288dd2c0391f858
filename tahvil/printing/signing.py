"""The seal: a digital signature over the whole PDF."""

import io
import warnings
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from django.conf import settings

from tahvil.home import SIGNING_KEY, keep_secret
from tahvil.message import Message, Refused

# pyHanko imports an algorithm that we never use; an operator can do nothing about it.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")


def ensure_key() -> bytes:
    """The PEM file of key and certificates: the operator's own, or one made on first use."""
    path = Path(settings.TAHVIL_SIGNING_KEY)
    if not path.is_file() and not _is_ours(path):  # a mistyped path must not quietly get a key of ours
        raise Refused(Message("There is no signing key at %(name)s.", name=str(path)))
    return keep_secret(path, _self_signed)


def _is_ours(path: Path) -> bool:
    return path == settings.TAHVIL_HOME / SIGNING_KEY


def check_key() -> None:
    """Refuse a key that could not sign. One that is yet to be made is fine."""
    path = Path(settings.TAHVIL_SIGNING_KEY)
    if path.exists() or not _is_ours(path):
        _signer(ensure_key(), settings.TAHVIL_SIGNING_PASSPHRASE)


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
def _signer(pem: bytes, passphrase: str) -> Any:
    from asn1crypto import keys
    from asn1crypto.x509 import Certificate
    from pyhanko.sign.signers import SimpleSigner
    from pyhanko_certvalidator.registry import SimpleCertificateStore

    der = serialization.Encoding.DER
    try:
        key = serialization.load_pem_private_key(pem, passphrase.encode() or None)
        certificates = x509.load_pem_x509_certificates(pem)
    except (ValueError, TypeError) as error:
        raise Refused(Message("The signing key cannot be read: %(why)s", why=str(error))) from None
    if certificates[0].public_key() != key.public_key():
        raise Refused(Message("The first certificate in the signing key's file is not that key's."))
    private = key.private_bytes(der, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    chain = [Certificate.load(each.public_bytes(der)) for each in certificates]
    return SimpleSigner(chain[0], keys.PrivateKeyInfo.load(private), SimpleCertificateStore.from_certs(chain))


def sign(pdf: bytes) -> bytes:
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import signers

    seal = signers.PdfSignatureMetadata(field_name="Seal")
    writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
    pem = ensure_key()
    # Room for the certificates and the signature in hex. Left to itself, pyHanko signs twice to find out.
    room = 2 * (len(pem) + 2048)
    signer = _signer(pem, settings.TAHVIL_SIGNING_PASSPHRASE)
    signed: Any = signers.sign_pdf(writer, seal, signer=signer, bytes_reserved=room)
    return signed.getvalue()
