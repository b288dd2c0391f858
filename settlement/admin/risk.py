"""The staff's Risk page."""

from datetime import timedelta

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.book import dates
from settlement.day import session
from settlement.views.desk.forms import add_refusal
from settlement.views.risk import context_of
from tahvil.access.roles import can_operate
from tahvil.admin import site
from tahvil.message import Message, Refused
from tahvil.persian.display import say
from tahvil.persian.forms import FigureInput, MomentField
from tahvil.views import signed_in_user


class _CallForm(forms.Form):
    deadline = MomentField(label=_("Deadline"), widget=FigureInput)


def _called(request: HttpRequest, form: _CallForm) -> bool:
    """Call for margin now, or put on the form why not."""
    if not can_operate(request.user):
        raise PermissionDenied
    if not form.is_valid():
        return False
    try:
        made, raised = session.call_now(form.cleaned_data["deadline"], signed_in_user(request))
    except Refused as refusal:
        add_refusal(form, refusal)
        return False
    done = Message("New margin calls: %(made)s. Raised: %(raised)s.", made=made, raised=raised)
    messages.success(request, say(done))
    return True


@site.page("risk/", "risk")
@permission_required("settlement.view_clientday", raise_exception=True)
def risk(request: HttpRequest) -> HttpResponse:
    in_an_hour = (dates.book_time() + timedelta(hours=1)).replace(second=0, microsecond=0)
    form = _CallForm(request.POST or None, initial={"deadline": in_an_hour})
    if "call_now" in request.POST and _called(request, form):
        return redirect("admin:risk")
    context = context_of(request, None)
    if isinstance(context, HttpResponse):
        return context
    context["call_form"] = form if can_operate(request.user) else None
    return site.render(request, "risk/staff.html", gettext("Risk"), **context)
