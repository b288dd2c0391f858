"""Kavenegar's REST API. The key is part of every address, so no address reaches an error or a log."""

import json
import ssl
from collections.abc import Sequence
from contextlib import closing
from functools import cache, partial
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from django.conf import settings

from tahvil.message import Message
from tahvil.outbox.gateways.base import Deferred, Gateway, Parcel, Rejected, Trouble, Unanswered, Unavailable

_OK, _NO_RECORD, _NO_SUCH_MESSAGE = 200, 449, 100
_ARRIVED = {10: True, 6: False, 11: False, 13: False, 14: False}
_LONGEST_REPLY = 2**20
_REJECTED = {
    411: Message("The gateway says that this is not a valid number."),
    413: Message("The gateway says that the text is too long."),
    **dict.fromkeys((400, 406, 414, 422, 431), Message("The gateway cannot take this message.")),
}
# Faults of the account that stop only some messages, and those that stop all.
_STOPS_SOME = {
    420: Message("The gateway allows this account no links in a text."),
    **dict.fromkeys((424, 426, 432), Message("The gateway refuses the template for sign-in codes.")),
}
_STOPS_ALL = {
    **dict.fromkeys((401, 403), Message("The SMS gateway refuses the key.")),
    412: Message("The SMS gateway refuses the sender's number."),
    418: Message("The SMS account has run out of credit."),
    501: Message("The SMS account may only send test messages to its owner."),
}
_BUSY = 409
_SILENT = Message("The SMS gateway gave no clear answer.")


class Kavenegar(Gateway):
    def send(self, parcel: Parcel) -> str:
        if _by_template(parcel):
            fields = {"template": settings.TAHVIL_SMS_CODE_TEMPLATE, "token": parcel.secret}
            entries = _call("verify/lookup", receptor=parcel.address, **fields)
        else:
            fields = {"message": parcel.text, "sender": settings.TAHVIL_SMS_SENDER}
            entries = _call("sms/send", receptor=parcel.address, localid=parcel.local_id, **fields)
        if not entries or not entries[0].get("messageid"):
            raise Unanswered(_SILENT)
        return str(entries[0]["messageid"])

    def can_find(self, parcel: Parcel) -> bool:
        return not _by_template(parcel)

    def find(self, local_id: int) -> str | None:
        for entry in _call("sms/statuslocalmessageid", localid=local_id):
            if entry.get("messageid") and entry.get("status") != _NO_SUCH_MESSAGE:
                return str(entry["messageid"])
        return None

    def fates(self, numbers: Sequence[str]) -> dict[str, bool]:
        entries = _call("sms/status", messageid=",".join(numbers))
        return {
            str(one.get("messageid")): _ARRIVED[one["status"]]
            for one in entries
            if one.get("status") in _ARRIVED
        }


def _by_template(parcel: Parcel) -> bool:
    """A code goes by an approved template if there is one, which also reaches phones that block adverts."""
    return bool(settings.TAHVIL_SMS_CODE_TEMPLATE) and parcel.secret.isdecimal()


def _call(method: str, **fields: object) -> list[dict[str, Any]]:
    http_status, body = _post(method, {name: value for name, value in fields.items() if value})
    try:
        reply = json.loads(body)
        status, entries = int(reply["return"]["status"]), list(map(dict, reply.get("entries") or []))
    except (ValueError, TypeError, KeyError):  # such as a proxy's own error page
        if 300 <= http_status < 500:
            raise _unlisted(http_status) from None
        raise Unanswered(_SILENT) from None
    if status not in (_OK, _NO_RECORD):
        raise _trouble(status)
    return entries


def _trouble(status: int) -> Trouble:
    if status in _REJECTED:
        return Rejected(_REJECTED[status])
    if status in _STOPS_SOME:
        return Deferred(_STOPS_SOME[status], alarming=True)
    if status in _STOPS_ALL:
        return Unavailable(_STOPS_ALL[status], alarming=True)
    if status == _BUSY:
        return Unavailable(Message("The SMS gateway is busy."))
    return Unanswered(_SILENT) if 500 <= status < 600 else _unlisted(status)


def _unlisted(status: int) -> Trouble:
    """A refusal that is not known to be about the message, so the message waits and a person looks."""
    reason = Message("The SMS gateway answered with error %(status)s.", status=str(status))
    return Unavailable(reason, alarming=True)


@cache
def _tls() -> ssl.SSLContext:
    """Shared, since loading the trusted certificates costs more than a call does."""
    return ssl.create_default_context()


def _post(method: str, fields: dict[str, object]) -> tuple[int, bytes]:
    """By http.client, which tells a failure to connect from a lost answer, and follows no redirect."""
    site = urlsplit(settings.TAHVIL_SMS_URL)
    kind = partial(HTTPSConnection, context=_tls()) if site.scheme == "https" else HTTPConnection
    path = f"/v1/{quote(settings.TAHVIL_SMS_KEY, safe='=')}/{method}.json"
    headers = {"Content-Type": "application/x-www-form-urlencoded; charset=utf-8"}
    with closing(kind(site.netloc, timeout=settings.TAHVIL_SMS_TIMEOUT)) as link:
        try:
            link.connect()
        except OSError:
            raise Unavailable(Message("The SMS gateway cannot be reached.")) from None
        try:
            link.request("POST", path, urlencode(fields), headers)
            response = link.getresponse()
            return response.status, response.read(_LONGEST_REPLY)
        except (OSError, HTTPException):
            raise Unanswered(_SILENT) from None
