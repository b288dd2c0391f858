from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path, reverse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts import agenda
from contracts.admin import month_files
from contracts.admin.announcements import warn_of_outdated
from contracts.admin.forms import MonthForm, StrikesForm, refuse
from contracts.models import Deliverable, Expiry, Series
from contracts.services import last_days, listing, publishing
from tahvil.admin import exchange
from tahvil.admin.base import BaseAdmin
from tahvil.admin.filters import by_year
from tahvil.approvals import decisions
from tahvil.message import Refused
from tahvil.persian.dates import Day, day_of
from tahvil.persian.display import say
from tahvil.trail.chain import snapshot
from tahvil.views import reporting_refusals, signed_in_user


class ExpiryForm(forms.ModelForm):
    moving_to: Day | None = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """Only the month's own product's deliverables are offered."""
        super().__init__(*args, **kwargs)
        if isinstance(offered := self.fields.get("deliverables"), forms.ModelMultipleChoiceField):
            if not self.is_bound:
                offered.queryset = Deliverable.objects.filter(product=self.instance.product_id)
            elif self.instance.pk:
                offered.widget.choices = [
                    (one.pk, str(one)) for one in self.instance.product.deliverables.all()
                ]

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
        if self.moving_to:
            self._check_deadlines_typed_with_a_move(self.moving_to)
        return super().clean()

    def _check_deadlines_typed_with_a_move(self, new_day: Day) -> None:
        """A deadline that may be meant for the new day would be moved a second time."""
        for name in {"asset_due", "cash_due"} & set(self.changed_data):
            if (due := self.cleaned_data.get(name)) and day_of(due) >= new_day:
                self.add_error(
                    name,
                    _("Deadlines move with the last trading day. Change this once the move is approved."),
                )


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
    import_keys = month_files.KEYS
    file_fields = month_files.FIELDS
    extra_file_fields = [month_files.STRIKES]

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        return db_field.formfield(widget=forms.CheckboxSelectMultiple)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.frozen)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        form.before = snapshot(Expiry.objects.get(pk=obj.pk)) if change else {}
        listing.save_month(obj)
        if not change and not form.cleaned_data.get("deliverables"):
            form.cleaned_data["deliverables"] = listing.standing_deliverables(obj)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        warn_of_outdated(request)
        if form.moving_to:
            with reporting_refusals(request):
                month = form.instance
                month.proposal = last_days.propose(month, form.moving_to, signed_in_user(request))

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """What goes with each month, or else what stands in the way."""
        going = [
            [str(month), [*map(str, month.series.all()), *map(str, month.announcements.all())]]
            for month in objs
        ]
        obstacles = [say(reason) for month in objs for reason in listing.obstacles_to_deleting(month)]
        counts = {self.opts.verbose_name_plural: len(going)}
        return [part for month in going for part in month], counts, set(), obstacles

    def delete_model(self, request: HttpRequest, obj: Expiry) -> None:
        listing.delete_month(obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Expiry]) -> None:
        for month in queryset:
            listing.delete_month(month)

    def get_resource_classes(self, request: HttpRequest) -> list[type[exchange.Resource]]:
        return [month_files.MonthResource]

    def get_import_formats(self) -> list[type[exchange.Spreadsheet]]:
        [plain] = super().get_import_formats()
        return [month_files.with_strikes(plain)]

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        if proposal := getattr(obj, "proposal", None):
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
                    draft = listing.list_month(**form.cleaned_data, user=signed_in_user(request))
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
                listing.delist(get_object_or_404(expiry.series, symbol=symbol), signed_in_user(request))
                messages.success(request, gettext("The series is delisted."))
            return redirect(request.path)
        form = StrikesForm(request.POST or None)
        try:
            if form.is_valid():
                draft = listing.add_strikes(expiry, user=signed_in_user(request), **form.cleaned_data)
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
