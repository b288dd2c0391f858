"""Routes for what the book holds: balances, positions, margin calls, covered calls, debts and transfers."""

from collections.abc import Callable, Sequence
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Header, Query, Router, Schema

from settlement.api import book_schemas as schemas
from settlement.api import calls as api_calls
from settlement.api.book_schemas import Code
from settlement.api.common import REFUSALS, BrokerRequest, Made, Page, Window, mark_repeat
from settlement.book import accounts, close_outs, debts, live, restrictions, transfers
from settlement.day import covered
from settlement.models import Broker, Call, ClearingLock, Client, CoverRequest

router = Router()


def _clients(broker: Broker, code: str | None) -> QuerySet[Client]:
    return broker.clients.filter(code=code) if code else broker.clients.all()


def _part(window: Window, rows: Sequence[Any]) -> dict[str, Any]:
    return {"count": len(rows), "items": rows[window.offset : window.offset + window.limit]}


def _once(
    request: BrokerRequest, response: HttpResponse, made: Made, body: Schema, act: Callable[[], Any]
) -> int:
    """Carry a call out unless it has been, and return the id of what it made."""
    with transaction.atomic():
        ClearingLock.take()  # before the broker's own lock, as everywhere
        content = [request.path, body.model_dump()]
        call, repeated = api_calls.make(request.auth, made.at, content, lambda: getattr(act(), "pk", 0))
    mark_repeat(response, repeated)
    return call.made_id or 0


def _balances(clients: QuerySet[Client]) -> list[dict[str, Any]]:
    names = {client.code: client.name for client in clients}
    found = accounts.of(names)
    return [
        {
            "client": code,
            "name": name,
            **{
                key: getattr(found[code], key)
                for key in ("balance", "debt", "required", "minimum", "reserved", "free")
            },
            "holdings": [
                {"asset": asset, **vars(one), "free": one.free} for asset, one in found[code].holdings.items()
            ],
        }
        for code, name in names.items()
    ]


@router.get("/balances", response=Page[schemas.BalanceOut], tags=["book"])
def list_balances(request: BrokerRequest, window: Query[Window], client: Code | None = None) -> Any:
    """Each client's cash, margin, debt and holdings as the book has them now, by client code."""
    return window.of(_clients(request.auth.broker, client), _balances)


@router.get("/positions", response=Page[schemas.PositionOut], tags=["book"])
def list_positions(request: BrokerRequest, window: Query[Window], client: Code | None = None) -> Any:
    """Open positions after the last close, by client and symbol. They stay until their expiry is final."""
    codes = list(_clients(request.auth.broker, client).values_list("code", flat=True))
    found = accounts.of(codes)
    return _part(
        window, [{"client": code, **line._asdict()} for code in codes for line in found[code].positions]
    )


def _live(clients: QuerySet[Client]) -> list[dict[str, Any]]:
    codes, session, bars = [client.code for client in clients], live.now(), restrictions.may_not_open()
    found = live.accounts_of(codes)
    return [
        {
            "client": code,
            "as_of": session and session.as_of,
            **{
                key: getattr(found[code], key)
                for key in ("balance", "initial", "required", "minimum", "call")
            },
            "restriction": bars[code].level if code in bars else None,
            "positions": [{"client": code, **line._asdict()} for line in found[code].positions],
        }
        for code in codes
    ]


@router.get("/live", response=Page[schemas.LiveOut], tags=["book"])
def list_live_figures(request: BrokerRequest, window: Query[Window], client: Code | None = None) -> Any:
    """Each client's balance, margin and positions with the session's trades and prices, by client code."""
    return window.of(_clients(request.auth.broker, client), _live)


def _calls(page: QuerySet[Call]) -> list[dict[str, Any]]:
    lists = {one.call.pk: one for one in close_outs.of(call for call in page if call.state in Call.STANDING)}
    return [
        {
            **{name: getattr(call, name) for name in ("id", "day", "amount", "due_at", "state")},
            "client": call.client.code,
            "document": call.letter_id,
            **({"shortfall": own.shortfall, "close_out": own.lots} if own else {}),
            "progress": own.progress if own else close_outs.progress(call),
        }
        for call in page
        for own in [lists.get(call.pk)]
    ]


