"""A broker's daily statements and covered calls."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.book import debts
from settlement.book.clients import client_name
from settlement.day import closing_report, covered
from settlement.models import Broker, Closing, CoverRequest, TradingDay
from settlement.selfservice.exports import day_workbook as workbook
from settlement.views.access import for_brokers
from settlement.views.desk import common
from settlement.views.desk.forms import add_refusal
from tahvil.message import Refused
from tahvil.persian.dates import parse_day
from tahvil.persian.forms import CodeField, FigureInput, WholeField
from tahvil.views import signed_in_user

_REQUESTS_SHOWN = 20


def _closed() -> Any:
    return TradingDay.objects.filter(state=TradingDay.State.CLOSED).select_related("closing__day")


def statement_context(request: HttpRequest, closing: Closing, broker: Broker) -> dict[str, Any]:
    """For daily/statement_body.html, which staff see too."""
    page = common.paged(request, common.searched(request, broker, closing_report.accounts(closing, broker)))
    letters = closing_report.letters(closing, broker=broker)
    return {
        "closing": closing,
        "broker": broker,
        "totals": closing_report.totals(closing, broker),
        "page": page,
        "accounts": [(account, letters.get(account.client)) for account in page],
        "findings": common.paged(request, closing_report.findings(closing, broker), "findings", 20),
        "debts": debts.of_broker(broker).annotate(name=client_name()) if closing == Closing.latest() else (),
        "corrected": closing.day.closings.count() > 1,
    }


@for_brokers
def statement_list(request: HttpRequest, broker: Broker) -> HttpResponse:
    page = common.paged(request, _closed(), size=20)
    sums = closing_report.by_closing([day.closing for day in page], broker)
    rows = [(day, sums.get(day.closing_id)) for day in page]
    return render(request, "daily/statements.html", {"page": page, "rows": rows})


@for_brokers
def statement(request: HttpRequest, broker: Broker, day: str) -> HttpResponse:
    try:
        closing = get_object_or_404(_closed(), day=parse_day(day)).closing
    except ValueError:
        raise Http404 from None
    if "xlsx" in request.GET:
        return workbook(request, closing, broker)
    return render(request, "daily/statement.html", statement_context(request, closing, broker))


class CoverForm(forms.Form):
    code = CodeField(label=_("Client code"), max_length=40, widget=FigureInput)
    symbol = CodeField(label=_("Symbol"), max_length=40, widget=FigureInput({"class": ""}))
    contracts = WholeField(label=_("Contracts"), min_value=1, max_value=10**12)
    sold_today = forms.BooleanField(label=_("Sold today, and the trade is not loaded yet"), required=False)


@for_brokers
def covered_calls(request: HttpRequest, broker: Broker) -> HttpResponse:
    form = CoverForm(request.POST or None)
    try:
        if form.is_valid():
            covered.request(
                broker, signed_in_user(request), release="release" in request.POST, **form.cleaned_data
            )
            messages.success(request, gettext("The request is recorded. It counts from the next close."))
            return redirect(request.get_full_path())
    except Refused as refusal:
        add_refusal(form, refusal)
    names = dict(common.matching_clients(request, broker).values_list("code", "name"))
    page = common.paged(
        request, [(row, names[row.client]) for row in covered.standings(broker) if row.client in names]
    )
    # A request stays with the broker that made it, wherever the client has moved since.
    own = Q(user__desk__broker=broker) | Q(user__desk=None, client__broker=broker)
    requests = CoverRequest.objects.filter(own).select_related("client", "series", "user")
    context = {
        "form": form,
        "page": page,
        "requests": requests[:_REQUESTS_SHOWN],
        "closing": Closing.latest(),
    }
    return render(request, "daily/covered.html", context)
