"""The client's own page, which its broker and staff see too."""

from typing import Any

from django import template
from django.contrib.auth.models import User
from django.urls import reverse

from settlement.book import accounts, balances, dates
from settlement.book.live import LiveAccount
from settlement.models import Client
from settlement.portal import codes
from settlement.portal.views import inbox, sign_in
from settlement.selfservice import overview
from settlement.templatetags.desk import client_forecasts
from settlement.views.access import client_of
from settlement.views.desk import common
from tahvil.outbox.models import State

register = template.Library()
register.simple_tag(codes.is_on, name="signs_in_by_code")
_NEWS = 3


@register.inclusion_tag("portal/account.html", takes_context=True)
def client_account(context: Any, client: Client) -> dict[str, Any]:
    """Its money, any margin call, what expires next, and its positions."""
    user, account = context["request"].user, accounts.of([client.code])[client.code]
    own = client_of(user) == client
    forecasts = {made.delivery.pk: (made, row) for made, row in client_forecasts(client)}
    closed, opened = dates.last_closed_and_first_open()
    call, loaded = overview.standing_call(client), overview.as_loaded(client, account) if opened else account
    statement = "client-statement" if user.is_staff else "desk-client-statement"
    return {
        "client": client,
        "account": account,
        "closed": closed,
        "day_is_open": opened is not None,
        "call": call,
        "sees_letter": call and (own or user.is_staff or call.letter.broker_id == client.broker_id),
        "loaded": loaded,
        "shown_live": isinstance(loaded, LiveAccount) and (loaded.positions or loaded.traded),
        "coming": [
            (one, *forecasts.get(one.delivery.pk if one.delivery else 0, (None, None)))
            for one in overview.coming(client, account, (made for made, _ in forecasts.values()))
        ],
        "holdings": overview.holdings(account),
        "own": own,
        "news": inbox.listed_for(user).filter(state=State.SHOWN)[:_NEWS] if own else (),
        "statement": reverse("my-statement") if own else reverse(statement, args=[client.pk]),
    }


@register.simple_tag(takes_context=True)
def open_accounts(context: Any, client: Client) -> list[tuple[Client, int]]:
    """Each account that this session may open, with its balance. Empty if it has only the one."""
    if not (client.national_id and client.mobile):  # only a code, which needs both, opens several
        return []
    found = list(sign_in.accounts_of(context["request"], client))
    cash = balances.cash([one.code for one in found]) if len(found) > 1 else None
    return [] if cash is None else [(one, cash.get(one.code, 0)) for one in found]


@register.simple_tag
def unread(user: User) -> int:
    """Staff get no count: Today lists what still waits for them."""
    return 0 if user.is_staff else inbox.listed_for(user).filter(state=State.SHOWN).count()


@register.simple_tag(takes_context=True)
def page_of(context: Any, rows: Any, parameter: str, size: int) -> Any:
    return common.paged(context["request"], rows, parameter, size)
