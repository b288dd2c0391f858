"""The broker's API tokens."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from settlement.api_base import tokens
from settlement.models import Broker
from settlement.views.access import for_brokers
from settlement.views.desk import common
from tahvil.message import Message, Refused
from tahvil.persian.text import tidy
from tahvil.views import reporting_refusals, signed_in_user


@for_brokers
def page(request: HttpRequest, broker: Broker) -> HttpResponse:
    secret, own = "", broker.tokens.select_related("user")
    if request.method == "POST":
        with reporting_refusals(request):
            name = tidy(request.POST.get("name", ""))
            if own.filter(name=name, revoked_at=None).exists():  # such as when the page is reloaded
                raise Refused(
                    Message(
                        "There is a token named “%(name)s”. Revoke it, or choose another name.", name=name
                    )
                )
            secret = tokens.make_for_broker(broker, signed_in_user(request), name)
    elif "export" in request.GET:
        headings = [_("Name"), _("User"), _("Made at"), _("Last used"), _("Revoked")]
        rows = own.values_list("name", "user__username", "created_at", "used_at", "revoked_at")
        return common.export(request, "tokens", {_("API tokens"): (headings, rows)})
    return render(request, "desk/tokens.html", {"secret": secret, "tokens": common.paged(request, own)})


@for_brokers
@require_POST
def revoke(request: HttpRequest, broker: Broker, pk: int) -> HttpResponse:
    tokens.revoke(get_object_or_404(broker.tokens, pk=pk), signed_in_user(request))
    messages.success(request, _("Revoked. Calls with it fail from now on."))
    return redirect("desk-tokens")
