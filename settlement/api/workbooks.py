"""A route's workbook: at once if it is short, and otherwise from a job, for which the caller asks again."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.http import HttpResponse

from settlement.api.common import BrokerRequest, gives
from settlement.api.schemas import Refusal
from settlement.api_base import errors
from tahvil.downloads import making
from tahvil.message import Message
from tahvil.tables import allowance
from tahvil.tables.writer import XLSX

ANSWERS: dict[str, Any] = {"response": {202: Refusal}, "openapi_extra": gives(XLSX)}


def serve(request: BrokerRequest, make: Callable[[], HttpResponse], address: str) -> HttpResponse:
    """`address` is the desk's page for the same workbook, and must change whenever the workbook would."""
    user = request.auth.user
    if making.standing(user, address, unchanging=True) is None:
        with suppress(allowance.TooLong), allowance.of(making.MOST_CELLS):
            return make()
    if (download := making.ask(user, address, unchanging=True)).headers:
        return making.file_of(download)
    waiting = Message("The workbook is large, and is being prepared. Ask again in a few seconds.")
    return errors.refusal(202, waiting, wait=5)
