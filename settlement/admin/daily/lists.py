"""Daily accounts, findings, covered-call requests and market makers, as lists."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from settlement.day import closing_report
from settlement.models import ClientDay, CoverRequest, Finding, MarketMaker, TradingDay
from tahvil.admin.base import BaseAdmin, PageAdmin, ReadOnlyAdmin
from tahvil.persian import display

_DAYS_OFFERED = 12


class ByDay(admin.SimpleListFilter):
    title = _("trading day")
    parameter_name = "day"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        closed = TradingDay.objects.filter(state=TradingDay.State.CLOSED)
        return [(str(day.pk), str(day)) for day in closed[:_DAYS_OFFERED]]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        chosen = self.value() or ""
        return queryset.filter(closing__day=int(chosen[:18])) if chosen.isdecimal() else queryset


class Called(admin.SimpleListFilter):
    title = _("margin call")
    parameter_name = "called"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("yes", _("Yes"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(call__gt=0) if self.value() else queryset


class ResultAdmin(ReadOnlyAdmin):
    """The rows of closings that stand. Those of a reopened day stay in the database, for the audit."""

    list_select_related = ["closing__day"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).filter(closing__standing__isnull=False)


def _amount(model: Any, name: str) -> Any:
    label = model._meta.get_field(name).verbose_name
    return admin.display(description=label, ordering=name)(lambda row: display.number(getattr(row, name)))


@admin.register(ClientDay)
class ClientDayAdmin(ResultAdmin, PageAdmin):
    list_display = [
        "client",
        "closing",
        "broker",
        *(_amount(ClientDay, name) for name in ("mark", "balance", "required", "call")),
    ]
    list_filter = [ByDay, Called]
    search_fields = ["=client", "=broker"]
    file_fields = ["closing", "client", "broker", *closing_report.AMOUNTS]

    def page(self, request: HttpRequest, account: ClientDay) -> HttpResponse:
        letter = closing_report.letters(account.closing, client__code=account.client).get(account.client)
        title = f"{display.code(account.client)} – {account.closing}"
        return self.render(request, "daily/day_account.html", title, account=account, letter=letter)


@admin.register(Finding)
class FindingAdmin(ResultAdmin):
    list_display = ["kind", "closing", "symbol", "client", "trade", "description"]
    list_display_links = None
    list_filter = [ByDay, "kind"]
    search_fields = ["symbol", "=client", "=trade"]

    @admin.display(description=_("description"))
    def description(self, finding: Finding) -> str:
        return closing_report.words(finding)


@admin.register(CoverRequest)
class CoverRequestAdmin(ReadOnlyAdmin):
    list_display = ["client", "series", _amount(CoverRequest, "contracts"), "user", "at"]
    list_display_links = None
    list_select_related = ["client", "series", "user"]
    search_fields = ["=client__code", "series__symbol"]


@admin.register(MarketMaker)
class MarketMakerAdmin(BaseAdmin):
    list_display = ["client", "product", "limit"]
    list_filter = ["product"]
    list_select_related = ["client", "product"]
    search_fields = ["client__code", "client__name"]
    autocomplete_fields = ["client"]
    import_keys = ["client", "product"]
