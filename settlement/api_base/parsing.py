"""Read a JSON body, and refuse one whose faults would cost far more to list than it cost to send."""

import json
from typing import Any

from django.http import HttpRequest
from ninja.parser import Parser

from tahvil.message import Message

_MOST_KEYS = 25_000  # in the whole body; the largest good call has 15,001


class TooManyKeys(ValueError):
    """django-ninja hands it on as the cause of its own error."""

    reason = Message("The body has more than %(most)s keys. Send it in smaller parts.", most=_MOST_KEYS)


class BoundedParser(Parser):
    def parse_body(self, request: HttpRequest) -> dict[str, Any]:
        keys = 0

        def counted(found: dict[str, Any]) -> dict[str, Any]:
            nonlocal keys
            keys += len(found)
            if keys > _MOST_KEYS:
                raise TooManyKeys
            return found

        body: dict[str, Any] = json.loads(request.body, object_hook=counted)
        return body
