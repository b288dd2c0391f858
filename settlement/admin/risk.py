"""The staff's Risk page."""

from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext

from settlement.views.risk import context_of
from tahvil.admin import site


@site.page("risk/", "risk")
@permission_required("settlement.view_clientday", raise_exception=True)
def risk(request: HttpRequest) -> HttpResponse:
    context = context_of(request, None)
    if isinstance(context, HttpResponse):
        return context
    return site.render(request, "risk/staff.html", gettext("Risk"), **context)
