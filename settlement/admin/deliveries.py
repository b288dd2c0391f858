"""The expiry page: a checklist with one next action."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.admin.mending.forms import Doubting
from settlement.expiry import allocation, finality, reconciliation, steps, withdrawal, workbooks
from settlement.expiry.overview import Overview
from settlement.mending import typed
from settlement.models import Broker, Delivery
from settlement.rules.expiry.inputs import DOLLARS
from tahvil.admin.base import PageAdmin
from tahvil.admin.filters import by_year
from tahvil.admin.site import panel
from tahvil.jobs import queue
from tahvil.message import Message
from tahvil.persian import dates
from tahvil.persian import forms as persian
from tahvil.tables.writer import XLSX
from tahvil.views import attachment, reporting_refusals, signed_in_user

_SOON = timedelta(days=45)


class PriceForm(Doubting):
    usd_per_tonne = persian.RateField(
        label=_("LME cash price, dollars a tonne"), required=False, max_digits=18, decimal_places=6
    )
    usd_buy = persian.WholeField(label=_("Sana remittance rate, buy"), required=False, max_value=10**11)
    usd_sell = persian.WholeField(label=_("Sana remittance rate, sell"), required=False, max_value=10**11)
    entered_price = persian.WholeField(label=_("Reference price, by hand"), required=False)
    price_reason = forms.CharField(label=_("Reason for entering it by hand"), required=False)

    def __init__(self, delivery: Delivery, data: Any = None) -> None:
        initial = {name: getattr(delivery, name) for name in self.base_fields}
        super().__init__(
            data,
            initial={
                **initial,
                **{name: initial[name] and int(initial[name]) for name in ("usd_buy", "usd_sell")},
            },
        )
        if delivery.expiry.product.is_option or delivery.expiry.spec.final_price != DOLLARS:
            self.fields = {name: field for name, field in self.fields.items() if not name.startswith("usd")}
        self.expiry = delivery.expiry

    def doubts(self, cleaned: dict[str, Any]) -> list[Message]:
        dollars = [cleaned.get(name) for name in ("usd_per_tonne", "usd_buy", "usd_sell")]
        price = cleaned["entered_price"] or (all(dollars) and typed.from_dollars(self.expiry, *dollars))
        return typed.of_reference(self.expiry, price) if price else []


def _seen_run(posted: Any) -> int:
    return int(posted["run"]) if posted.get("run", "").isdecimal() else 0


def _book_stands(delivery: Delivery, user: User, posted: Any) -> None:
    broker = get_object_or_404(Broker, code=posted.get("broker", ""))
    reconciliation.confirm(delivery, broker, user, posted.get("reason", "")[:1000], posted.get("seen", ""))


_STEPS: dict[str, Callable[[Delivery, Any, Any], Any]] = {
    "open": lambda delivery, user, posted: steps.open_intake(delivery, user),
    "close": lambda delivery, user, posted: steps.close_intake(delivery, user),
    "reopen": lambda delivery, user, posted: steps.reopen_intake(delivery, user, posted.get("reason", "")),
    "allocate": lambda delivery, user, posted: allocation.start(delivery, user),
    "notices": lambda delivery, user, posted: steps.issue_notices(
        delivery, user, _seen_run(posted), posted.get("reason", "")
    ),
    "stands": _book_stands,
    "propose": lambda delivery, user, posted: finality.propose_final(
        delivery, user, _seen_run(posted), posted.get("reason", "")
    ),
    "reverse": lambda delivery, user, posted: finality.propose_reversal(
        delivery, user, posted.get("reason", "")
    ),
    "withdraw": lambda delivery, user, posted: withdrawal.propose(delivery, user, posted.get("reason", "")),
    "retry": lambda delivery, user, posted: queue.retry(queue.jobs_of(delivery)),
}


@panel("admin/settlement/delivery/panel.html", order=20)
def under_way(request: HttpRequest) -> dict[str, Any]:
    """Expiries in progress, those soon to come, and the last few that are final."""
    if not request.user.has_perm("settlement.view_delivery"):
        return {}
    today, deliveries = dates.day_of(timezone.now()), steps.ensure_deliveries()
    waiting = (Delivery.State.LISTED, Delivery.State.FINAL)
    near = deliveries.filter(state=waiting[0], expiry__last_trading_day__range=(today - _SOON, today + _SOON))
    coming = (deliveries.exclude(state__in=waiting) | near).order_by("expiry__last_trading_day")
    return {"deliveries": [*coming, *deliveries.filter(state=waiting[1])[:3]], "allowed": True}


@admin.register(Delivery)
class DeliveryAdmin(PageAdmin):
    list_display = ["__str__", "last_trading_day", "state"]
    list_filter = ["state", "expiry__product", by_year("expiry__last_trading_day")]
    search_fields = ["expiry__code", "expiry__product__name"]
    file_fields = ["expiry", "state", "entered_price", "price_reason"]

    @admin.display(description=_("last trading day"), ordering="expiry__last_trading_day")
    def last_trading_day(self, delivery: Delivery) -> dates.Day:
        return delivery.expiry.last_trading_day

    def get_queryset(self, request: HttpRequest) -> Any:
        """The list leaves out the shipped history, which a search or a link still finds."""
        listing = (
            request.resolver_match and request.resolver_match.url_name == "settlement_delivery_changelist"
        )
        found = steps.ensure_deliveries()
        return steps.without_history(found) if listing and not request.GET.get("q") else found

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Only so that an expiry listed by mistake can be deleted."""
        return bool(obj) and obj.state == Delivery.State.LISTED and self.has_operate_permission(request)

    def get_urls(self) -> list[Any]:
        workbook = self.admin_site.admin_view(self.workbook)
        return [
            path("<int:pk>/<slug:name>.xlsx", workbook, name="settlement_delivery_workbook"),
            *super().get_urls(),
        ]

    def page(self, request: HttpRequest, delivery: Any) -> HttpResponse:
        pricing = request.POST.get("step") == "price"
        price_form = PriceForm(delivery, request.POST if pricing else None)
        if request.method == "POST":
            self.operable(request, delivery.pk)
            if not pricing:
                return self.step(request, delivery)
            if price_form.is_valid():
                with reporting_refusals(request):
                    steps.set_price(delivery, signed_in_user(request), **price_form.cleaned_data)
                    messages.success(request, gettext("The price is saved."))
                return redirect(delivery)
        overview = Overview(delivery)
        if "progress" in request.GET:
            return JsonResponse(overview.progress)
        with reporting_refusals(request):
            page: Any = self.render(
                request,
                "admin/settlement/delivery/page.html",
                str(delivery),
                delivery=delivery,
                view=overview,
                price_form=price_form,
                standing=finality.standing_run(delivery),
                operator=self.has_operate_permission(request),
            )
            return page.render()
        return redirect("admin:settlement_delivery_changelist")

    def step(self, request: HttpRequest, delivery: Delivery) -> HttpResponse:
        if (name := request.POST.get("step")) not in _STEPS:
            raise Http404
        with reporting_refusals(request):
            _STEPS[name](delivery, request.user, request.POST)
        return redirect(delivery)

    def workbook(self, request: HttpRequest, pk: str, name: str) -> HttpResponse:
        delivery = self.viewable(request, pk)
        if name not in workbooks.WORKBOOKS:
            raise Http404
        with reporting_refusals(request):
            file, data = workbooks.workbook(delivery, name, signed_in_user(request))
            return attachment(data, file, XLSX)
        return redirect(delivery)
