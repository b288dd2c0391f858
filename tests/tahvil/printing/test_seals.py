"""Seals are PAdES, prove their time when time-stamped, and are never made with an unfit key."""

import asyncio
import io
import shutil
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto.x509 import Certificate
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import ades, policy_decl, validate_pdf_signature
from pyhanko_certvalidator import ValidationContext
from pyhanko_certvalidator import policy_decl as revocation
from pyhanko_certvalidator.context import CertValidationPolicySpec
from pyhanko_certvalidator.ltv.types import ValidationTimingInfo
from pyhanko_certvalidator.registry import SimpleTrustManager

from tahvil.printing import pdf, signing
from tests.support import refusal
from tests.tahvil.certificates import ENCRYPTS, SIGNS, authority, certified, time_stamp_server
from tests.tahvil.installation import deploy_check

ROOT = authority()
TRUSTED = [Certificate.load(ROOT.certificate.public_bytes(Encoding.DER))]


@pytest.fixture(scope="module")
def letter():
    return pdf.html_to_pdf("<p>1403/30/1</p>")


@pytest.fixture
def use_key(settings, tmp_path):
    def use(usage=SIGNS, days=(-1, 90), root=ROOT, key=None):
        made = certified("Seal", *filter(None, [usage]), by=root, days=days, key=key)
        settings.TAHVIL_SIGNING_KEY = made.save(tmp_path / "k", root)

    use()
    return use


def seal_of(data):
    (seal,) = PdfFileReader(io.BytesIO(data)).embedded_signatures
    return seal


def verdict_in_a_year(data):
    """By ETSI's own procedure for signatures with time, as pyHanko implements it."""
    policy = CertValidationPolicySpec(
        SimpleTrustManager.build(trust_roots=TRUSTED), revocation.CertRevTrustPolicy(revocation.NO_REVOCATION)
    )
    later = datetime.now(UTC) + timedelta(days=365)
    seal = seal_of(data)
    validating = ades.ades_with_time_validation(
        seal.signed_data,
        policy_decl.SignatureValidationSpec(policy),
        raw_digest=seal.compute_digest(),
        timing_info=ValidationTimingInfo(later, later, point_in_time_validation=True),
    )
    return asyncio.run(validating).ades_subindic.name


def test_a_seal_is_pades(letter, use_key):
    seal = seal_of(signing.sign(letter))
    assert seal.sig_object["/SubFilter"] == "/ETSI.CAdES.detached"
    signed = {each["type"].native for each in seal.signer_info["signed_attrs"]}
    assert signed >= {"signing_certificate_v2"}
    assert "signing_time" not in signed
    assert validate_pdf_signature(seal, ValidationContext(trust_roots=TRUSTED)).bottom_line


def test_a_time_stamped_seal_outlasts_its_certificate(letter, use_key, settings, tmp_path):
    assert verdict_in_a_year(signing.sign(letter)) != "OK"  # the control
    with time_stamp_server(tmp_path, ROOT) as (settings.TAHVIL_TIMESTAMP_URL, answered):
        stamped = signing.sign(letter)
        asked = len(answered)
        signing.sign(letter)
    assert verdict_in_a_year(stamped) == "OK"
    assert len(answered) == asked + 1
    with pytest.raises(OSError, match=r"(?i)timestamp"):  # with the server gone, no lesser seal is made
        signing.sign(letter)


@pytest.mark.parametrize(
    ("unfit", "why"),
    [
        ({"days": (-9, -1)}, "certificate ended on"),
        ({"days": (1, 9)}, "not valid until"),
        ({"root": authority(days=(-9, -1))}, "certificate ended on"),
        ({"usage": ENCRYPTS}, "does not allow signing"),
        ({"usage": x509.KeyUsage(True, *[False] * 8)}, "lacks nonRepudiation"),
        ({"usage": None}, "lacks nonRepudiation"),
        ({"key": ed25519.Ed25519PrivateKey.generate()}, "PDF readers reject"),
        ({"key": ec.generate_private_key(ec.SECP256K1())}, "PDF readers reject"),
        ({"key": rsa.generate_private_key(65537, 1024)}, "PDF readers reject"),
    ],
)
def test_an_unfit_certificate_fails_the_check_and_seals_nothing(letter, use_key, unfit, why):
    assert deploy_check() == {}
    use_key(**unfit)
    assert why in deploy_check()["tahvil.E002"]
    assert why in refusal(signing.sign, letter)


def test_the_check_warns_of_a_certificate_about_to_end(use_key):
    use_key(days=(-1, 20))
    assert list(deploy_check()) == ["tahvil.W001"]


@pytest.mark.parametrize("manner", [{"content_type": "application/timestamp-response"}, {"status": 1}])
def test_a_good_time_stamp_is_taken_however_its_server_labels_it(letter, use_key, settings, tmp_path, manner):
    with time_stamp_server(tmp_path, ROOT, **manner) as (settings.TAHVIL_TIMESTAMP_URL, _):
        status = validate_pdf_signature(seal_of(signing.sign(letter)), ValidationContext(trust_roots=TRUSTED))
    assert (status.bottom_line, status.timestamp_validity.trusted) == (True, True)


@pytest.mark.parametrize(
    ("fault", "why"), [({"days": (-9, -1)}, "valid only from"), ({"status": 2}, "refused")]
)
def test_nothing_is_sealed_with_a_stamp_that_readers_reject(letter, use_key, settings, tmp_path, fault, why):
    with (
        time_stamp_server(tmp_path, ROOT, **fault) as (settings.TAHVIL_TIMESTAMP_URL, _),
        pytest.raises(OSError, match=why),
    ):
        signing.sign(letter)


@pytest.mark.skipif(not shutil.which("pdfsig"), reason="poppler's pdfsig is not installed")
@pytest.mark.parametrize("curve", [None, ec.SECP256R1(), ec.SECP384R1(), ec.SECP521R1()])
def test_every_allowed_key_gives_a_seal_that_two_readers_take(letter, use_key, tmp_path, curve):
    use_key(key=ec.generate_private_key(curve) if curve else rsa.generate_private_key(65537, 2048))
    (tmp_path / "sealed.pdf").write_bytes(sealed := signing.sign(letter))
    assert validate_pdf_signature(seal_of(sealed), ValidationContext(trust_roots=TRUSTED)).bottom_line
    said = subprocess.run(["pdfsig", "-nocert", tmp_path / "sealed.pdf"], capture_output=True, text=True)
    assert "Signature is Valid" in said.stdout
