"""Mail, through Django's backend. SMTP cannot be asked what it took, so every try has one Message-ID."""

import re
import smtplib
import ssl
from contextlib import suppress
from email.errors import HeaderParseError
from email.headerregistry import Address
from email.utils import unquote
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMultiAlternatives, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.template.loader import render_to_string
from django.utils.encoding import force_bytes

from tahvil.message import Message
from tahvil.outbox.gateways.base import Deferred, Gateway, Parcel, Rejected, Trouble, Unanswered, Unavailable

_CLOSING = 421
_SIGN_IN_FAULTS = (530, 534, 535, 538)
_POLICY = re.compile(rb"\s*5\.7\.\d")  # an enhanced status, such as for relaying that is not allowed
_NAME_AND_ADDRESS = re.compile(r"\s*(.*?)\s*<(.*)>\s*")
_BAD_SENDER = Message("The mail server refuses the sender's address.")


class Smtp(Gateway):
    def send(self, parcel: Parcel) -> str:
        mail, server = _mail(parcel), get_connection()
        try:
            _open(server)
            _hand_over(server, mail)
        finally:
            with suppress(OSError):  # a failed goodbye does not undo the sending
                server.close()
        return ""


def _open(server: BaseEmailBackend) -> None:
    try:
        server.open()
    except (smtplib.SMTPAuthenticationError, UnicodeError):
        reason = Message("The mail server refuses the user name or password.")
        raise Unavailable(reason, alarming=True) from None
    except smtplib.SMTPResponseException as error:
        raise Unavailable(_answered(error.smtp_code), alarming=True) from None
    except (smtplib.SMTPNotSupportedError, ssl.SSLError):
        reason = Message("The mail server does not offer the security that the settings ask for.")
        raise Unavailable(reason, alarming=True) from None
    except OSError:
        raise Unavailable(Message("The mail server cannot be reached.")) from None


def _hand_over(server: BaseEmailBackend, mail: EmailMultiAlternatives) -> None:
    try:
        server.send_messages([mail])
    except smtplib.SMTPRecipientsRefused as error:
        raise _refusal(*next(iter(error.recipients.values()))) from None
    except (smtplib.SMTPSenderRefused, smtplib.SMTPHeloError):
        raise Unavailable(_BAD_SENDER, alarming=True) from None
    except smtplib.SMTPResponseException as error:
        raise _refusal(error.smtp_code, force_bytes(error.smtp_error)) from None
    except (ValueError, smtplib.SMTPNotSupportedError):
        raise Rejected(Message("“%(value)s” is not an e-mail address.", value=mail.to[0])) from None
    except OSError:
        raise Unanswered(Message("The mail server gave no clear answer.")) from None


def _answered(status: int) -> Message:
    """Only the number is kept: a server's words may quote the message."""
    return Message("The mail server answered with error %(status)s.", status=str(status))


def _refusal(status: int, words: bytes) -> Trouble:
    reason = _answered(status)
    if status == _CLOSING or status in _SIGN_IN_FAULTS:
        return Unavailable(reason, alarming=True)
    if _POLICY.match(words):
        return Deferred(reason, alarming=True)
    return Rejected(reason) if status >= 500 else Deferred(reason)


def _sender() -> str:
    """The settings' sender, with its name quoted, so that a comma in it does not start a second address."""
    named = _NAME_AND_ADDRESS.fullmatch(settings.DEFAULT_FROM_EMAIL)
    name, address = named.groups() if named else ("", settings.DEFAULT_FROM_EMAIL)
    try:
        return str(Address(unquote(name), addr_spec=address.strip()))
    except (ValueError, IndexError, HeaderParseError):
        reason = Message("TAHVIL_MAIL_FROM is not an e-mail address.")
        raise Unavailable(reason, alarming=True) from None


def _mail(parcel: Parcel) -> EmailMultiAlternatives:
    headers = {
        "Message-ID": f"<{parcel.local_id}@{urlsplit(settings.TAHVIL_URL).hostname}>",
        "Auto-Submitted": "auto-generated",
    }
    text = f"{parcel.text}\n\n{settings.TAHVIL_ISSUER_NAME}\n"
    mail = EmailMultiAlternatives(parcel.subject, text, _sender(), [parcel.address], headers=headers)
    # Most mail readers lay plain text out from left to right.
    lines = [(line, line.startswith(f"{settings.TAHVIL_URL}/")) for line in text.splitlines()]
    mail.attach_alternative(render_to_string("outbox/mail.html", {"lines": lines}), "text/html")
    return mail
