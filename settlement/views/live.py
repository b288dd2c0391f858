"""The session on the Risk page: who is short now, and what was found."""

from collections.abc import Mapping
from typing import Any

from django.http import HttpRequest

from settlement.book import calls
from settlement.book.accounts import BookAccount
from settlement.book.live import Live
from settlement.models import Broker, Client, Finding
from settlement.views.desk import common
from tahvil.database import Among

_PER_PAGE = 20


def findings_of(session: Live, broker: Broker | None) -> list[Finding]:
    """Return the session's findings, the latest first: the market's, or those of one broker's clients."""
    found = session.findings
    if broker and found:
        own = set(broker.clients.values_list("code", flat=True))
        found = [one for one in found if one.client in own]
    return [Finding(**one._asdict()) for one in reversed(found)]


def context_of(
    request: HttpRequest, session: Live, accounts: Mapping[str, BookAccount], broker: Broker | None
) -> dict[str, Any]:
    """For risk/live.html. `accounts` are the live ones of the market, or of the broker."""
    lacking = {code: amount for code, account in accounts.items() if (amount := account.call)}
    page = common.paged(request, sorted(lacking, key=lambda code: (-lacking[code], code)), "live", _PER_PAGE)
    named = Client.objects.select_related("broker").in_bulk(list(page), field_name="code")
    called = calls.standing().filter(Among("client__code", set(page))).select_related("client")
    by_code = {call.client.code: call for call in called}
    return {
        "session": session,
        "whole": broker is None,
        "count": len(lacking),
        "lacking": sum(lacking.values()),
        "below_zero": sum(max(-accounts[code].funds, 0) for code in lacking),
        "page": page,
        "rows": [(named[code], accounts[code], by_code.get(code)) for code in page],
        "findings": common.paged(request, findings_of(session, broker), "findings", _PER_PAGE),
    }
