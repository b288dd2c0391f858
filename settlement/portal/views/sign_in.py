"""A client's way in: a national ID, then the code from its phone; and moving between its accounts."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.db import transaction
from django.db.models import Max, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from settlement.book.clients import user_of
from settlement.models import Client
from settlement.portal import codes
from settlement.views.access import for_clients
from tahvil.access import sessions
from tahvil.access.address import client_address
from tahvil.message import Refused
from tahvil.persian import identifiers
from tahvil.persian.display import say
from tahvil.persian.forms import CodeField, FigureInput
from tahvil.trail.chain import record

_ASKED, _PROVED = "tahvil_code_asked", "tahvil_proved"
_DIGITS = {"inputmode": "numeric", "autofocus": True}


class NationalIdForm(forms.Form):
    national_id = CodeField(
        label=_("National ID"),
        help_text=_("A company gives its eleven-digit national ID."),
        max_length=20,
        widget=FigureInput(_DIGITS),
    )

    def clean_national_id(self) -> str:
        typed = self.cleaned_data["national_id"].replace(" ", "").replace("-", "")
        if not identifiers.is_national_id(typed):
            raise forms.ValidationError(_("This is not a valid national ID. Check its digits."))
        return str(typed)


class CodeForm(forms.Form):
    code = CodeField(
        label=_("The code in the SMS"),
        max_length=20,
        widget=FigureInput({**_DIGITS, "autocomplete": "one-time-code"}),
    )


@never_cache
@sensitive_post_parameters()
def ask(request: HttpRequest) -> HttpResponse:
    if not codes.is_on():
        raise Http404
    form = NationalIdForm(request.POST or None)
    if form.is_valid():
        national_id = form.cleaned_data["national_id"]
        try:
            asked = codes.ask(national_id, client_address(request))
        except Refused as refusal:
            form.add_error(None, say(refusal.problems[0]))
        else:
            request.session[_ASKED] = [asked.pk, national_id, request.GET.get("next", "")[:200]]
            return redirect("client-code")
    context: dict[str, Any] = {"form": form, "asked": _ASKED in request.session}
    if settings.TAHVIL_DEMO:
        reachable = Client.objects.exclude(mobile="").exclude(national_id="")
        # Those of the expiry that the visitor has just settled come first.
        receipt = Max("letters__document", filter=Q(letters__final=True), default=0)
        context["samples"] = reachable.alias(receipt=receipt).order_by("-receipt", "code")
    return render(request, "portal/sign_in.html", context, status=429 if form.non_field_errors() else 200)


@never_cache
@sensitive_post_parameters()
def enter_code(request: HttpRequest) -> HttpResponse:
    if not codes.is_on():
        raise Http404
    if _ASKED not in request.session:
        return redirect("client-sign-in")
    request_id, national_id, onward = request.session[_ASKED]
    form = CodeForm(request.POST or None)
    if form.is_valid():
        try:
            proof = codes.check(request_id, form.cleaned_data["code"].replace(" ", ""))
        except Refused as refusal:
            messages.error(request, say(refusal.problems[0]))
            return redirect("client-code")
        if proof and (client := codes.accounts(proof).first()):
            _enter(request, client, proof, gettext_noop("Signed in by a code"))
            return redirect(onward if onward[:1] == "/" and _is_ours(onward) else "my-page")
        form.add_error("code", gettext("This is not the code that was sent."))
    minutes = codes.LIFETIME.seconds // 60
    context = {"form": form, "national_id": national_id, "onward": onward, "minutes": minutes}
    return render(request, "portal/code.html", context)


def _is_ours(address: str) -> bool:
    return url_has_allowed_host_and_scheme(address, allowed_hosts=None)


def _enter(request: HttpRequest, client: Client, proof: codes.Proof, action: str) -> None:
    with transaction.atomic():
        user = user_of(client)
        record(user, action, user, after={"address": client_address(request)})
    login(request, user, "django.contrib.auth.backends.ModelBackend")
    request.session.pop(_ASKED, None)
    request.session[_PROVED] = list(proof)


def accounts_of(request: HttpRequest, client: Client) -> QuerySet[Client]:
    """The accounts that this session may open. A link proves no number, so it opens its own alone."""
    proof = codes.Proof(client.national_id, client.mobile)
    if request.session.get(_PROVED) != list(proof):
        return Client.objects.filter(pk=client.pk)
    return codes.accounts(proof)


@require_POST
@for_clients
def switch(request: HttpRequest, client: Client, pk: int) -> HttpResponse:
    other = get_object_or_404(accounts_of(request, client), pk=pk)
    if other != client:
        began = request.session[sessions.BEGAN]
        _enter(request, other, codes.Proof(other.national_id, other.mobile), gettext_noop("Changed account"))
        request.session[sessions.BEGAN] = began  # or going to and fro would keep a session for ever
    return redirect("my-page")
