from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path, reverse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts import agenda
from contracts.admin.forms import MonthForm, StrikesForm, refuse
from contracts.models import Expiry, Series
from contracts.services import last_days, listing, publishing
from tahvil.admin.base import BaseAdmin
from tahvil.admin.filters import by_year
from tahvil.approvals import decisions
from tahvil.message import Refused
from tahvil.persian.dates import Day
from tahvil.persian.display import say
from tahvil.views import reporting_refusals


class ExpiryForm(forms.ModelForm):
    moving_to: Day | None = None

    def clean_last_trading_day(self) -> Day:
        """A listed month keeps its day here: saving proposes the new one to a second person."""
        day, expiry = self.cleaned_data["last_trading_day"], self.instance
        if not expiry.pk or day == expiry.last_trading_day:
            return day
        if problems := list(last_days.obstacles(expiry, day)):
            raise ValidationError([say(problem) for problem in problems])
        self.moving_to = day
        return expiry.last_trading_day

    def clean(self) -> Any:
        product = self.cleaned_data.get("product")
        if product and any(asset.product != product for asset in self.cleaned_data.get("deliverables", [])):
            self.add_error("deliverables", _("Choose only this product's deliverables."))
        return super().clean()


@admin.register(Expiry)
class ExpiryAdmin(BaseAdmin):
    form = ExpiryForm
    import_export_change_list_template = "admin/contracts/expiry/change_list.html"
    list_display = [
        "__str__",
        "series_link",
        "first_trading_day",
        "last_trading_day",
        "announcement_number",
        "frozen",
    ]
    list_filter = ["product", by_year("last_trading_day")]
    list_select_related = ["product"]
    search_fields = ["code", "product__name", "series__symbol"]
    import_keys = ["product", "year", "month"]
    file_fields = [
        *import_keys,
        "first_trading_day",
        "last_trading_day",
        "deliverables",
        "asset_due",
        "cash_due",
    ]

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        return db_field.formfield(widget=forms.CheckboxSelectMultiple)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.frozen)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        with listing.keeping_contracts(obj.product):
            super().save_model(request, obj, form, change)
        listing.follow_first_day(obj, form.initial.get("first_trading_day") if change else None)

    def save_related(self, request: Any, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        if form.moving_to:
            with reporting_refusals(request):
                request.proposal = last_days.propose(form.instance, form.moving_to, request.user)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        if proposal := getattr(request, "proposal", None):
            messages.info(
                request, gettext("The month keeps its last trading day until a second person agrees.")
            )
            return redirect(proposal)
        return super().response_change(request, obj)

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        context["proposals"] = decisions.pending(context["original"]) if context["original"] else ()
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.display(description=_("contract series"))
    def series_link(self, expiry: Expiry) -> str:
        address = reverse("admin:contracts_expiry_series", args=[expiry.pk])
        return format_html('<a href="{}">{}</a>', address, _("Series and announcements"))

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("list/", view(self.list_month), name="contracts_expiry_list"),
            path("<int:pk>/series/", view(self.series), name="contracts_expiry_series"),
            *super().get_urls(),
        ]

    def list_month(self, request: HttpRequest) -> HttpResponse:
        if not self.has_operate_permission(request):
            raise PermissionDenied
        today = publishing.today()
        initial = {"product": request.GET.get("product"), "year": today.year, "month": today.month}
        form = MonthForm(request.POST or None, initial=initial)
        context: dict[str, Any] = {"form": form}
        try:
            if form.is_valid():
                if "confirm" in request.POST:
                    draft = listing.list_month(**form.cleaned_data, user=request.user)
                    messages.success(request, gettext("The month is listed. This is its draft announcement."))
                    return redirect(draft)
                plan = listing.plan(**form.cleaned_data)
                # Confirming sends back what was shown, whatever is typed in the form meanwhile.
                shown = MonthForm(initial=form.cleaned_data | {"strikes": plan.strikes}, auto_id=False)
                context |= {"plan": plan, "shown": shown, "events": agenda.events_of(plan.expiry)}
        except Refused as refusal:
            refuse(form, refusal)
        return self.render(
            request, "admin/contracts/expiry/list.html", gettext("List a new month"), **context
        )

    def series(self, request: HttpRequest, pk: str) -> HttpResponse:
        expiry = (self.operable if request.method == "POST" else self.viewable)(request, pk)
        if symbol := request.POST.get("delist"):
            with reporting_refusals(request):
                listing.delist(get_object_or_404(expiry.series, symbol=symbol), request.user)
                messages.success(request, gettext("The series is delisted."))
            return redirect(request.path)
        form = StrikesForm(request.POST or None)
        try:
            if form.is_valid():
                draft = listing.add_strikes(expiry, user=request.user, **form.cleaned_data)
                messages.success(
                    request, gettext("The strikes are listed. This is their draft announcement.")
                )
                return redirect(draft)
        except Refused as refusal:
            refuse(form, refusal)
        rows = [(series, listing.open_interest(series)) for series in expiry.series.all()]
        return self.render(
            request, "admin/contracts/expiry/series.html", str(expiry), expiry=expiry, rows=rows, form=form
        )


@admin.register(Series)
class SeriesAdmin(BaseAdmin):
    list_display = ["symbol", "expiry", "right", "strike", "listed_on", "delisted_on"]
    list_filter = ["expiry__product", "right"]
    list_select_related = ["expiry__product"]
    search_fields = ["symbol"]
    import_keys = ["expiry", "right", "strike"]
    file_fields = [*import_keys, "listed_on"]

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Only a slip that nobody has seen or traded is deleted. Any other series is delisted."""
        known = obj and (
            obj.expiry.frozen
            or obj.expiry.announcements.exclude(document=None).exists()
            or listing.open_interest(obj)
        )
        return super().has_delete_permission(request, obj) and not known
