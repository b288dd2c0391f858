"""The broker's first page: what is due and when, and how the last expiries came out."""

from typing import Any

from django.db.models import Exists, OuterRef, Subquery, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _

from contracts.calendar import Calendar, deadlines_of
from contracts.models import SpecVersion
from settlement.book import calls, instructions, live
from settlement.expiry import book_lots, broker_results, reconciliation, steps
from settlement.files import kinds
from settlement.models import Acknowledgement, Broker, Comparison, Delivery, PositionTransfer, Upload
from settlement.views.access import for_brokers
from settlement.views.desk import common
from settlement.views.live import findings_of
from tahvil.persian.dates import day_of

State = Delivery.State


def _with_runs(state: str) -> Any:
    runs = steps.begun_deliveries().filter(state=state).select_related("notice_run", "final_run")
    return runs.defer("notice_run__facts", "final_run__facts")


def _under_way(broker: Broker) -> list[dict[str, Any]]:
    specs = SpecVersion.objects.filter(
        product=OuterRef("expiry__product"),
        active=True,
        in_force_from__lte=OuterRef("expiry__last_trading_day"),
    )
    from_book = Comparison.objects.filter(delivery=OuterRef("pk")).exclude(broker=book_lots.PLEDGES)
    deliveries = list(
        steps.begun_deliveries()
        .exclude(state=State.FINAL)
        .select_related("notice_run")
        .annotate(spec_id=Subquery(specs.order_by("-in_force_from", "-id").values("pk")[:1]))
        .annotate(cleared=Exists(from_book))
        .order_by("expiry__last_trading_day")
    )
    in_force = SpecVersion.objects.select_related("product").in_bulk([one.spec_id for one in deliveries])
    files = broker.uploads.filter(delivery__in=deliveries, kind=kinds.POSITIONS).order_by("id")
    sent = list(files.exclude(state=Upload.State.DISCARDED).only("delivery", "broker", "kind", "state"))
    latest = {upload.delivery_id: upload for upload in sent}
    counting = {upload.delivery_id: upload for upload in sent if upload.state == Upload.State.ACCEPTED}
    runs = [one.notice_run_id for one in deliveries]
    acknowledged = set(
        Acknowledgement.objects.filter(broker=broker, run__in=runs).values_list("run", flat=True)
    )
    calendar, cards = Calendar(), []
    for delivery in deliveries:
        due = deadlines_of(delivery.expiry, in_force.get(delivery.spec_id), calendar)
        compared = counting.get(delivery.pk) if delivery.cleared else None
        cards.append(
            {
                "delivery": delivery,
                "due": due,
                "countdown": common.countdown(delivery, due.requests),
                "file": latest.get(delivery.pk),
                "differences": reconciliation.holding_up(compared) if compared else 0,
                "sums": broker_results.sums(delivery, broker),
                "acknowledged": delivery.notice_run_id in acknowledged,
            }
        )
    return cards


def _result(delivery: Delivery, broker: Broker) -> dict[str, Any]:
    return {"delivery": delivery, **(broker_results.sums(delivery, broker) or {})}


def _to_advance(broker: Broker) -> int:
    """Return the advances that a broker has been asked for, and that no bank has confirmed."""
    own = instructions.not_included(None).filter(kind=instructions.Kind.ADVANCE, code=broker.code)
    asked = own.filter(batch__in=instructions.unconfirmed())
    return -int(asked.aggregate(total=Sum("amount", default=0))["total"])


@for_brokers
def home(request: HttpRequest, broker: Broker) -> HttpResponse:
    finished = _with_runs(State.FINAL).filter(
        final_run__in=broker.letters.filter(client=None, final=True).values("run")
    )
    if "export" in request.GET:
        headings = [_("Expiry"), _("Last trading day"), _("Clients"), _("Clients in default")]
        headings += [_("Clients' net cash"), _("Your fees"), _("Your debt")]
        figures = ("clients", "defaulting", "cash", "fees", "debt")
        rows = (
            [str(one), one.expiry.last_trading_day, *map(_result(one, broker).get, figures)]
            for one in finished
        )
        return common.export(request, "expiries", {_("Results"): (headings, rows)})
    page = common.paged(request, finished, size=10)
    coming = steps.ensure_deliveries().filter(
        state=State.LISTED, expiry__last_trading_day__gte=day_of(timezone.now())
    )
    context = {
        "broker": broker,
        "cards": _under_way(broker),
        "page": page,
        "results": [_result(delivery, broker) for delivery in page],
        "coming": coming.order_by("expiry__last_trading_day")[:6],
        "to_advance": _to_advance(broker),
        "called": calls.standing().filter(client__broker=broker).count(),
        "found": len(findings_of(session, broker)) if (session := live.now()) else 0,
        "to_agree": PositionTransfer.objects.filter(
            to_broker=broker, state=PositionTransfer.State.ASKED
        ).count(),
        "has_clients": broker.clients.exists(),
    }
    return render(request, "desk/home.html", context)
