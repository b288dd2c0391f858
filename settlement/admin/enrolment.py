"""One page to add brokers and their users from a file, and to invite them."""

from typing import Any

from django.contrib import messages
from django.core import signing
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from settlement.book import enrolment
from settlement.files import brokers as file
from settlement.models import Broker
from settlement.views.desk.forms import FileForm
from tahvil.access.roles import can_operate
from tahvil.admin import site
from tahvil.message import Message, Refused, listing
from tahvil.persian.display import say
from tahvil.tables.writer import XLSX, to_xlsx
from tahvil.views import attachment, reporting_refusals, signed_in_user

_SALT = "enrolment"


@site.page("brokers/", "settlement_broker_enrol")
def page(request: HttpRequest) -> HttpResponse:
    if not can_operate(request.user):
        raise PermissionDenied
    if "template" in request.GET:
        return attachment(to_xlsx({"brokers": [[one.heading for one in file.COLUMNS]]}), "brokers.xlsx", XLSX)
    if step := request.POST.get("step"):
        with reporting_refusals(request):
            return _save(request) if step == "save" else _invite(request, by_sheet=step == "sheet")
        return redirect(request.path)
    form = FileForm(request.POST, request.FILES) if request.method == "POST" else FileForm()
    context: dict[str, Any] = {"form": form, "columns": file.COLUMNS, "channels": enrolment.channels()}
    if form.is_valid():
        try:
            plan = enrolment.preview(form.cleaned_data["file"].read(), form.cleaned_data["file"].name)
            context |= {"plan": plan, "rows": signing.dumps(plan.rows, salt=_SALT, compress=True)}
        except Refused as refusal:
            context["problems"] = refusal.problems
    context |= {"waiting": enrolment.without_password(), "opts": Broker._meta}
    return site.render(request, "admin/settlement/enrolment.html", _("Add and invite brokers"), **context)


def _save(request: HttpRequest) -> HttpResponse:
    try:
        rows = list(map(file.Row._make, signing.loads(request.POST.get("rows", ""), salt=_SALT)))
    except signing.BadSignature:
        raise Refused(Message("Send the file again.")) from None
    done = enrolment.enrol(rows, signed_in_user(request))
    added = Message(
        "%(brokers)s brokers and %(users)s users added.",
        brokers=len(done.new_brokers),
        users=len(done.new_users),
    )
    messages.success(request, say(added))
    return redirect(request.path)


def _invite(request: HttpRequest, by_sheet: bool) -> HttpResponse:
    ticked = set(request.POST.getlist("user"))
    if not (users := [user for user in enrolment.without_password() if str(user.pk) in ticked]):
        raise Refused(Message("Tick at least one user."))
    if by_sheet:
        return attachment(enrolment.sheet_of_links(users, signed_in_user(request)), "invitations.xlsx", XLSX)
    unreached = enrolment.invite(users, signed_in_user(request))
    if count := len(users) - len(unreached):
        messages.success(request, say(Message("%(n)s users are invited.", n=count)))
    if unreached:
        names = listing(user.username for user in unreached)
        advice = Message("No SMS or mail can reach %(names)s. Give them the sheet of links.", names=names)
        messages.warning(request, say(advice))
    return redirect(request.path)
