"""Made-up keys and certificates, and a time-stamp server on loopback that OpenSSL answers for."""

import ipaddress
import subprocess
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM
SIGNS = x509.KeyUsage(True, True, *[False] * 7)
ENCRYPTS = x509.KeyUsage(False, False, True, True, True, *[False] * 4)
LOOPBACK = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])


class Holder(NamedTuple):
    key: object
    certificate: x509.Certificate

    def save(self, path, *above):
        """The key, its certificate and those of its issuers, in one file."""
        key = self.key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        path.write_bytes(key + b"".join(one.certificate.public_bytes(PEM) for one in (self, *above)))
        return path


def certified(name, *extensions, by=None, days=(-1, 90), key=None):
    key, now = key or ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    issuer, signer = (by.certificate.subject, by.key) if by else (subject, key)
    span = (now + timedelta(each) for each in days)
    draft = x509.CertificateBuilder(issuer, subject, key.public_key(), x509.random_serial_number(), *span)
    for extension in extensions:
        draft = draft.add_extension(extension, critical=extension is not LOOPBACK)
    draft = draft.add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
    draft = draft.add_extension(
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False
    )
    return Holder(key, draft.sign(signer, hashes.SHA256()))


def authority(days=(-1000, 9000)):
    certifies = x509.KeyUsage(*[False] * 5, True, True, False, False)
    return certified("Authority", x509.BasicConstraints(True, None), certifies, days=days)


@contextmanager
def time_stamp_server(folder, root, days=(-1, 8000), content_type="application/timestamp-reply", status=0):
    """Gives its address, and the list of the requests that it has answered."""
    stamps = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING])
    pem = certified("Time stamps", SIGNS, stamps, by=root, days=days).save(folder / "tsa.pem")
    (folder / "serial").write_text("01")
    (folder / "tsa.cnf").write_text(
        "[tsa]\ndefault_tsa = ours\n[ours]\nserial = serial\nsigner_digest = sha256\n"
        "default_policy = 1.2.3.4\ndigests = sha256, sha384, sha512\ness_cert_id_alg = sha256\n"
    )
    command = ["openssl", "ts", "-reply", "-config", "tsa.cnf", "-queryfile", "query"]
    command += ["-signer", pem, "-inkey", pem]
    answered = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            answered.append(self.rfile.read(int(self.headers["Content-Length"])))
            (folder / "query").write_bytes(answered[-1])
            reply = subprocess.run(command, cwd=folder, capture_output=True, check=True)
            self.send_response(200)
            self.send_header("Content-Type", content_type)
            self.end_headers()
            granted = b"\x30\x03\x02\x01"  # the status comes first, and is not signed
            self.wfile.write(reply.stdout.replace(granted + b"\0", granted + bytes([status]), 1))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", answered
        finally:
            server.shutdown()
