import io
from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto.x509 import Certificate
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import SignatureCoverageLevel, validate_pdf_signature
from pyhanko_certvalidator import ValidationContext

from tahvil.printing import pdf, signing
from tests.support import refusal

PEM = serialization.Encoding.PEM


@pytest.fixture(scope="module")
def letter():
    return pdf.html_to_pdf("<p>1403/30/1</p>")


def validate(data, root):
    trusted = Certificate.load(root.public_bytes(serialization.Encoding.DER))
    (seal,) = PdfFileReader(io.BytesIO(data)).embedded_signatures
    return validate_pdf_signature(seal, ValidationContext(trust_roots=[trusted], allow_fetching=False))


def own_certificate():
    return x509.load_pem_x509_certificate(signing.ensure_key())


def certify(name, key, issuer, issuer_key):
    subject, by = (x509.Name.from_rfc4514_string(f"CN={each}") for each in (name, issuer))
    now, is_root = datetime.now(UTC), name == issuer
    return (
        x509.CertificateBuilder(by, subject, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.BasicConstraints(is_root, None), critical=True)
        .add_extension(x509.KeyUsage(True, True, False, False, False, is_root, *[False] * 3), critical=True)
        .sign(issuer_key, hashes.SHA256())
    )


@pytest.fixture
def operators_key(settings, tmp_path):
    """An RSA key under a passphrase, certified by an authority. Returns the file's three parts."""
    authority, key = ec.generate_private_key(ec.SECP256R1()), rsa.generate_private_key(65537, 2048)
    locked = serialization.BestAvailableEncryption(b"a passphrase")
    parts = [
        key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, locked),
        certify("Operator", key, "Authority", authority).public_bytes(PEM),
        certify("Authority", authority, "Authority", authority).public_bytes(PEM),
    ]
    settings.TAHVIL_SIGNING_KEY, settings.TAHVIL_SIGNING_PASSPHRASE = tmp_path / "own.pem", "a passphrase"
    settings.TAHVIL_SIGNING_KEY.write_bytes(b"".join(parts))
    return parts


def test_the_seal_covers_the_whole_file(letter):
    status = validate(signing.sign(letter), own_certificate())
    assert status.bottom_line
    assert status.coverage == SignatureCoverageLevel.ENTIRE_FILE


def test_one_changed_byte_breaks_it(letter):
    altered = bytearray(signing.sign(letter))
    altered[11] ^= 1  # in the header's comment, so that the file still opens
    assert not validate(bytes(altered), own_certificate()).intact


def test_the_operators_own_key_signs(letter, operators_key):
    status = validate(signing.sign(letter), x509.load_pem_x509_certificate(operators_key[2]))
    assert status.bottom_line
    assert status.signing_cert.subject.native["common_name"] == "Operator"


def test_a_key_that_could_not_sign_is_refused(settings, operators_key):
    key, certificate, authority = operators_key
    path = settings.TAHVIL_SIGNING_KEY
    path.write_bytes(key + authority + certificate)
    assert "is not that key's" in refusal(signing.check_key)
    settings.TAHVIL_SIGNING_PASSPHRASE = "not it"
    assert "cannot be read" in refusal(signing.check_key)
    path.unlink()
    assert "There is no signing key" in refusal(signing.ensure_key)
    assert not path.exists()
