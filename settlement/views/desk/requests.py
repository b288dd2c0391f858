"""Requests by form: enter, change or withdraw one, and see what stands for each position."""

from typing import Any

from django.contrib import messages
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from settlement.book.clients import client_name
from settlement.expiry import book_lots, broker_positions, gates, requests, sources
from settlement.files import kinds
from settlement.models import Broker, Delivery
from settlement.views.access import for_brokers
from settlement.views.desk import common
from settlement.views.desk.forms import RequestForm, add_refusal
from tahvil.message import Message, Refused
from tahvil.persian.display import say
from tahvil.views import signed_in_user

_STATUS = {
    broker_positions.STANDS: gettext_lazy("Stands"),
    broker_positions.WITHDRAWN: gettext_lazy("Withdrawal"),
    broker_positions.SUPERSEDED: gettext_lazy("Superseded"),
    broker_positions.LATE: gettext_lazy("Late: does not count"),
}


def enter(request: HttpRequest, form: RequestForm, delivery: Delivery, broker: Broker, **staff: Any) -> bool:
    """Record a valid form's request and say what came of it, or put the refusal on the form."""
    client, symbol, quantity = form.row
    try:
        late = requests.enter(delivery, broker, signed_in_user(request), [form.row], **staff)
    except Refused as refusal:
        add_refusal(form, refusal)
        return False
    if late:
        common.warn(request, late)
        return True
    stands = broker_positions.requests_that_stand(
        delivery, sources.deadlines(delivery).requests, client=client
    )
    now = stands[client, symbol].quantity
    if now != quantity:
        kept = Message("It is on record, but a later request for %(count)s stands.", count=now)
        common.warn(request, [kept])
        return True
    done = Message("Client %(client)s has no request in %(symbol)s now.", client=client, symbol=symbol)
    if quantity:
        done = Message(
            "A request for %(count)s in %(symbol)s now stands for client %(client)s.",
            count=quantity,
            symbol=symbol,
            client=client,
        )
    messages.success(request, say(done))
    common.warn(request, broker_positions.cautions(delivery, broker, [form.row]))
    return True


@for_brokers
def page(request: HttpRequest, broker: Broker, code: str) -> HttpResponse:
    delivery = common.delivery_of(code)
    form = RequestForm(delivery, request.POST if request.method == "POST" else None)
    if form.is_valid() and enter(request, form, delivery, broker):
        return redirect(request.get_full_path())
    deadline = sources.deadlines(delivery).requests
    name = client_name()
    positions = common.searched(request, broker, book_lots.refresh(delivery).requestable(broker)).annotate(
        name=name
    )
    history = common.searched(request, broker, delivery.requests.filter(broker=broker)).select_related("user")
    history = history.annotate(by_client=F("user__client"))
    exporting = "export" in request.GET
    if not exporting:
        positions, history = common.paged(request, positions), common.paged(request, history, "history", 20)
    rows = broker_positions.with_requests(delivery, broker, deadline, positions)
    entries = broker_positions.with_status(delivery, broker, deadline, history)
    for entry in entries:
        entry.said = _STATUS[entry.status]
    if exporting:
        return common.export(request, f"requests-{code}", _sheets(rows, entries))
    countdown = common.countdown(delivery, deadline)
    context = {
        "delivery": delivery,
        "form": form,
        "countdown": countdown,
        "may_enter": kinds.REQUESTS in gates.kinds_taken(delivery, False) and not countdown["passed"],
        "positions": positions,
        "rows": rows,
        "history": history,
        "entries": entries,
    }
    return render(request, "desk/requests.html", context)


def _sheets(rows: list[dict[str, Any]], entries: list[Any]) -> dict[str, common.Sheet]:
    return {
        _("What stands now"): (
            [_("Client code"), _("Client's name"), _("Symbol"), _("Side"), _("Position"), _("Requested")],
            (
                [
                    row["client"],
                    row["name"],
                    row["symbol"],
                    common.SIDES[row["side"]],
                    row["position"],
                    row["request"].quantity if row["request"] else 0,
                ]
                for row in rows
            ),
        ),
        _("Every request"): (
            [
                _("Client code"),
                _("Symbol"),
                _("Contracts"),
                _("Counts from"),
                _("State"),
                _("User"),
                _("Reason"),
            ],
            (
                [
                    one.client,
                    one.symbol,
                    one.quantity,
                    one.submitted_at,
                    one.said,
                    one.user.username,
                    one.reason,
                ]
                for one in entries
            ),
        ),
    }
