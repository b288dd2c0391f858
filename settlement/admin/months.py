"""Month end: the list of months, and each month's page."""

from django.contrib.auth.decorators import permission_required
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from settlement.models import Month
from settlement.month import closing
from tahvil.access.roles import can_operate
from tahvil.admin import site
from tahvil.approvals import decisions
from tahvil.views import reporting_refusals, signed_in_user

_may_view = permission_required("settlement.view_month", raise_exception=True)


@site.page("months/", "months")
@_may_view
def month_list(request: HttpRequest) -> HttpResponse:
    context = {"months": closing.months(), "latest": Month.last_closed(), "due": closing.due()}
    return site.render(request, "month/list.html", gettext("Month end"), **context)


@site.page("months/<int:year>/<int:number>/", "month")
@_may_view
def month_page(request: HttpRequest, year: int, number: int) -> HttpResponse:
    named = (one for one in closing.months() if (one.last_day.year, one.last_day.month) == (year, number))
    if (month := next(named, None)) is None:
        raise Http404
    if request.method == "POST":
        if not can_operate(request.user):
            raise PermissionDenied
        with reporting_refusals(request):
            closing.propose(month.last_day, signed_in_user(request))
        return redirect(month)
    return site.render(
        request,
        "month/page.html",
        gettext("Month end: %(month)s") % {"month": month},
        obstacles=[] if month.closed_at else list(closing.obstacles(month)),
        proposal=decisions.pending(month).first() if month.pk else None,
        operates=can_operate(request.user),
        **closing.figures(month),
    )
