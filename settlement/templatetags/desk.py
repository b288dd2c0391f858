"""Pieces of the broker's desk, some of which other pages include."""

from typing import Any

from django import template
from django.utils.translation import gettext_lazy as _

from settlement.book import live, restrictions
from settlement.expiry import forecast, giving_back
from settlement.intake import downloads
from settlement.models import Client
from settlement.views.access import broker_of
from settlement.views.desk import common
from settlement.views.desk.forecast import shown

register = template.Library()
register.filter("is_broker", lambda user: broker_of(user) is not None)
register.filter("has_forecast", forecast.applies)
register.filter("side", lambda side: common.SIDES[side])

_HOLDS = {
    "broker": _("The broker's own code"),
    "client": _("The derivatives client code"),
    "name": _("Text"),
    "shareholder_code": _("Three Persian letters and five digits"),
    "national_id": _("10 digits, or 11 for a legal entity"),
    "vat_registered": _("Yes or no"),
    "vat_number": _("Text"),
    "vat_until": _("A date, such as 1403/12/29"),
    "warehouse": _("For copper: the warehouse's code or name"),
    "receipt": _("For copper: the warehouse receipt's number"),
    "transfer_barred": _("Yes or no"),
    "mobile": _("09 and nine digits"),
    "email": _("An e-mail address"),
    "symbol": _("A symbol of this expiry"),
    "side": _("Long or short; buy or sell"),
    "quantity": _("A whole number"),
    "opened_at": _("A date and a time, such as 1403/02/02 15:30"),
    "submitted_at": _("Used only when staff file for a broker"),
    "asset": _("The certificate's symbol"),
    "physical": _("Whole units lodged at a vault"),
    "supervising_broker": _("A broker's code; empty means the client's own"),
    "pledged": _("A whole number"),
    "volume": _("A whole number"),
    **dict.fromkeys(("storage_fee", "balance", "blocked_margin", "close"), _("Whole rials")),
}


@register.inclusion_tag("desk/parts/columns.html")
def accepted_columns(kind: str, expanded: bool = False) -> dict[str, Any]:
    return {
        "kind": kind,
        "expanded": expanded,
        "columns": [(column, _HOLDS.get(column.name, "")) for column in downloads.columns(kind)],
    }


@register.inclusion_tag("desk/parts/pager.html", takes_context=True)
def pager(context: Any, page: Any) -> dict[str, Any]:
    def address(number: int) -> str:
        query = context["request"].GET.copy()
        query[page.parameter] = number
        return f"?{query.urlencode()}#{page.parameter}"

    return {
        "page": page,
        "previous": page.has_previous() and address(page.number - 1),
        "next": page.has_next() and address(page.number + 1),
    }


@register.simple_tag
def client_forecasts(client: Client) -> list[tuple[forecast.Forecast, dict[str, Any] | None]]:
    """Once notices are out, the client's result says it all until the second day's figures arrive."""
    found = []
    for delivery in filter(forecast.is_live, forecast.deliveries_of(client)):
        made = forecast.forecast(delivery, client=client)
        if made.has_positions:  # still
            found.append((made, _own_row(made) if made.lines else None))
    return found


def _own_row(made: forecast.Forecast) -> dict[str, Any]:
    """Return the row of a forecast for one client, and whether its result asks it for an asset besides."""
    line, run = made.lines[0], made.delivery.notice_run
    return {**shown(made, line), "gives_back": bool(run and giving_back.foreseen(run, [line.client]))}


@register.inclusion_tag("book/live_account.html", takes_context=True)
def live_account(context: template.Context, client: Client) -> dict[str, Any]:
    """Show whether a client is restricted, and its figures in the session."""
    session = live.now() if context.get("day_is_open", True) else None
    return {
        "bar": restrictions.may_not_open(client.code).get(client.code),
        "session": session,
        "now": session.accounts([client.code])[client.code] if session else None,
    }
