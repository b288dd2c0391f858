"""Routes for an expiry: its state, requests, forecast, results and documents."""

from datetime import datetime
from typing import Annotated, Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Field, Header, Query, Router, Schema

from contracts.calendar import deadlines_of, timetable
from settlement.api import calls, schemas
from settlement.api.common import REFUSALS, BrokerRequest, Made, Page, Window, gives, mark_repeat
from settlement.api.schemas import told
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
from settlement.models import Acknowledgement, Delivery
from settlement.rules.expiry.requests import late_from
from settlement.selfservice.lookups import delivery_of
from tahvil.message import Message, Refused
from tahvil.money import LARGEST
from tahvil.persian import text
from tahvil.persian.dates import format_day
from tahvil.printing.views import download

router = Router()


def _brief(delivery: Delivery) -> dict[str, Any]:
    listed = delivery.expiry
    day = format_day(listed.last_trading_day)
    return {
        "code": listed.code,
        "product": listed.product.code,
        "last_trading_day": day,
        "state": delivery.state,
    }


@router.get("/expiries", response=Page[schemas.ExpiryOut], tags=["expiries"])
def list_expiries(request: BrokerRequest, window: Query[Window], state: Delivery.State | None = None) -> Any:
    """The latest first."""
    found = steps.without_history(steps.ensure_deliveries()).order_by("-expiry__last_trading_day", "id")
    return window.of(found.filter(state=state) if state else found, lambda page: list(map(_brief, page)))


@router.get("/expiries/{code}", response=schemas.ExpiryDetail, tags=["expiries"])
def get_expiry(request: BrokerRequest, code: str) -> Any:
    delivery = delivery_of(code)
    acknowledged = Acknowledgement.objects.filter(run=delivery.notice_run_id or 0, broker=request.auth.broker)
    return {
        **_brief(delivery),
        "symbols": list(delivery.expiry.series.filter(delisted_on=None).values_list("symbol", flat=True)),
        "deadlines": {
            key: when for key, _, when in timetable(delivery.expiry, deadlines_of(delivery.expiry))
        },
        "takes": gates.kinds_taken(delivery, from_staff=False, broker=request.auth.broker),
        "reference_price": delivery.issued_run and delivery.issued_run.reference_price,
        "acknowledged_at": acknowledged.values_list("at", flat=True).first(),
    }


@router.post(
    "/expiries/{code}/requests", response={200: schemas.RequestsTaken, **REFUSALS}, tags=["requests"]
)
def send_requests(
    request: BrokerRequest, response: HttpResponse, code: str, made: Header[Made], body: schemas.RequestsIn
) -> Any:
    """Enter, change or withdraw exercise requests or readiness certificates: all of them, or none."""
    delivery = delivery_of(code)
    rows = [(text.code(one.client), text.code(one.symbol).upper(), one.quantity) for one in body.requests]
    call, repeated = calls.send_requests(request.auth, delivery, made.at, rows)
    mark_repeat(response, repeated)
    return {
        "counts_from": call.arrived_at,
        "in_time": call.arrived_at < late_from(sources.deadlines(delivery).requests),
        "warnings": list(map(told, call.warnings)),
    }


@router.get("/expiries/{code}/requests", response=Page[schemas.RequestOut], tags=["requests"])
def list_requests(request: BrokerRequest, code: str, window: Query[Window]) -> Any:
    """Every request, however it came, the newest first."""
    delivery, broker = delivery_of(code), request.auth.broker
    deadline = sources.deadlines(delivery).requests
    return window.of(
        delivery.requests.filter(broker=broker),
        lambda page: broker_positions.with_status(delivery, broker, deadline, page),
    )


class LotOut(Schema):
    client: str
    symbol: str
    side: str
    quantity: int
    opened_at: datetime


class LotsConfirmed(Schema):
    lots: int


@router.get("/expiries/{code}/lots", response=Page[LotOut], tags=["expiries"])
def list_lots(request: BrokerRequest, code: str, window: Query[Window]) -> Any:
    """Your clients' lots in this expiry: the book's where its trades are cleared here, else your file's."""
    lots = book_lots.refresh(delivery_of(code)).lots(request.auth.broker)
    return window.of(lots.order_by("client", "symbol", "opened_at", "id"))


@router.post("/expiries/{code}/lots/confirm", response={200: LotsConfirmed, **REFUSALS}, tags=["expiries"])
def confirm_lots(request: BrokerRequest, code: str) -> Any:
    """Confirm the book's lots as they stand now, in place of a positions file."""
    reconciliation.confirm(delivery := delivery_of(code), request.auth.broker, request.auth.user)
    return {"lots": book_lots.refresh(delivery).lots(request.auth.broker).count()}


@router.get("/expiries/{code}/forecast", response={200: schemas.ForecastOut, **REFUSALS}, tags=["results"])
def get_forecast(
    request: BrokerRequest, code: str, price: Annotated[int, Field(gt=0, le=LARGEST)] | None = None
) -> Any:
    """Who would default or let an option lapse. `price` stands in for the reference price until notices."""
    if not forecast.applies(delivery := delivery_of(code)):
        raise Refused(Message("This expiry has no forecast now."))
    made = forecast.forecast(delivery, request.auth.broker, price=price)
    if not made.rules.price:
        raise Refused(Message("No price is loaded yet. Give one."))
    clients = [
        {
            **line._asdict(),
            "defaults": line.defaults,
            "uncovered": line.uncovered,
            "obstacles": list(map(told, made.rules.obstacles(line))),
            "needs": [
                {
                    "what": "asset" if need.selling else "cash",
                    "bring": need.bring,
                    "by": made.deadline(need),
                    "checked": need.known,
                }
                for need in line.advice
            ],
        }
        for line in made.lines
        if line.must_act or line.lapses
    ]
    return {"price": made.rules.price, "notes": list(map(told, made.gaps())), "clients": clients}


@router.get("/expiries/{code}/results", response=Page[schemas.ResultOut], tags=["results"])
def list_results(request: BrokerRequest, code: str, window: Query[Window]) -> Any:
    """Your clients' results, by client code. Empty until notices are out."""
    delivery = delivery_of(code)
    final = bool(delivery.final_run_id)
    return window.of(
        broker_results.results(delivery, request.auth.broker),
        lambda page: [
            row.account._asdict()
            | {"cash": row.net, "mark": row.net - row.cash, "debt": row.advance, "final": final}
            for row in page
        ],
    )


@router.post(
    "/expiries/{code}/acknowledge", response={200: schemas.ExpiryDetail, **REFUSALS}, tags=["results"]
)
def acknowledge_notices(request: BrokerRequest, code: str) -> Any:
    """Tell staff that you have your clients' notices."""
    steps.acknowledge(delivery_of(code), request.auth.broker, request.auth.user)
    return get_expiry(request, code)


@router.get("/expiries/{code}/documents", response=Page[schemas.DocumentOut], tags=["documents"])
def list_documents(request: BrokerRequest, code: str, window: Query[Window]) -> Any:
    """The notices, receipts and statements in force, the newest first."""
    return window.of(broker_results.letters(delivery_of(code), request.auth.broker).select_related("client"))


@router.get("/documents/{int:document_id}", tags=["documents"], openapi_extra=gives("application/pdf"))
def download_document(request: BrokerRequest, document_id: int) -> HttpResponse:
    """The signed PDF."""
    return download(request, get_object_or_404(request.auth.broker.letters, pk=document_id).document)
