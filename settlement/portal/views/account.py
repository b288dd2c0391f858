"""A client's own requests, and its broker's choice to allow them."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from settlement.expiry import forecast
from settlement.expiry.forecast import Forecast
from settlement.models import Broker, Client, Delivery
from settlement.rules.expiry.requests import late_from
from settlement.selfservice import overview, own_requests
from settlement.views.access import for_brokers, for_clients
from settlement.views.desk import common
from settlement.views.desk.forecast import shown
from tahvil.message import Message
from tahvil.money import LARGEST
from tahvil.persian.display import say
from tahvil.persian.forms import CodeField, WholeField
from tahvil.views import reporting_refusals, signed_in_user


class RequestForm(forms.Form):
    symbol = CodeField(max_length=40)
    quantity = WholeField(label=_("Contracts"), min_value=0, max_value=LARGEST)


@for_clients
def requests(request: HttpRequest, client: Client, code: str) -> HttpResponse:
    """A GET with a quantity shows what would come of it. Only a POST records it."""
    delivery = common.delivery_of(code)
    made = forecast.forecast(delivery, client=client) if delivery.state == Delivery.State.OPEN else None
    if not (coming := overview.in_delivery(client, delivery, made)).positions:
        raise Http404
    sent, tried = request.POST if request.method == "POST" else request.GET, None
    if "symbol" in sent:
        form = RequestForm(sent)
        with reporting_refusals(request):
            if not form.is_valid():
                messages.error(request, gettext("Give the number of contracts as a whole number."))
            elif request.method == "POST":
                _record(request, client, delivery, **form.cleaned_data)
            else:
                tried = _try(client, delivery, made, **form.cleaned_data)
    if request.method == "POST":
        return redirect(request.path)
    context = {
        "client": client,
        "delivery": delivery,
        "one": coming,
        "tried": tried,
        "countdown": common.countdown(delivery, coming.due.requests),
        "history": delivery.requests.filter(client=client.code)[:20],
        "late_from": None if delivery.expiry.practice else late_from(coming.due.requests),
    }
    return render(request, "portal/requests.html", context)


def _record(request: HttpRequest, client: Client, delivery: Delivery, symbol: str, quantity: int) -> None:
    if not own_requests.enter(client, signed_in_user(request), delivery, symbol, quantity):
        messages.error(
            request, gettext("Your request came after the deadline. It is on record, but does not count.")
        )
    elif quantity:
        done = Message(
            "Your request for %(count)s contracts of %(symbol)s stands.", count=quantity, symbol=symbol
        )
        messages.success(request, say(done))
    else:
        messages.success(
            request, say(Message("You have asked for no contracts of %(symbol)s.", symbol=symbol))
        )


def _try(
    client: Client, delivery: Delivery, made: Forecast | None, symbol: str, quantity: int
) -> dict[str, Any]:
    own_requests.check(client, delivery, symbol, quantity)
    tried: dict[str, Any] = {"symbol": symbol, "quantity": quantity}
    if made and made.lines:
        line = own_requests.tried(made, symbol, quantity)
        tried |= {
            "made": made,
            "row": shown(made, line),
            "result": list(own_requests.result(made, line, symbol)),
        }
    return tried


@require_POST
@for_brokers
def allow_requests(request: HttpRequest, broker: Broker) -> HttpResponse:
    own_requests.allow(broker, signed_in_user(request), request.POST.get("allowed") == "yes")
    return redirect("desk-clients")
