"""Daily clearing, as other pages include it."""

from typing import Any

from django import template
from django.urls import reverse

from settlement.day import closing_report
from settlement.expiry import reconciliation
from settlement.models import Broker, Client, ClientDay, Closing, Delivery
from tahvil.message import Refused
from tahvil.persian.dates import Day, format_day

register = template.Library()
register.filter("in_words", closing_report.words)
_DAYS_SHOWN = 10
_DIFFERENCES_SHOWN = 200


@register.simple_tag
def statement_url(day: Day) -> str:
    return reverse("daily-statement", args=[format_day(day).replace("/", "-")])


@register.inclusion_tag("daily/reconciliation_card.html", takes_context=True)
def reconciliation_card(context: Any, delivery: Delivery, broker: Broker | None = None) -> dict[str, Any]:
    """Only staff ever see more than one broker's."""
    allowed = broker or context["request"].user.is_staff
    try:
        report = reconciliation.report(delivery, broker or None) if allowed else None
    except Refused as refusal:  # an opening positions file no longer reads; the expiry's page must still open
        return {"problem": allowed and not broker and refusal.problems[0]}
    rows = [(one.broker, *row) for one in report.brokers for row in one.rows] if report else []
    waits = report and delivery.state in (Delivery.State.OPEN, Delivery.State.CLOSED)
    return {
        "report": report,
        "broker": broker,
        "rows": rows[:_DIFFERENCES_SHOWN],
        "waits": waits,
        "seen": report.seen.get(broker.code) if report and broker and waits else "",
        "unresolved": [(one.broker, report.seen[one.broker]) for one in report.unresolved]
        if report and waits
        else [],
        "operator": context.get("operator"),
        "csrf_token": context.get("csrf_token"),
    }


@register.inclusion_tag("daily/client_card.html")
def client_card(client: Client, broker: Broker | None = None) -> dict[str, Any]:
    standing = ClientDay.objects.filter(client=client.code, closing__standing__isnull=False)
    standing = standing.filter(broker=broker.code) if broker else standing
    days = list(standing.select_related("closing__day")[:_DAYS_SHOWN])
    if not days:
        return {}
    account = days[0]
    return {
        "account": account,
        "days": days,
        "current": account.closing == Closing.latest(),
    }


@register.inclusion_tag("daily/desk_card.html")
def desk_card(broker: Broker) -> dict[str, Any]:
    closing = Closing.latest()
    return {"closing": closing, "totals": closing and closing_report.totals(closing, broker)}
