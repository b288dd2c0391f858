"""The staff's list of reports, and the controller's tables."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext, gettext_lazy

from settlement.models import AccountCode, FeeVatRate
from settlement.reports import kinds
from settlement.views import reports
from tahvil.admin import site
from tahvil.admin.base import BaseAdmin
from tahvil.persian.fields import RateField

site.page("reports/<slug:kind>/", "report")(reports.for_staff)


@site.page("reports/", "reports")
def index(request: HttpRequest) -> HttpResponse:
    groups = [
        (
            title,
            [
                (one, reports.address(one))
                for one in group
                if not one.permission or request.user.has_perm(one.permission)
            ],
        )
        for title, group in kinds.GROUPS
    ]
    return site.render(request, "reports/index.html", gettext("Reports"), groups=groups)


@admin.register(AccountCode)
class AccountCodeAdmin(BaseAdmin):
    menu = "tables"
    list_display = ["party", "memo", "general_code", "general_title", "subsidiary_code", "subsidiary_title"]


@admin.register(FeeVatRate)
class FeeVatRateAdmin(BaseAdmin):
    menu = "tables"
    list_display = ["in_force_from", "rate"]
    formfield_overrides = {
        **BaseAdmin.formfield_overrides,
        RateField: {"help_text": gettext_lazy("Write ten per cent as 0.1.")},
    }
