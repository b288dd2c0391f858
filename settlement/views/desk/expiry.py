"""One expiry, as one broker sees it: files, requests, notices and results."""

from collections import defaultdict
from typing import Any

from django.contrib import messages
from django.db.models import Max
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from contracts.calendar import deadlines_of, timetable
from settlement.expiry import (
    book_lots,
    broker_positions,
    broker_results,
    forecast,
    gates,
    reconciliation,
    sources,
    steps,
)
from settlement.files import kinds
from settlement.models import Acknowledgement, Broker, Client, Delivery, Upload
from settlement.views.access import for_brokers
from settlement.views.desk import common, uploads
from tahvil.views import reporting_refusals, signed_in_user

_FIGURES = ("client", "name", "due", "uncovered", "asset", "physical", "net", "advance")


@for_brokers
def page(request: HttpRequest, broker: Broker, code: str) -> Any:
    delivery = common.delivery_of(code)
    if request.method == "POST":
        if "lots" in request.POST:
            with reporting_refusals(request):
                reconciliation.confirm(delivery, broker, signed_in_user(request), seen=request.POST["lots"])
                messages.success(request, _("Your confirmation is on record."))
            return redirect(request.path)
        if "acknowledge" not in request.POST:
            return uploads.take(request, request.POST.get("kind", ""), delivery, broker)
        with reporting_refusals(request):
            steps.acknowledge(delivery, broker, signed_in_user(request))
            messages.success(request, _("Your acknowledgement is on record."))
        return redirect(request.path)
    files = uploads.listed(delivery.uploads.filter(broker=broker))
    results = common.searched(request, broker, broker_results.results(delivery, broker).defer("detail"))
    match request.GET.get("export"):
        case "files":
            return uploads.export_list(request, f"files-{code}", files)
        case "lots":
            return _export_lots(request, delivery, broker)
        case "results":
            return _export_results(request, delivery, broker)
        case "letters":
            with reporting_refusals(request):
                bundle = broker_results.archive(delivery, broker, signed_in_user(request))
                return FileResponse(bundle, as_attachment=True, filename=f"letters-{code}.zip")
            return redirect(request.path)
    due = deadlines_of(delivery.expiry)
    made = forecast.outline(delivery, broker) if forecast.applies(delivery) else None
    context = {
        "broker": broker,
        "delivery": delivery,
        "due": due,
        "timetable": timetable(delivery.expiry, due),
        "countdown": common.countdown(delivery, due.requests),
        "files": common.paged(request, files, "files", 10),
        "made": made,
        "requested": _requested(delivery, broker, made),
        **_filed(delivery, broker),
        **(_outcome(request, delivery, broker, results) if delivery.issued_run else {}),
    }
    return render(request, "desk/expiry.html", context)


def _requested(delivery: Delivery, broker: Broker, made: forecast.Forecast | None) -> dict[str, int]:
    """The requests that stand, their contracts, and those that a position and the price would let through."""
    stands = broker_positions.requests_that_stand(
        delivery, sources.deadlines(delivery).requests, broker=broker
    )
    counts = [request.quantity for request in stands.values() if request.quantity]
    found = {"count": len(counts), "contracts": sum(counts), "effective": 0}
    priced = made.rules if made and made.rules.price and not made.rules.terms.future else None
    for row in book_lots.refresh(delivery).requestable(broker) if counts else ():
        request = stands.get((row["client"], row["symbol"]))
        if request and not (priced and priced.series[row["symbol"]].in_the_money(priced.price) < 0):
            found["effective"] += min(request.quantity, row["position"])
    return found


def _filed(delivery: Delivery, broker: Broker) -> dict[str, Any]:
    files = delivery.uploads.filter(broker=broker).defer("problems", "notes", "changes")
    positions = files.filter(kind=kinds.POSITIONS, state=Upload.State.ACCEPTED).first()
    differences = reconciliation.holding_up(positions) if positions else 0
    takes = gates.kinds_taken(delivery, from_staff=False, broker=broker)
    latest = files.filter(kind__in=takes).order_by().values("kind").annotate(last=Max("pk")).values("last")
    return {
        "takes": takes,
        "cleared": book_lots.is_cleared(delivery),
        "refused": files.filter(pk__in=latest, state=Upload.State.REFUSED),
        "positions": positions,
        "differences": differences,
        "pending": files.filter(state=Upload.State.PENDING).first(),
        "has_clients": broker.clients.exists(),
    }


def _outcome(request: HttpRequest, delivery: Delivery, broker: Broker, results: Any) -> dict[str, Any]:
    shown = common.paged(request, results.order_by("-uncovered", "client"))
    letters = broker_results.letters(delivery, broker)
    by_client = defaultdict(list)
    for letter in letters.filter(client__code__in=[row.client for row in shown]).select_related("client"):
        by_client[letter.client and letter.client.code].append(letter)
    clients = Client.objects.filter(code__in=[row.client for row in shown]).in_bulk(field_name="code")
    for row in shown:
        client = clients[row.client]
        # Of a client that has left, the broker keeps only the statement of its time.
        route = "desk-client" if client.broker_id == broker.pk else "desk-client-statement"
        row.letters, row.address = by_client[row.client], reverse(route, args=[client.pk])
    return {
        "run": delivery.issued_run,
        "sums": broker_results.sums(delivery, broker),
        "results": shown,
        "statements": list(letters.filter(client=None)),
        "acknowledgement": Acknowledgement.objects.filter(run=delivery.notice_run_id, broker=broker).first(),
    }


def _export_lots(request: HttpRequest, delivery: Delivery, broker: Broker) -> HttpResponse:
    """In the columns of a positions file."""
    headings = [column.heading for column in kinds.COLUMNS[kinds.POSITIONS]]
    lots = book_lots.refresh(delivery).lots(broker).order_by("client", "symbol", "opened_at")
    rows = (
        [broker.code, lot.client, lot.symbol, common.SIDES[lot.side], lot.quantity, lot.opened_at]
        for lot in lots
    )
    return common.export(request, f"lots-{delivery.expiry.code}", {_("Lots"): (headings, rows)})


def _export_results(request: HttpRequest, delivery: Delivery, broker: Broker) -> HttpResponse:
    results = list(common.searched(request, broker, broker_results.results(delivery, broker)))
    who = [_("Client code"), _("Client's name")]
    headings = [*who, _("Contracts in delivery"), _("Uncovered contracts"), _("Net asset"), _("Net physical")]
    parts = [_("Symbol"), _("Side"), _("Contracts"), _("Outcome"), _("Value of the asset"), _("VAT")]
    parts += [_("Cash settlement"), _("Damages"), _("Broker's fee"), _("Exchange's fee"), _("Net")]
    sheets: dict[str, common.Sheet] = {
        _("Results") if delivery.final_run_id else _("Not final yet"): (
            [*headings, _("Net cash"), _("Your debt")],
            ([getattr(row, name) for name in _FIGURES] for row in results),
        ),
        _("Matches"): (
            [*who, *parts],
            (
                [
                    row.client,
                    row.name,
                    leg.symbol,
                    common.SIDES[leg.side],
                    leg.quantity,
                    common.OUTCOMES[leg.outcome],
                    *(leg.value, leg.vat, leg.cash_settlement, leg.damages, leg.broker_fee, leg.exchange_fee),
                    leg.net,
                ]
                for row in results
                for leg in row.account.legs
            ),
        ),
    }
    return common.export(request, f"results-{delivery.expiry.code}", sheets)
