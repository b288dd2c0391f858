"""Keep a code or link unreadable while its message waits in the queue."""

from base64 import urlsafe_b64encode

from cryptography.fernet import Fernet, InvalidToken
from django.utils.crypto import salted_hmac

DOT = "•"
HIDDEN = DOT * 6  # stands for the secret in a stored text


def _cipher() -> Fernet:
    return Fernet(urlsafe_b64encode(salted_hmac("tahvil.outbox", "seal", algorithm="sha256").digest()))


def seal(secret: str) -> str:
    return _cipher().encrypt(secret.encode()).decode()


def unseal(sealed: str) -> str | None:
    """None if the installation's secret key has changed since."""
    try:
        return _cipher().decrypt(sealed).decode()
    except InvalidToken:
        return None
