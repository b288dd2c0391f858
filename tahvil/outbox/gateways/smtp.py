"""Mail, through Django's backend. SMTP cannot be asked what it took, so every try has one Message-ID."""

import smtplib
from contextlib import suppress
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMultiAlternatives, get_connection
from django.template.loader import render_to_string

from tahvil.message import Message
from tahvil.outbox.gateways.base import Deferred, Gateway, Parcel, Rejected, Trouble, Unanswered, Unavailable


class Smtp(Gateway):
    def send(self, parcel: Parcel) -> str:
        server = get_connection()
        try:
            server.open()
        except smtplib.SMTPAuthenticationError:
            raise Unavailable(Message("The mail server refuses the user name or password.")) from None
        except OSError:
            raise Unavailable(Message("The mail server cannot be reached.")) from None
        try:
            server.send_messages([_mail(parcel)])
        except smtplib.SMTPRecipientsRefused as error:
            raise _refusal(next(iter(error.recipients.values()))[0]) from None
        except (smtplib.SMTPSenderRefused, smtplib.SMTPHeloError):
            raise Unavailable(Message("The mail server refuses the sender's address.")) from None
        except smtplib.SMTPResponseException as error:
            raise _refusal(error.smtp_code) from None
        except (ValueError, smtplib.SMTPNotSupportedError):
            raise Rejected(Message("“%(value)s” is not an e-mail address.", value=parcel.address)) from None
        except OSError:
            raise Unanswered(Message("The mail server gave no clear answer.")) from None
        finally:
            with suppress(OSError):  # a failed goodbye does not undo the sending
                server.close()
        return ""


def _refusal(status: int) -> Trouble:
    """Only the number is kept: a server's words may quote the message."""
    reason = Message("The mail server answered with error %(status)s.", status=str(status))
    return Rejected(reason) if status >= 500 else Deferred(reason)


def _mail(parcel: Parcel) -> EmailMultiAlternatives:
    headers = {
        "Message-ID": f"<{parcel.local_id}@{urlsplit(settings.TAHVIL_URL).hostname}>",
        "Auto-Submitted": "auto-generated",
    }
    text = f"{parcel.text}\n\n{settings.TAHVIL_ISSUER_NAME}\n"
    mail = EmailMultiAlternatives(parcel.subject, text, to=[parcel.address], headers=headers)
    # Most mail readers lay plain text out from left to right.
    lines = [(line, line.startswith(f"{settings.TAHVIL_URL}/")) for line in text.splitlines()]
    mail.attach_alternative(render_to_string("outbox/mail.html", {"lines": lines}), "text/html")
    return mail
