"""A client's own page, and the same result as its broker and staff see it."""

from typing import Any

from django.db.models import F
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from settlement.expiry import forecast, giving_back, origins, posted
from settlement.expiry.explanation import explain
from settlement.expiry.spec_terms import Setting
from settlement.models import Broker, Client, ClientResult, Delivery, Letter
from settlement.views.access import for_clients

_SHOWN = 24  # expiries; older letters stay in the list below them


def explained(result: ClientResult) -> dict[str, Any]:
    """For pages/client/result.html."""
    run = result.run
    noticed = run.delivery.state == Delivery.State.NOTICED  # once final, its holdings show what it lacks
    setting = Setting(
        posted.facts(run) if result.moves else run.facts,
        run.reference_price,
        posted.marks(run),
        parcels=origins.parcels_of(run),
        to_give_back=giving_back.foreseen(run, [result.client]) if noticed else {},
        replaces=not noticed and len(posted.keys(run)) > 1,
    )
    return {
        "delivery": run.delivery,
        "expiry": run.facts,
        "final": run.delivery.final_run_id == run.pk,
        "forecast": forecast.is_live(run.delivery),  # then it says what is lacking now
        "account": explain(setting, result.account),
    }


def client_context(client: Client, broker: Broker | None = None) -> dict[str, Any]:
    """For pages/client/results.html. A preview is never shown: only what notices or receipts rest on.

    A `broker` is shown nothing of the client's time with another.
    """
    issued = Delivery.objects.values_list(Coalesce("final_run", "notice_run"))
    results = (
        ClientResult.objects.filter(run__in=issued, client=client.code)
        .select_related("run__delivery__expiry__product")
        .defer("run__totals")
        .order_by("-run__delivery__expiry__last_trading_day")
    )
    letters = Letter.objects.filter(client=client).for_lists()
    if broker:
        results, letters = results.filter(broker=broker.code), letters.filter(broker=broker)
    shown = [explained(result) for result in results[:_SHOWN]]
    in_force = letters.filter(
        document__cancelled_at=None, run__delivery__in=[one["delivery"] for one in shown]
    )
    own = list(in_force.annotate(delivery_id=F("run__delivery")))
    for one in shown:
        one["letters"] = [letter for letter in own if letter.delivery_id == one["delivery"].pk]
    letters = letters.annotate(about=KeyTextTransform("title", "run__facts"))
    return {"client": client, "results": shown, "letters": letters, "seen_by": broker}


@for_clients
def my_page(request: HttpRequest, client: Client) -> HttpResponse:
    return render(request, "pages/client/page.html", client_context(client))
