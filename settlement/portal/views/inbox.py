"""Everyone's list of messages on the site, and where a user with a password wants its SMS."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache

from settlement.views.access import broker_of, client_of
from settlement.views.desk import common
from tahvil.outbox import posting
from tahvil.outbox.models import Channel, Outgoing, Phone, State
from tahvil.persian.contacts import parse_mobile
from tahvil.persian.forms import FigureInput, ParsedField
from tahvil.trail.chain import record
from tahvil.views import signed_in_user


class MobileField(ParsedField):
    parse = staticmethod(parse_mobile)


class PhoneForm(forms.Form):
    mobile = MobileField(
        label=_("Your mobile number, for urgent messages"),
        help_text=_("Leave it empty for no SMS."),
        required=False,
        widget=FigureInput({"inputmode": "tel"}),
    )


def listed_for(user: User) -> QuerySet[Outgoing]:
    """A client's own messages, a broker's, or those of a member of staff."""
    rows = Outgoing.objects.on_the_site()
    if client := client_of(user):
        return rows.filter(client=client.code)
    if broker := broker_of(user):
        return rows.filter(broker=broker.code, client="")
    return rows.filter(user=user)


@never_cache
@login_required
def page(request: HttpRequest) -> HttpResponse:
    user, form = signed_in_user(request), None
    if not client_of(user):
        before = Phone.objects.filter(user=user).values_list("mobile", flat=True).first() or ""
        form = PhoneForm(request.POST if "mobile" in request.POST else None, initial={"mobile": before})
        if form.is_valid():
            _keep(user, before, form.cleaned_data["mobile"] or "")
            messages.success(request, gettext("Your number is saved."))
            return redirect("messages")
    elif request.method == "POST":
        raise PermissionDenied
    rows = Paginator(listed_for(user), 30).get_page(request.GET.get("page"))
    if new := [row.pk for row in rows if row.state == State.SHOWN]:
        Outgoing.objects.filter(pk__in=new).update(state=State.READ)
    context: dict[str, Any] = {"rows": rows, "form": form}
    if broker := broker_of(user):
        sent = Outgoing.objects.filter(broker=broker.code).exclude(client="").exclude(channel=Channel.SITE)
        lost = sent.filter(state__in=[State.FAILED, State.UNDELIVERED, State.EXPIRED, State.UNKNOWN])
        context["missed"] = common.paged(request, lost, "missed", 20)
    return render(request, "portal/messages.html", context)


@transaction.atomic
def _keep(user: User, before: str, mobile: str) -> None:
    if mobile != before:
        posting.set_mobile(user, mobile)
        record(user, gettext_noop("Changed"), user, {"mobile": before}, {"mobile": mobile})
