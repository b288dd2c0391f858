"""A broker's pages of the book: its clients' accounts and debts, their margin calls, and transfers."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count, Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.book import (
    accounts,
    agreement,
    calls,
    close_outs,
    corrections,
    dates,
    debts,
    fund,
    live,
    restrictions,
    transfers,
)
from settlement.expiry.broker_positions import client_name
from settlement.models import Broker, Call, WaitingDetail
from settlement.views.access import for_brokers
from settlement.views.desk import common
from settlement.views.desk.forms import add_refusal
from settlement.views.numbers import posted_pk
from tahvil.message import Refused
from tahvil.persian.forms import CodeField, FigureInput, WholeField
from tahvil.views import reporting_refusals, signed_in_user

_SHOWN = 20


def _code(label: Any) -> CodeField:
    return CodeField(label=label, max_length=40, widget=FigureInput)


class RepaymentForm(forms.Form):
    code = _code(_("Client code"))
    amount = WholeField(label=_("Amount, in rials"), min_value=1)


@for_brokers
def accounts_page(request: HttpRequest, broker: Broker) -> HttpResponse:
    if request.method == "POST":
        form = RepaymentForm(request.POST)
        with reporting_refusals(request):
            if form.is_valid():
                debts.record_repayment(broker, signed_in_user(request), **form.cleaned_data)
                messages.success(request, gettext("The repayment is on record."))
        for error in (error for field in form for error in field.errors):
            messages.error(request, str(error))
        return redirect(request.get_full_path())
    clients = common.matching_clients(request, broker)
    if "export" in request.GET:
        return _export_accounts(request, list(clients.values_list("code", "name")))
    page = common.paged(request, clients)
    codes, session = [client.code for client in page], live.now()
    found, now = accounts.of(codes), session.accounts(codes) if session else {}
    bars = restrictions.may_not_open()
    context = {
        "page": page,
        "rows": [(one, found[one.code], now.get(one.code), bars.get(one.code)) for one in page],
        "session": session,
        "debts": debts.of_broker(broker).annotate(name=client_name()),
        "repays": broker.code not in fund.defaulters(),
        "broker": broker,
        "house": agreement.brokers()[broker.code],
        "closed": dates.last_closed(),
        "waiting": WaitingDetail.objects.filter(client__broker=broker).select_related("client")[:_SHOWN],
    }
    return render(request, "book/desk_accounts.html", context)


def _export_accounts(request: HttpRequest, clients: list[tuple[str, str]]) -> HttpResponse:
    found = accounts.of([code for code, _name in clients])
    who = [gettext("Client code"), gettext("Name")]
    money = [
        gettext("Balance"),
        gettext("Required margin"),
        gettext("Reserved for expiries"),
        gettext("Free cash"),
    ]
    held = [
        gettext("Asset"),
        gettext("Quantity"),
        gettext("Blocked quantity"),
        gettext("Reserved for expiries"),
    ]
    own = [(client, found[client[0]]) for client in clients]
    sheets: dict[str, common.Sheet] = {
        gettext("Accounts"): (
            [*who, *money, gettext("Debt")],
            ([*client, one.balance, one.required, one.reserved, one.free, one.debt] for client, one in own),
        ),
        gettext("Holdings"): (
            [*who, *held],
            (
                [*client, name, asset.held, asset.blocked, asset.reserved]
                for client, one in own
                for name, asset in one.holdings.items()
            ),
        ),
    }
    return common.export(request, "accounts", sheets)


@for_brokers
def calls_page(request: HttpRequest, broker: Broker) -> HttpResponse:
    standing = (
        calls.standing()
        .filter(client__broker=broker)
        .select_related("client", "letter")
        .order_by("due_at", "-amount")
    )
    if "export" in request.GET:
        headings = [
            gettext("Client code"),
            gettext("Symbol"),
            gettext("Side"),
            gettext("Contracts"),
            gettext("Opened at"),
        ]
        rows = (
            [lot.client, lot.symbol, common.SIDES[lot.side], lot.quantity, lot.opened_at]
            for one in close_outs.of(standing)
            if one.overdue
            for lot in one.lots
        )
        return common.export(request, "close-out", {gettext("Close-out list"): (headings, rows)})
    page = common.paged(request, standing, size=_SHOWN)
    ended = (
        Call.objects.filter(letter__broker=broker)
        .exclude(state__in=Call.STANDING)
        .select_related("client", "letter")
    )
    return render(
        request, "book/desk_calls.html", {"page": page, "lists": close_outs.of(page), "ended": ended[:_SHOWN]}
    )


class LotsForm(forms.Form):
    code = _code(_("From client code"))
    target = _code(_("To the same person's code"))
    symbol = CodeField(label=_("Symbol"), max_length=40, widget=FigureInput({"class": ""}))
    quantity = WholeField(label=_("Contracts"), min_value=1, max_value=10**12)


class MoveForm(forms.Form):
    code = _code(_("Client code"))
    to_broker = _code(_("The new broker's code"))


@for_brokers
def transfers_page(request: HttpRequest, broker: Broker) -> HttpResponse:
    user = signed_in_user(request)
    sent = request.POST
    lots = LotsForm(sent if "lots" in sent else None, prefix="lots")
    move = MoveForm(sent if "move" in sent else None, prefix="move")
    asks: Any = ((lots, transfers.ask), (move, transfers.ask_to_move))
    for form, ask in asks:
        try:
            if form.is_valid():
                ask(broker, user, **form.cleaned_data)
                messages.success(request, gettext("The transfer is asked for."))
                return redirect(request.path)
        except Refused as refusal:
            add_refusal(form, refusal)
    offered = transfers.offered_to(broker)
    if "agree_to_offered" in sent:  # its value is the latest that the page showed
        with reporting_refusals(request):
            for one in offered.filter(pk__lte=posted_pk(request, "agree_to_offered")):
                transfers.agree(one, broker, user)
        return redirect(request.path)
    if "transfer" in sent:
        transfer = get_object_or_404(transfers.of_broker(broker), pk=posted_pk(request, "transfer"))
        with reporting_refusals(request):
            if "agree" in sent:
                transfers.agree(transfer, broker, user)
            else:
                transfers.decline(transfer, user, sent.get("answer", "")[:1000])
        return redirect(request.path)
    context = {
        "broker": broker,
        "offered": offered.aggregate(count=Count("id"), latest=Max("id")),
        "lots": lots,
        "move": move,
        "page": common.paged(request, transfers.of_broker(broker), size=_SHOWN),
        "corrected": corrections.entries_of(broker)[: _SHOWN * 5],
    }
    return render(request, "book/desk_transfers.html", context)
