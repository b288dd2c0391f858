"""The list of trades, from which a wrong one is corrected and a missing one is added."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.admin.mending.forms import Doubting
from settlement.admin.mending.proposing import ProposedAdmin
from settlement.book import corrections
from settlement.mending import typed
from settlement.models import Correction, TradeRow, TradingDay, Upload
from settlement.rules.day.inputs import Trade
from tahvil.admin.base import PageAdmin
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.persian import display
from tahvil.persian.dates import day_of, format_day
from tahvil.persian.forms import CodeField, DayField, FigureInput, MomentField, WholeField
from tahvil.trail.chain import subject_of

_CODE: dict[str, Any] = {"max_length": 40, "widget": FigureInput({"class": ""})}


class CorrectionForm(Doubting):
    number = CodeField(label=_("Trade number"), **_CODE)
    day = DayField(label=_("Trading day"), required=False, widget=FigureInput)
    symbol = CodeField(
        label=_("Symbol"),
        required=False,
        help_text=_("The day and the symbol are needed where numbers repeat."),
        **_CODE,
    )
    quantity = WholeField(label=_("Right quantity"), required=False, help_text=_("Zero cancels the trade."))
    price = WholeField(label=_("Right price"), required=False, min_value=1)
    buyer = CodeField(label=_("Right buyer"), required=False, **_CODE)
    seller = CodeField(label=_("Right seller"), required=False, **_CODE)
    reason = forms.CharField(label=_("Reason"), max_length=1000)

    def doubts(self, cleaned: dict[str, Any]) -> list[Message]:
        try:
            trade, day = corrections.find(cleaned["number"], cleaned["day"], cleaned["symbol"])
        except Refused:  # proposing it says why
            return []
        return (
            typed.of_symbol(trade.symbol, cleaned["price"], day.day, trade.price) if cleaned["price"] else []
        )


class MissingTradeForm(Doubting):
    trade = CodeField(label=_("Trade number"), **_CODE)
    traded_at = MomentField(label=_("Date and time"), widget=FigureInput)
    symbol = CodeField(label=_("Symbol"), **_CODE)
    price = WholeField(label=_("Price"), min_value=1)
    quantity = WholeField(label=_("Contracts"), min_value=1)
    buyer = CodeField(label=_("Buyer"), **_CODE)
    seller = CodeField(label=_("Seller"), **_CODE)
    reason = forms.CharField(label=_("Reason"), max_length=1000)

    def doubts(self, cleaned: dict[str, Any]) -> list[Message]:
        return typed.of_symbol(cleaned["symbol"], cleaned["price"], day_of(cleaned["traded_at"]))


@admin.register(Correction)
class CorrectionAdmin(ProposedAdmin):
    import_export_change_list_template = "book/correction_list.html"
    list_display = ["trade", "traded_on", "symbol", "quantity", "price", "day", "reason"]
    search_fields = ["=trade", "symbol", "=buyer", "=seller"]
    file_fields = ["trade", "traded_on", "symbol", "price", "quantity", "buyer", "seller", "day", "reason"]
    new_label = _("Correct a trade")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Correction]:
        return super().get_queryset(request).defer("lots")

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.missing)
        return [path("missing/", view, name="settlement_correction_missing"), *super().get_urls()]

    def new(self, request: HttpRequest) -> HttpResponse:
        named = {
            "number": request.GET.get("trade"),
            "day": request.GET.get("day"),
            "symbol": request.GET.get("symbol"),
        }
        asked = CorrectionForm(named)
        asked.is_valid()
        try:
            given = asked.cleaned_data
            trade, _day = corrections.find(given.get("number", ""), given.get("day"), given.get("symbol", ""))
        except Refused:
            trade = None
        hint = gettext(
            "For a trade of a closed day. Fill in only what was wrong. Once a second person approves, the "
            "difference is posted in the next open day and the lots are put right. Published prices stand."
        )
        form = CorrectionForm(request.POST or None, initial=named)
        return self.proposing(
            request, form, hint, lambda user, given: corrections.propose(user=user, **given), trade=trade
        )

    def missing(self, request: HttpRequest) -> HttpResponse:
        """Add a trade that a closed day's files lacked."""
        hint = gettext(
            "For a trade that a closed day's files lacked. Once a second person approves, its money is "
            "posted in the next open day, and its lots take their place in time. Published prices stand."
        )
        return self.proposing(
            request,
            MissingTradeForm(request.POST or None),
            hint,
            lambda user, given: corrections.propose_missing(
                Trade(*(given[name] for name in Trade._fields)), user, given["reason"]
            ),
            gettext("Add a missing trade"),
        )

    def page(self, request: HttpRequest, correction: Any) -> HttpResponse:
        proposal = Proposal.objects.filter(subject=subject_of(correction)).first()
        shown = corrections.explained(correction) | {"effect": proposal and proposal.details.get("effect")}
        return self.render(request, "book/correction.html", str(correction), proposal=proposal, **shown)


class OfDay(admin.SimpleListFilter):
    """The latest days are offered, and a link may name any."""

    title = _("trading day")
    parameter_name = "day"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(str(day.pk), display.day(day.day)) for day in TradingDay.objects.all()[:12]]

    def queryset(self, request: HttpRequest, queryset: QuerySet[TradeRow]) -> QuerySet[TradeRow]:
        day = self.value() or ""
        return queryset.filter(file__day=int(day[:12])) if day.isdecimal() else queryset


@admin.register(TradeRow)
class TradeAdmin(PageAdmin):
    menu = "clearing"
    import_export_change_list_template = "book/correction_list.html"
    list_display = ["trade", "traded_at", "symbol", "price", "quantity", "buyer", "seller", "correction"]
    list_display_links = None
    list_filter = [OfDay]
    list_select_related = ["file__day"]
    ordering = ["-id"]
    search_fields = ["=trade", "=symbol", "=buyer", "=seller"]
    file_fields = list(Trade._fields)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("settlement.view_tradingday")

    def has_export_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def get_queryset(self, request: HttpRequest) -> QuerySet[TradeRow]:
        own = Correction.objects.filter(
            trade=OuterRef("trade"), symbol=OuterRef("symbol"), traded_on=OuterRef("file__day__day")
        )
        counting = super().get_queryset(request).filter(file__state=Upload.State.ACCEPTED)
        return counting.annotate(corrected=Exists(own.exclude(day=None)))

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        return [*self.list_display, *(["correct"] if self.has_operate_permission(request) else [])]

    @admin.display(description=_("correction"))
    def correction(self, row: Any) -> str:
        if not row.corrected:
            return ""
        page = reverse("admin:settlement_correction_changelist") + "?" + urlencode({"q": row.trade})
        return format_html('<a class="badge gold" href="{}">{}</a>', page, gettext("Corrected"))

    @admin.display(description="")
    def correct(self, row: TradeRow) -> str:
        if row.file.day.is_open:
            return ""
        return format_html('<a href="{}">{}</a>', _correcting(row), gettext("Correct it"))

    def page(self, request: HttpRequest, row: TradeRow) -> HttpResponse:
        named = urlencode({"day": row.file.day.pk, "q": row.trade})
        return redirect(f"{reverse('admin:settlement_traderow_changelist')}?{named}")


def _correcting(row: TradeRow) -> str:
    named = urlencode({"trade": row.trade, "day": format_day(row.file.day.day), "symbol": row.symbol})
    return f"{reverse('admin:settlement_correction_new')}?{named}"