@router.get("/margin-calls", response=Page[schemas.MarginCallOut], tags=["book"])
def list_margin_calls(request: BrokerRequest, window: Query[Window], state: Call.State | None = None) -> Any:
    """The latest first. One that stands has its shortfall and its close-out list."""
    broker = request.auth.broker
    standing = Q(state__in=Call.STANDING)  # those follow their client; the rest stay with their letter
    own = Call.objects.filter((standing & Q(client__broker=broker)) | (~standing & Q(letter__broker=broker)))
    own = own.select_related("client").order_by("-id")
    return window.of(own.filter(state=state) if state else own, _calls)


@router.get("/covered-calls", response=Page[schemas.CoverOut], tags=["book"])
def list_covered_calls(request: BrokerRequest, window: Query[Window]) -> Any:
    """Short calls that still trade, with how many of them are covered."""
    return _part(window, covered.standings(request.auth.broker))


@router.post("/covered-calls", response={200: schemas.CoverTaken, **REFUSALS}, tags=["book"])
def change_cover(
    request: BrokerRequest, response: HttpResponse, made: Header[Made], body: schemas.CoverIn
) -> Any:
    """Block a client's holdings for so many more short calls, or release so many."""
    token = request.auth

    def act() -> CoverRequest:
        how = {"release": body.release, "sold_today": body.sold_today}
        return covered.request(token.broker, token.user, body.client, body.symbol, body.contracts, **how)

    return CoverRequest.objects.get(pk=_once(request, response, made, body, act))


@router.post("/repayments", response={200: schemas.BalanceOut, **REFUSALS}, tags=["book"])
def record_repayment(
    request: BrokerRequest, response: HttpResponse, made: Header[Made], body: schemas.RepaymentIn
) -> Any:
    """Record that a client repaid its debt to you directly."""
    token = request.auth
    _once(
        request,
        response,
        made,
        body,
        lambda: debts.record_repayment(token.broker, token.user, body.client, body.amount),
    )
    return _balances(token.broker.clients.filter(code=body.client))[0]


@router.get("/transfers", response=Page[schemas.TransferOut], tags=["transfers"])
def list_transfers(request: BrokerRequest, window: Query[Window]) -> Any:
    """Those from you and to you, the latest first."""
    return window.of(transfers.of_broker(request.auth.broker))


def _transfer(request: BrokerRequest, pk: int) -> Any:
    return get_object_or_404(transfers.of_broker(request.auth.broker), pk=pk)


@router.post("/transfers/lots", response={200: schemas.TransferOut, **REFUSALS}, tags=["transfers"])
def transfer_lots(
    request: BrokerRequest, response: HttpResponse, made: Header[Made], body: schemas.LotsTransferIn
) -> Any:
    """Ask to move a client's oldest lots in a symbol to another of the same person's codes."""
    asked = (request.auth.broker, request.auth.user, body.client, body.to_client, body.symbol, body.quantity)
    return _transfer(request, _once(request, response, made, body, lambda: transfers.ask(*asked)))


@router.post("/transfers/clients", response={200: schemas.TransferOut, **REFUSALS}, tags=["transfers"])
def transfer_client(
    request: BrokerRequest, response: HttpResponse, made: Header[Made], body: schemas.ClientTransferIn
) -> Any:
    """Ask to move a whole client to another broker."""
    asked = (request.auth.broker, request.auth.user, body.client, body.to_broker)
    return _transfer(request, _once(request, response, made, body, lambda: transfers.ask_to_move(*asked)))


@router.post(
    "/transfers/{int:transfer_id}/agree", response={200: schemas.TransferOut, **REFUSALS}, tags=["transfers"]
)
def agree_to_transfer(request: BrokerRequest, transfer_id: int) -> Any:
    """Agree, as the receiving broker. Safe to repeat."""
    transfer, token = _transfer(request, transfer_id), request.auth
    if not (transfer.agreed_by_id and transfer.to_broker == token.broker):
        transfers.agree(transfer, token.broker, token.user)
    return _transfer(request, transfer_id)


@router.post(
    "/transfers/{int:transfer_id}/decline",
    response={200: schemas.TransferOut, **REFUSALS},
    tags=["transfers"],
)
def decline_transfer(request: BrokerRequest, transfer_id: int, body: schemas.Reason) -> Any:
    """Decline a transfer to you, or withdraw one of yours. Safe to repeat."""
    transfer = _transfer(request, transfer_id)
    if transfer.state != transfers.State.DECLINED:
        transfers.decline(transfer, request.auth.user, body.reason)
    return _transfer(request, transfer_id)
